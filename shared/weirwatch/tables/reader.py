"""Reads wanted columns from a file, all or nothing."""

import re
from collections.abc import Sequence

from weirwatch.tables.body import read_body
from weirwatch.tables.columns import MISSING, Column, key, tidy
from weirwatch.tables.date_parts import complete_dates
from weirwatch.tables.file import MAX_CELLS, Problem, TableError, TableFile, quoted
from weirwatch.tables.header import Header, find_header, labels, near_misses
from weirwatch.tables.questions import Choice, MappingNeededError, remedy
from weirwatch.tables.rewrite import as_mapped, choose_rows, rewrite
from weirwatch.tables.sheets import Sheet, open_sheets
from weirwatch.tables.table import Table


def _check_header(file: TableFile, sheet: Sheet, header: Header) -> None:
    if not header.names:
        raise TableError(sheet.name, "it holds no table")
    if header.complete:
        return
    found = ", ".join(quoted(name) for name in header.names[:25] if name)
    wanted = ", ".join(column.headings[0] for column in header.missing) or "that is known"
    cause = f"no column {wanted}; this row, the likeliest header, has {found}"
    raise MappingNeededError(
        file,
        [Problem(cause, header.line)],
        name=sheet.name,
        header=labels(header.names),
        missing=[column.name for column in header.missing],
    )


def _merge_namesakes(file: TableFile, table: Table, line: int, columns: Sequence[Column]) -> None:
    """Two columns of one name are one, if they never disagree."""
    keys, named = list(map(key, table.header)), {c.name: key(c.heading or "") for c in columns}
    for name, position in table.positions.items():
        twins = [at for at, other in enumerate(keys) if other and other == keys[position]]
        if len(twins) < 2 or named[name] == f"column{position + 1}":
            continue
        rows = zip(*(table.cells[at] for at in twins), strict=True)
        said = [{c for c in map(tidy, cells) if c.lower() not in MISSING} for cells in rows]
        if any(len(cells) > 1 for cells in said):
            cause = "two columns have this name, and they differ"
            choices = [
                Choice(f"Column {at + 1} is the one", {"columns": {name: f"column {at + 1}"}})
                for at in twins
            ]
            problems = [Problem(cause, line, table.header[position])]
            raise MappingNeededError(
                file, problems, name=table.name, header=table.headings, choices=choices
            )
        table.cells[position] = [next(iter(cells), "") for cells in said]
        table.parts |= {f"{name} {at}": at for at in twins}


def _cells(
    file: TableFile, sheet: Sheet, header: Header, columns: Sequence[Column], skip: int
) -> Table:
    _check_header(file, sheet, header)
    body = read_body(sheet, header, columns, skip)
    above = (cells for line, cells, _ in sheet.top if line < header.line)
    table = Table(
        name=sheet.name,
        title=sheet.title,
        header=list(header.names),
        lines=body.lines,
        cells=body.cells,
        spelling=file.spelling,
        separator=sheet.separator,
        encoding_guessed=sheet.encoding_guessed,
        positions=dict(header.positions),
        warnings=near_misses(sheet, header, columns) + body.warnings,
        above=" ".join(cell for cells in above for cell in cells if cell),
    )
    choose_rows(table, file.mapping)
    _merge_namesakes(file, table, header.line, columns)
    rewrite(table, file, columns)
    return table


def convert(table: Table, file: TableFile, columns: Sequence[Column]) -> Table:
    """Converts the cells of a table that `read_cells` gave."""
    found = [column for column in columns if table.has(column.name)]
    for column in found:
        if column.kind in ("date", "time"):
            complete_dates(table, file, table.positions[column.name])
    table.read([(table.positions[column.name], column) for column in found])
    for column in columns:
        table.columns[column.name] = table.columns.pop(column.name, []) or [None] * len(table)
    return table


def headers(file: TableFile, columns: Sequence[Column]) -> list[tuple[Sheet, Header]]:
    """The sheets that have the columns, or else the one that comes nearest."""
    file.asked.update(column.name for column in columns)
    wanted = as_mapped(columns, file.mapping)
    found = [(sheet, find_header(sheet, wanted)) for sheet in open_sheets(file)]
    if not found:
        raise TableError(file.name, "it holds no worksheet")
    complete = [(sheet, header) for sheet, header in found if header.complete]
    return complete or [max(found, key=lambda pair: (len(pair[1].positions), bool(pair[1].names)))]


def has_columns(file: TableFile, columns: Sequence[Column]) -> bool:
    """Whether some sheet has the required columns: the way to recognise a layout."""
    return headers(file, columns)[0][1].complete


def require_columns(*wanted: tuple[TableFile | None, Sequence[Column]]) -> None:
    """Refuses, in one message, every column that any of these files lacks."""
    errors = []
    for file, columns in wanted:
        try:
            if file is not None:
                _check_header(file, *headers(file, columns)[0])
        except MappingNeededError as error:
            errors.append(error)
    if errors:
        errors[0].args, errors[0].remedy = (". ".join(map(str, errors)),), remedy(errors)
        raise errors[0]


def read_cells(file: TableFile, columns: Sequence[Column], *, skip: int = 0) -> list[Table]:
    """Every sheet that has the required columns, with its cells mapped and not yet converted."""
    tables: list[Table] = []
    for pair in headers(file, columns):
        tables.append(_cells(file, *pair, as_mapped(columns, file.mapping), skip))
        if sum(len(table) * len(table.cells) for table in tables) > MAX_CELLS:
            raise TableError(file.name, f"it is over the limit of {MAX_CELLS:,} cells")
    return tables


def read_tables(file: TableFile, columns: Sequence[Column], *, skip: int = 0) -> list[Table]:
    """Every sheet that has the required columns, such as one sheet a year."""
    return [convert(table, file, columns) for table in read_cells(file, columns, skip=skip)]


def one_sheet(file: TableFile, titles: Sequence[str]) -> tuple[str, str]:
    """Of sheets that rival each other, the one titled final and a warning; or else a question."""
    listed = ", ".join(map(quoted, titles))
    final = [t for t in titles if re.match(r"\W*final\b|.*(?<!not)[ _]final\W*$", t, re.IGNORECASE)]
    if len(final) == 1:
        return final[0], f"{file.name}: of the sheets {listed}, only {quoted(final[0])} is read"
    choices = [Choice(f"Read the sheet {quoted(title)}", {"sheet": title}) for title in titles]
    cause = f"sheets {listed} all hold such a table; say which to read"
    raise MappingNeededError(file, cause, choices=choices)


def read_table(
    file: TableFile, columns: Sequence[Column], *, sheet: str = "", skip: int = 0
) -> Table:
    """The one table with the required columns, read by the file's mapping if it has one.

    Args:
        file: A CSV, xlsx or JSON file.
        columns: What to look for, and how to convert it.
        sheet: The worksheet to prefer, if several have the columns.
        skip: Rows just below the header that the layout says are not data.

    Raises:
        TableError: With the row, the column and the cause. Nothing is read in part.
    """
    found = headers(file, columns)
    found = [pair for pair in found if key(pair[0].title) == key(sheet)] or found
    warnings = []
    if len(found) > 1:
        title, warning = one_sheet(file, [candidate.title for candidate, _ in found])
        found, warnings = [pair for pair in found if pair[0].title == title], [warning]
    table = _cells(file, *found[0], as_mapped(columns, file.mapping), skip)
    table.warnings += warnings
    return convert(table, file, columns)

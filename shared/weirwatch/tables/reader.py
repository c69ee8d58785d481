"""Reads wanted columns from a file, all or nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from weirwatch.tables import dates, numbers
from weirwatch.tables.body import read_body
from weirwatch.tables.columns import Column, Habits, converter, key, tidy
from weirwatch.tables.file import (
    MAX_CELLS,
    MAX_PROBLEMS,
    Problem,
    Spelling,
    TableError,
    TableFile,
    quoted,
)
from weirwatch.tables.header import Header, check_header, find_header, near_misses
from weirwatch.tables.sheets import Sheet, open_sheets


@dataclass
class Table:
    """Typed columns by name. An optional column that the file lacks reads as all None."""

    name: str
    title: str  # of the worksheet
    header: list[str]
    lines: list[int]  # each row's number in the file
    cells: list[list[str]] = field(repr=False)  # as written, by position in the header
    spelling: Spelling
    separator: str | None
    encoding_guessed: bool
    columns: dict[str, list[Any]] = field(default_factory=dict, repr=False)
    positions: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, name: str) -> list[Any]:
        return self.columns[name]

    def written(self, name: str) -> list[str]:
        """A column's cells as they stand in the file."""
        return self.cells[self.positions[name]]

    def has(self, name: str) -> bool:
        return name in self.positions

    def rows(self) -> Iterator[dict[str, Any]]:
        for values in zip(*self.columns.values(), strict=True):
            yield dict(zip(self.columns, values, strict=True))

    @property
    def unread(self) -> dict[int, str]:
        """The other columns' names by position, for wide tables whose names are data."""
        read = set(self.positions.values())
        return {
            position: name
            for position, name in enumerate(self.header)
            if position not in read and (name or any(map(str.strip, self.cells[position])))
        }

    def problem(self, index: int, cause: str, column: str | None = None) -> Problem:
        """A fault in the row at `index`, with the file's own row number and column name."""
        if column is not None and self.has(column):
            column = self.header[self.positions[column]]
        return Problem(cause, self.lines[index], column)

    def error(self, index: int, cause: str, column: str | None = None) -> TableError:
        return TableError(self.name, [self.problem(index, cause, column)])

    def read(self, wanted: Sequence[tuple[int, Column]]) -> None:
        """Convert the columns at these positions, and add them under their names."""
        distinct = {
            position: {cell: tidy(cell) for cell in dict.fromkeys(self.cells[position])}
            for position, _ in wanted
        }

        def of_kinds(*kinds: str) -> list[dict[str, str]]:
            return [distinct[at] for at, c in wanted if c.kind in kinds and c.choices is None]

        problems: list[Problem] = []
        for position, column in wanted:
            cells = distinct[position]
            kin = ("date", "time") if column.kind in ("date", "time") else ("integer", "number")
            habits = self._habits(column, cells, of_kinds(*kin))
            convert = converter(column, list(cells.values()), habits)
            self.positions[column.name] = position
            values, causes = {}, {}
            for written, cell in cells.items():
                try:
                    values[written] = convert(cell)
                except ValueError as error:
                    causes[written] = f"{quoted(cell) if cell else 'the value'} {error}"
                    if len(causes) >= MAX_PROBLEMS:
                        break
            if causes:
                problems += self._locate(column, causes)
                continue
            self.columns[column.name] = list(map(values.__getitem__, self.cells[position]))
            if self.encoding_guessed and column.kind in ("text", "word"):
                self._warn_of_encoding(cells)
        if problems:
            raise TableError(self.name, problems)

    def _habits(self, column: Column, own: dict[str, str], kin: list[dict[str, str]]) -> Habits:
        """A column's own cells decide how it is spelled; failing that, the others of its kind."""
        everything = chain.from_iterable(cells.values() for cells in kin)
        if column.kind in ("date", "time"):
            if self.spelling.date_order:
                return Habits(None, False, [self.spelling.date_order])
            orders = dates.orders_shown(own.values())
            if len(orders) > 1:
                orders = [o for o in dates.orders_shown(everything) if o in orders] or orders
            return Habits(None, False, orders)
        if column.kind not in ("integer", "number"):
            return Habits(None, False, [])
        workbook = self.separator is None  # its true numbers always come with a point
        if self.spelling.decimal:
            return Habits(self.spelling.decimal, workbook, [])
        shown = numbers.marks_shown(own.values())
        if not shown and any("," in cell or "." in cell for cell in own):
            shown = numbers.marks_shown(everything)
        mark = next(iter(shown)) if len(shown) == 1 else None
        return Habits(mark, workbook or (self.separator == "," and not shown), [])

    def _locate(self, column: Column, causes: dict[str, str]) -> list[Problem]:
        problems = []
        for index, written in enumerate(self.written(column.name)):
            if written in causes:
                problems.append(self.problem(index, causes[written], column.name))
                if len(problems) >= MAX_PROBLEMS:
                    break
        return problems

    def _warn_of_encoding(self, cells: dict[str, str]) -> None:
        if example := next((cell for cell in cells.values() if not cell.isascii()), None):
            self.warnings.append(
                f"{self.name} is not UTF-8, and was read as Windows-1252, giving "
                f"{quoted(example)}; if that is wrong, name its encoding with --encoding"
            )


def _read_sheet(
    file: TableFile, sheet: Sheet, header: Header, columns: Sequence[Column], skip: int
) -> Table:
    check_header(sheet, header)
    body = read_body(sheet, header, skip)
    table = Table(
        name=sheet.name,
        title=sheet.title,
        header=header.names,
        lines=body.lines,
        cells=body.cells,
        spelling=file.spelling,
        separator=sheet.separator,
        encoding_guessed=sheet.encoding_guessed,
        warnings=near_misses(sheet, header, columns) + body.warnings,
    )
    table.read([(header.positions[c.name], c) for c in columns if c.name in header.positions])
    table.columns = {c.name: table.columns.get(c.name) or [None] * len(table) for c in columns}
    return table


def _matching(file: TableFile, columns: Sequence[Column]) -> list[tuple[Sheet, Header]]:
    """The sheets that have the columns, or else the one that comes nearest."""
    found = [(sheet, find_header(sheet, columns)) for sheet in open_sheets(file)]
    if not found:
        raise TableError(file.name, "it holds no worksheet")
    complete = [(sheet, header) for sheet, header in found if header.complete]
    return complete or [max(found, key=lambda pair: (len(pair[1].positions), bool(pair[1].names)))]


def has_columns(file: TableFile, columns: Sequence[Column]) -> bool:
    """Whether some sheet has the required columns: the way to recognise a layout."""
    return _matching(file, columns)[0][1].complete


def read_tables(file: TableFile, columns: Sequence[Column], *, skip: int = 0) -> list[Table]:
    """Every sheet that has the required columns, such as one sheet a year."""
    tables: list[Table] = []
    for pair in _matching(file, columns):
        tables.append(_read_sheet(file, *pair, columns, skip))
        if sum(len(table) * len(table.cells) for table in tables) > MAX_CELLS:
            raise TableError(file.name, f"it is over the limit of {MAX_CELLS:,} cells")
    return tables


def read_table(
    file: TableFile, columns: Sequence[Column], *, sheet: str = "", skip: int = 0
) -> Table:
    """The one table with the required columns. If several sheets have them, `sheet` chooses.

    `skip` leaves out rows just below the header that the layout says are not data.
    """
    found = _matching(file, columns)
    found = [pair for pair in found if key(pair[0].title) == key(sheet)] or found
    if len(found) > 1:
        titles = ", ".join(quoted(candidate.title) for candidate, _ in found)
        raise TableError(file.name, f"sheets {titles} all hold such a table; keep only one")
    return _read_sheet(file, *found[0], columns, skip)

"""Does to a table's cells what its mapping says, before they are converted."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from weirwatch.tables import numbers
from weirwatch.tables.columns import DASHES, MISSING, Column, date_column, key, tidy
from weirwatch.tables.file import TableError, TableFile, quoted
from weirwatch.tables.mapping import DATE_PARTS, TableMapping
from weirwatch.tables.table import Table


def same_value(cell: str) -> str:
    """A cell as it is compared with a mapping's words: `2031.0` is `2031`, and `-1` is not `1`."""
    found = numbers.readings(cell := tidy(cell))
    return repr(found["point"]) if "point" in found else key(cell) or cell


def as_mapped(columns: Sequence[Column], mapping: TableMapping) -> list[Column]:
    """The columns to look for in the file, under the headings that the mapping gives them."""
    found, dated = [], date_column(columns)
    for column in columns:
        headings = mapping.headings_of(column.name)
        if column is dated:
            headings = headings or mapping.headings_of("day_of_year")
        if column.heading:
            found.append(column)
        elif headings:
            last = column.kind in ("date", "time") and len(headings) == 3
            heading = headings[-1 if last else 0]
            found.append(replace(column, heading=heading, required=True, blank=column.may_be_blank))
        elif column.name in mapping.constants:
            found.append(replace(column, required=False, blank=column.may_be_blank))
        else:
            found.append(column)
    return found


def _position(table: Table, heading: str) -> int:
    if (at := table.find(heading)) is None:
        found = ", ".join(map(quoted, table.headings[:25]))
        raise TableError(table.name, f"no column {heading}; it has {found}")
    return at


def choose_rows(table: Table, mapping: TableMapping) -> None:
    for rules, wanted in ((mapping.keep, True), (mapping.drop, False)):
        for heading, values in rules.items():
            cells = table.cells[_position(table, heading)]
            same = set(map(same_value, values))
            distinct = {cell: same_value(cell) for cell in dict.fromkeys(cells)}
            if wanted and cells and not same & set(distinct.values()):
                found = ", ".join(quoted(tidy(cell)) for cell in list(distinct)[:12])
                cause = f"no row has {' or '.join(map(quoted, values))} under {heading}"
                raise TableError(table.name, f"{cause}, only {found}")
            table.keep_rows([(distinct[cell] in same) == wanted for cell in cells])


def rewrite(table: Table, file: TableFile, columns: Sequence[Column]) -> None:
    """Fills `table.positions` for constants and joined columns, and translates words."""
    mapping = file.mapping
    for name in DATE_PARTS:
        for heading in mapping.headings_of(name):
            _position(table, heading)
    for column in columns:
        name = column.name
        if name in mapping.constants:
            table.add_column(name, [mapping.constants[name]] * len(table))
        elif len(headings := mapping.headings_of(name)) > 1:
            places = [_position(table, heading) for heading in headings]
            table.parts |= {f"{name} {n}": at for n, at in enumerate(places)}
            table.add_column(name, _joined(table, column, places, mapping))
        if table.has(name) and name in mapping.names:
            at = table.positions[name]
            table.cells[at] = translated(table.cells[at], name, mapping)


def translated(cells: list[str], name: str, mapping: TableMapping) -> list[str]:
    """The cells of our column `name`, with the mapping's words and its meaning of a blank."""
    words = {same_value(word): ours for word, ours in mapping.categories.get(name, {}).items()}
    if not (words or name in mapping.blank or name in mapping.dash):
        return cells

    @cache
    def translate(cell: str) -> str:
        plain = tidy(cell).lower()
        if words and same_value(cell) in words:
            return words[same_value(cell)]
        if plain in DASHES and name in mapping.dash:
            return "0" if mapping.dash[name] == "zero" else ""
        blank = plain in MISSING and plain not in DASHES
        return "0" if blank and mapping.blank.get(name) == "zero" else cell

    return list(map(translate, cells))


def _joined(table: Table, column: Column, places: list[int], mapping: TableMapping) -> list[str]:
    parts = [table.cells[at] for at in places]
    if column.kind in ("integer", "number"):
        return added(table, places, column.name, mapping)
    if column.kind in ("date", "time") and len(parts) == 3:
        return ["-".join(map(tidy, cells)).strip("-") for cells in zip(*parts, strict=True)]
    if column.kind in ("date", "time", "clock"):
        between = ":" if column.kind == "clock" else " "
        rows = ([tidy(c) for c in cells if tidy(c).lower() not in MISSING] for cells in zip(*parts))  # noqa: B905
        return [between.join(cell.zfill(2) for cell in cells) for cells in rows]
    rows_of_words = zip(*parts, strict=True)
    return [
        next((c for c in cells if tidy(c).lower() not in MISSING), "") for cells in rows_of_words
    ]


def added(table: Table, places: Sequence[int], name: str, mapping: TableMapping) -> list[str]:
    """The sum of several columns, as cells. It is blank only where all of them are."""
    parts = []
    for at in places:
        table.cells[at] = translated(table.cells[at], name, mapping)
        table.read([(at, Column("\0part", "number", required=False))])
        parts.append(table.columns.pop("\0part"))
        del table.positions["\0part"]
    rows = ([value for value in values if value is not None] for values in zip(*parts, strict=True))
    # With an exponent, no separator of thousands can be read into it.
    return [f"{sum(values):.15e}" if values else "" for values in rows]

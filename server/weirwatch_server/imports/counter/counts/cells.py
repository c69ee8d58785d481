"""The cells of count columns: what a blank, a dash or a word stands for."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Final

import numpy as np

from weirwatch.tables import Choice, Column, MappingNeededError, Problem, Table, TableFile, key
from weirwatch.tables.columns import DASHES, MISSING, tidy
from weirwatch.tables.file import quoted, some_rows
from weirwatch.tables.numbers import marks_shown, readings
from weirwatch.tables.rewrite import translated
from weirwatch_server.estimate.replicates import Floats

_NOT_COUNTED: Final = frozenset(
    {"nc", "nd", "nr", "ns", "nodata", "nocount", "notcounted", "notrecorded", "notreviewed"}
    | {"missing", "missed", "closed", "out", "outage"}
)
_CODES: Final = ("-999", "-9999", "-99999", "-999.0", "-9999.0")
_NO_COUNT: Final = re.compile(
    r".*(year|week|month|day|julian|doy|id|var|se)$|.*cum|x$|total$|count$"
)
NO_ZERO_LIKELY: Final = 20  # where the least count is above this, a dash is hardly a zero


def _rows_with(table: Table, places: Mapping[int, str], cells: set[str]) -> list[int]:
    rows = {n for at in places for n, cell in enumerate(table.cells[at]) if cell in cells}
    return [table.lines[row] for row in sorted(rows)]


def _dash_is_zero(
    table: Table, file: TableFile, places: Mapping[int, str], written: Counter[str]
) -> bool:
    """Excel's accounting format saves a zero as a padded dash, and so leaves no 0 at all."""
    dashes = {cell for cell in written if tidy(cell) in DASHES}
    values = [abs(value) for cell in written for value in readings(tidy(cell)).values()]
    padded, zeros = all(cell.endswith("  ") for cell in dashes), 0 in values
    if padded != zeros or (not padded and min(values, default=0) > NO_ZERO_LIKELY):
        return padded
    at = next(at for at in places if dashes & set(table.cells[at]))
    names = dict.fromkeys(places.values())
    raise MappingNeededError(
        file,
        [
            Problem("a dash could be no fish, or no count; say which", line, table.header[at])
            for line in _rows_with(table, {at: ""}, dashes)[:100]
        ],
        name=table.name,
        header=table.headings,
        choices=[
            Choice("A dash is no fish", {"dash": dict.fromkeys(names, "zero")}),
            Choice("A dash was not counted", {"dash": dict.fromkeys(names, "missing")}),
        ],
    )


def read_counts(table: Table, file: TableFile, places: Mapping[int, str]) -> dict[int, Floats]:
    """The columns at these positions, with NaN where there is no count.

    `places` gives each one's name in a mapping, which is `count` for all of a wide table's.
    """
    written: Counter[str] = Counter()
    for at, name in places.items():
        if table.positions.get(name) != at:  # the reader has done those that it knows by name
            table.cells[at] = translated(table.cells[at], name, file.mapping)
        written.update(table.cells[at])
    meant = {c: "" for c in written if key(c) in _NOT_COUNTED or tidy(c) in _CODES}
    if meant:
        words = ", ".join(quoted(tidy(cell)) for cell in list(meant)[:5])
        rows = some_rows(
            _rows_with(table, places, set(meant)), f"with {words} taken as not counted"
        )
        table.warnings.append(f"{table.name}: {rows}")
    if dashes := {cell for cell in written if tidy(cell) in DASHES}:
        zero = _dash_is_zero(table, file, places, written)
        taken = "0, as a spreadsheet's accounting format writes it" if zero else "not counted"
        rows = some_rows(_rows_with(table, places, dashes), f"with a dash taken as {taken}")
        table.warnings.append(f"{table.name}: {rows}")
        meant |= dict.fromkeys(dashes, "0" if zero else "")
    for at in places if meant else ():
        table.cells[at] = [meant.get(cell, cell) for cell in table.cells[at]]
    columns = {
        at: Column(f"\0{at}", "number", blank=True, minimum=-1e9, maximum=1e9) for at in places
    }
    spelling = table.spelling
    if (
        table.separator == ","
        and not spelling.decimal
        and "comma" not in marks_shown(map(tidy, written))
    ):
        table.spelling = replace(spelling, decimal="point")  # so "1,200" fish are no 1.2
    table.read(list(columns.items()))
    table.spelling = spelling
    for column in columns.values():
        del table.positions[column.name]
    return {at: np.array(table.columns.pop(c.name), dtype=float) for at, c in columns.items()}


def has_value(table: Table, position: int) -> "np.typing.NDArray[np.bool_]":
    """Whether each cell of a column that is not converted holds a number."""
    cells = table.cells[position]
    filled = {c: tidy(c).lower() not in MISSING and bool(readings(tidy(c))) for c in set(cells)}
    return np.array(list(map(filled.__getitem__, cells)), dtype=bool)


def uncounted_numbers(table: Table) -> list[int]:
    """The named columns that were not read, and hold numbers that could be further fish."""
    found = []
    for at, heading in table.unread.items():
        cells = set(table.cells[at][:5000])
        numbers = sum(bool(readings(tidy(cell))) for cell in cells)
        if key(heading) and numbers > max(len(cells) / 2, 1) and not _NO_COUNT.match(key(heading)):
            found.append(at)
    return found

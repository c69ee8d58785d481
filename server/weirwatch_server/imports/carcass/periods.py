"""Tables with a column for each survey period, and tables with a row for each."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import Any

from weirwatch.tables import Column, Table, TableError, TableFile, key, open_sheets, read_table
from weirwatch.tables.columns import tidy
from weirwatch_server.estimate.wording import some
from weirwatch_server.imports.field_words import read_numbers

PERIOD = Column(
    "period",
    "integer",
    ("period_or_week", "survey_period", "week", "survey_week", "occasion", "interval"),
    minimum=0,
    maximum=10_000,
)
DATE = Column("date", "date", ("survey_date", "sample_date", "date_surveyed", "day"))
_NUMBERED = re.compile(r"([^\W\d]*)[ ._#-]*(\d{1,4})(?:[.,]0+)?")
_DATED = re.compile(r"X?(\d{4})[-./](\d\d)[-./](\d\d)(?:[ T]00:00(?::00)?)?")


def _period_names(cells: list[str]) -> list[str]:
    """The cells that number or date the periods, in order: `1`, `X1`, `Week 1`, `2024-10-07`."""
    dated = {found.groups(): cell for cell in cells if (found := _DATED.fullmatch(cell))}
    if len(dated) > 1:
        return [dated[day] for day in sorted(dated)]
    by_prefix: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for cell in cells:
        if found := _NUMBERED.fullmatch(cell):
            by_prefix[key(found[1])].append((int(found[2]), cell))
    numbered = max(by_prefix.values(), key=len, default=[])
    new_year = [50 <= a <= 53 and b == 1 for (a, _), (b, _) in pairwise(numbered)]
    if not any(new_year):
        numbered.sort()
    steps = [b - a for (a, _), (b, _) in pairwise(numbered)]
    if not steps or 0 in steps or 2 * (steps.count(1) + sum(new_year)) < len(steps):
        return []
    if len(numbered) <= 4 and numbered[0][1] == "0":  # a history of three periods, and its tag
        return []
    return [cell for _, cell in numbered]


def header_warnings(table: Table, names: list[str]) -> Iterator[str]:
    """Signs that a period of the histories is missing, or has a misspelt name."""
    numbers = [int(found[2]) for name in names if (found := _NUMBERED.fullmatch(name))]
    if jumps := [f"{a} to {b}" for a, b in pairwise(numbers) if b > a + 1]:
        yield (
            f"{table.name}: the periods jump from {some(jumps)}. They are taken as evenly spaced "
            "unless intervals are given."
        )
    own = [table.positions[name] for name in names]
    for position, name in table.unread.items():
        cells = set(map(tidy, table.cells[position]))
        beside = min(own) - 1 <= position <= max(own) + 1
        first = numbers[:1] == [2] and 0 < position == min(own) - 1
        if first or (beside and "0" in cells and cells <= {"0", "1", "2"}):
            yield f"{table.name}: column {name[:60]!r} looks like a period, and is not read as one."


def period_dates(names: list[str]) -> list[date] | None:
    found = [_DATED.fullmatch(name) for name in names]
    try:
        return [date(*map(int, parts.groups())) for parts in found if parts] or None
    except ValueError:
        return None


def read_wide(file: TableFile, cell: Column) -> tuple[Table, list[str]] | None:
    """The table with its period columns read like `cell`, and their names; None if it has none."""
    for sheet in open_sheets(file):
        for _, cells in sheet.head(30):
            if names := _period_names(list(map(tidy, cells))):
                return read_table(file, [replace(cell, name=name) for name in names]), names
    return None


def read_by_period(file: TableFile, cell: Column, count: int, warnings: list[str]) -> list[Any]:
    """One value a period, laid across or down. Several rows of counts add up."""
    if wide := read_wide(file, cell):
        table, names = wide
        columns = [table[name] for name in names]
        if len(table) != 1 and (cell.kind != "integer" or not len(table)):
            raise TableError(table.name, f"it needs one row below its header, not {len(table)}")
        if len(table) > 1:
            warnings.append(f"{table.name}: its {len(table)} rows were added together.")
    else:
        table = read_table(file, [PERIOD, cell])
        columns = [[table[cell.name][at]] for at in _in_order(table)]
    if len(columns) != count:
        cause = f"it has {len(columns)} values, and the histories call for {count}"
        raise TableError(table.name, cause)
    if blank := [at + 1 for at, column in enumerate(columns) if None in column]:
        warnings.append(f"{table.name}: a blank was taken as 0 in period {some(blank)}.")
    warnings += table.warnings
    return [sum(filter(None, column)) for column in columns]


def _in_order(table: Table) -> list[int]:
    seen: set[int] = set()
    for at, period in enumerate(table["period"]):
        if period in seen:
            raise table.error(at, f"period {period} is listed twice", "period")
        seen.add(period)
    return sorted(range(len(table)), key=table["period"].__getitem__)


def read_period_table(
    file: TableFile, count: int, warnings: list[str]
) -> tuple[list[date] | None, dict[str, list[float]]]:
    """Each period's date, and its covariates, such as flow."""
    table = read_table(file, [PERIOD, replace(DATE, required=False, blank=False)])
    if len(table) != count:
        raise TableError(table.name, f"it lists {len(table)} periods, and the survey has {count}")
    order, covariates = _in_order(table), {}
    for position, header in table.unread.items():
        name = "_".join(header.casefold().split())
        try:
            read_numbers(table, position, Column(name, "number"))
        except TableError as error:
            warnings.append(f"{error}; the column is not used.")
        else:
            covariates[name] = [table[name][at] for at in order]
    warnings += table.warnings
    return [table["date"][at] for at in order] if table.has("date") else None, covariates

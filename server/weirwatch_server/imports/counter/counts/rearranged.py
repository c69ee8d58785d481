"""Sheets made for the eye, rearranged to have one header and their days down the page."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise, zip_longest
from typing import Final

from weirwatch.tables import Sheet, TableError, TableFile, key
from weirwatch.tables.columns import MISSING, tidy
from weirwatch.tables.dates import lacks_year, looks_like_date
from weirwatch.tables.file import MAX_COLUMNS
from weirwatch.tables.numbers import readings
from weirwatch.tables.sheets import Row

_DATE_KEYS: Final = ("date", "day", "year", "hour", "time")
_FEWEST_DAYS: Final = 4


def _as(file: TableFile, sheet: Sheet) -> TableFile:
    own = file.mapped(file.mapping)
    own.opened[:] = [sheet]
    return own


def _is_day(cell: str) -> bool:
    dated = lacks_year(cell) or (looks_like_date(cell) and len(cell.strip()) > 7)
    return dated and ":" not in cell.replace("00:00:00", "") and not readings(cell.strip())


def turned(file: TableFile, sheet: Sheet) -> TableFile | None:
    """None unless a row near the top is a label and then days. Messages number its columns."""
    heads = ((line, cells) for line, cells, _ in sheet.top[:10] if cells and not _is_day(cells[0]))
    for first, cells in heads:
        days = [cell for cell in cells[1:] if cell.strip()]
        if len(set(days)) >= _FEWEST_DAYS and all(map(_is_day, [days[0], *days[1:-1]])):
            rows = [row for line, row in sheet.head(MAX_COLUMNS + 11) if line > first and any(row)]
            if len(rows) >= MAX_COLUMNS:
                raise TableError(sheet.name, f"with days across, the limit is {MAX_COLUMNS:,} rows")
            columns = zip_longest(["date", *cells[1:]], *rows, fillvalue="")
            lines = [(number, list(column)) for number, column in enumerate(columns, start=1)]
            name = f"{sheet.name} (turned: a row here is a column there)"
            return _as(
                file, replace(sheet, name=name, rows=partial(iter, lines), ends_mid_line=False)
            )
    return None


def stacked(file: TableFile, sheet: Sheet) -> TableFile | None:
    """None unless headings repeat under a row of labels, as Daily and Cum do under each species."""
    for (first, upper, _), (line, lower, keys) in pairwise(sheet.top[:30]):
        named = [name for name in keys if name]
        if any(map(looks_like_date, lower)):
            return None
        labels = [cell for cell in upper if cell.strip() and key(cell) not in _DATE_KEYS]
        if len(labels) < 2 or len(set(named)) > len(named) - 1 or len(labels) > len(named):
            continue
        header, label = [], ""
        for above, below in zip_longest(upper, lower, fillvalue=""):
            dated = key(above) in _DATE_KEYS or key(below) in _DATE_KEYS
            label = "" if dated else above.strip() or label
            header.append(f"{label} {below}".strip() if below.strip() else above)

        def rows(first: int = first, line: int = line, header: list[str] = header) -> Iterator[Row]:
            return ((n, header if n == line else row) for n, row in sheet.rows() if n != first)

        return _as(file, replace(sheet, rows=rows))
    return None


def by_months(file: TableFile, sheet: Sheet) -> TableFile | None:
    """None unless the header is Day and then months. Each cell becomes a row of date and count."""
    for first, _, keys in sheet.top[:10]:
        months = {
            at: name for at, name in enumerate(keys) if name.isalpha() and lacks_year(f"1 {name}")
        }
        if keys[:1] in (["day"], ["date"]) and len(months) > 1:
            days = [(n, row) for n, row in sheet.head(first + 100) if n > first and row]
            lines = [(n, row) for n, row, _ in sheet.top if n < first] + [
                (first, ["date", "count"])
            ]
            for at, month in months.items():
                for n, row in (pair for pair in days if pair[1][0].strip().isdecimal()):
                    count = "".join(row[at : at + 1])
                    # A month's days beyond its last are blank.
                    if int(row[0]) < 29 or tidy(count).lower() not in MISSING:
                        lines.append((n, [f"{int(row[0])} {month}", count]))
            return _as(file, replace(sheet, rows=partial(iter, lines), ends_mid_line=False))
    return None

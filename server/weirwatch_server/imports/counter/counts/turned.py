"""A table whose days run across the page, turned so that they run down it."""

from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import Final

from weirwatch.tables import Sheet, TableError, TableFile
from weirwatch.tables.dates import lacks_year, looks_like_date
from weirwatch.tables.file import MAX_COLUMNS
from weirwatch.tables.numbers import readings

_FEWEST_DAYS: Final = 5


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
            own = replace(file)
            name = f"{sheet.name} (turned: a row here is a column there)"
            own.opened.append(
                replace(sheet, name=name, rows=partial(iter, lines), ends_mid_line=False)
            )
            return own
    return None

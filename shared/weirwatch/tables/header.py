"""Finds the header, below any title, and the wanted columns in it."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

from weirwatch.tables.columns import Column, date_column, key, tidy
from weirwatch.tables.dates import looks_like_date
from weirwatch.tables.file import TableFile, quoted
from weirwatch.tables.sheets import Sheet, open_sheets

YEAR_KEYS: Final = ("year", "yr", "yyyy", "countyear", "sampleyear", "returnyear", "runyear")
MONTH_KEYS: Final = ("month", "mon", "mo", "mm")
DAY_KEYS: Final = ("day", "dd", "dayofmonth", "dom")
DAY_OF_YEAR_KEYS: Final = ("dayofyear", "doy", "julian", "julianday", "juliandate", "jday", "yday")
# What R and pandas call a first column that had no heading.
_UNNAMED: Final = ("", "x", "unnamed0", "x1", "1", "rownames", "index")
_MORE_THAN_A_NUMBER: Final = re.compile(r"\w[-/ ]+\w|\d\.\d+\.|^\s*(?:19|20)\d{6}\s*$")
_PLACE: Final = re.compile(r"column(\d{1,4})")


@dataclass(frozen=True)
class Header:
    line: int
    names: list[str]
    positions: dict[str, int]  # of the wanted columns that were found
    missing: list[Column]  # required columns that were not

    @property
    def complete(self) -> bool:
        return bool(self.positions) and not self.missing


def labels(names: Sequence[str]) -> list[str]:
    """A name for each column that finds it alone: `column 3` if its own is blank or repeated."""
    seen: set[str] = {""}
    found = []
    for at, name in enumerate(names):
        found.append(f"column {at + 1}" if key(name) in seen else name)
        seen.add(key(name))
    return found


def position_of(heading: str, keys: Sequence[str]) -> int | None:
    """Of the column with this heading, or else in this place, as `column 3` is."""
    name = key(heading)
    if name and name in keys:
        return keys.index(name)
    place = _PLACE.fullmatch(name)
    return int(place[1]) - 1 if place and 0 < int(place[1]) <= len(keys) else None


def likeliest_header(sheet: Sheet) -> tuple[int, list[str]]:
    """With no names to go by: the first row that is nearly as full as any, and is no data."""
    rows = [(line, cells) for line, cells, _ in sheet.top if cells and cells[0][:2] != "# "][:60]
    widths = [sum(bool(cell.strip()) for cell in cells) for _, cells in rows]
    usual = sorted(widths)[len(widths) * 3 // 4] if rows else 0
    best, best_width = (0, list[str]()), 0
    for (line, cells), width in zip(rows, widths, strict=True):
        words = sum(bool(cell.strip()) and not looks_like_date(cell) for cell in cells)
        if words < width and width > 1 and best_width >= max(usual - 1, 1):
            break  # the data has begun
        if width > best_width and not (best_width and best_width >= usual - (not best[1][0])):
            best, best_width = (line, list(map(tidy, cells))), width
    return best


def has_headings(file: TableFile, headings: Sequence[str]) -> bool:
    """Whether some row near the top of a sheet has all these headings."""
    rows = (keys for sheet in open_sheets(file) for _, _, keys in sheet.top)
    return any(all(position_of(name, keys) is not None for name in headings) for keys in rows)


def holds_dates(sheet: Sheet, row: int, position: int) -> bool:
    """Whether dates, and not mere numbers, stand just below this row of the sheet's top."""
    below = (cells[position] for _, cells, _ in sheet.top[row + 1 : row + 6] if cells[position:])
    return any(looks_like_date(cell) and _MORE_THAN_A_NUMBER.search(cell) for cell in below)


def _date_without_a_heading(sheet: Sheet, row: int) -> int | None:
    """The day of a date that is split over columns, or dates in an unnamed column."""
    keys = sheet.top[row][2]
    parts = DAY_KEYS if set(keys) & set(MONTH_KEYS) else DAY_OF_YEAR_KEYS
    if found := [keys.index(name) for name in parts if name in keys]:
        return found[0]
    unnamed = [at for at, name in enumerate(keys) if name in (_UNNAMED if at == 0 else ("",))]
    dated = [at for at in unnamed if holds_dates(sheet, row, at)] if any(keys) else []
    return dated[0] if dated and len(keys) > 1 else None


def find_header(sheet: Sheet, columns: Sequence[Column]) -> Header:
    """The first row that has every required column, or else the row that comes nearest."""
    # A heading that the user has named is not free to be taken by another column's alias.
    ordered = sorted(columns, key=lambda column: not column.heading)
    spellings = [[key(name) for name in column.headings] for column in ordered]
    dated, likeliest = date_column(columns), likeliest_header(sheet)[0]
    best = Header(0, [], {}, [column for column in columns if column.required])
    best_score, below = (False, 0, False, 0), 0
    for row, (line, cells, keys) in enumerate(sheet.top):
        positions: dict[str, int] = {}
        present = set(keys)
        for column, names in zip(ordered, spellings, strict=True):
            for name in names:
                if name and name in present and keys.index(name) not in positions.values():
                    positions[column.name] = keys.index(name)
                    break
        named = len(positions)
        if named or line == likeliest:
            for column in ordered:
                if column.heading and (at := position_of(column.heading, keys)) is not None:
                    positions.setdefault(column.name, at)
            if dated and not dated.heading and dated.name not in positions:
                at = _date_without_a_heading(sheet, row)
                positions |= {} if at is None or at in positions.values() else {dated.name: at}
        missing = [c for c in columns if c.required and c.name not in positions]
        score = (bool(positions) and not missing, named, line == likeliest, sum(map(bool, keys)))
        if score > best_score:
            best, best_score = Header(line, list(map(tidy, cells)), positions, missing), score
        # A line such as "Date:,1 May" above the table can hold one wanted name, but hardly two.
        settled = len(best.positions) > 1 and line >= likeliest
        if best.complete and (settled or (below := below + 1) > 20):
            break
    return best


def near_misses(sheet: Sheet, header: Header, columns: Sequence[Column]) -> list[str]:
    """Warnings for unread columns that look like a misspelt optional one."""
    absent = {key(c.name): c.name for c in columns if c.name not in header.positions}
    read = set(header.positions.values())
    return [
        f"{sheet.name}: column {quoted(name)} is not read; rename it if it is {absent[near]!r}"
        for position, name in enumerate(header.names)
        if position not in read
        for near in difflib.get_close_matches(key(name)[:60], absent, n=1, cutoff=0.85)
    ]

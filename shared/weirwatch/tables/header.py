"""Finds the header, below any title, and the wanted columns in it."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass

from weirwatch.tables.columns import Column, key, tidy
from weirwatch.tables.file import Problem, TableError, quoted
from weirwatch.tables.sheets import Sheet


@dataclass(frozen=True)
class Header:
    line: int
    names: list[str]
    positions: dict[str, int]  # of the wanted columns that were found
    missing: list[str]  # required columns that were not

    @property
    def complete(self) -> bool:
        return bool(self.positions) and not self.missing


def find_header(sheet: Sheet, columns: Sequence[Column]) -> Header:
    """The first row that has every required column, or else the row that comes nearest."""
    spellings = [[key(name) for name in c.headings] for c in columns]
    best, best_score = Header(0, [], {}, [c.name for c in columns if c.required]), (0, 0, 0)
    below = 0
    for line, cells, keys in sheet.top:
        positions: dict[str, int] = {}
        for column, names in zip(columns, spellings, strict=True):
            for name in names:
                if name and name in keys and keys.index(name) not in positions.values():
                    positions[column.name] = keys.index(name)
                    break
        missing = [c.headings[0] for c in columns if c.required and c.name not in positions]
        filled = sum(map(bool, keys))
        score = (bool(positions) and not missing, len(positions), filled)
        if score > best_score:
            best, best_score = Header(line, list(map(tidy, cells)), positions, missing), score
        # A line such as "Date:,1 May" above the table can hold one wanted name, but hardly two.
        if best.complete and (len(best.positions) > 1 or (below := below + 1) > 20):
            break
    return best


def check_header(sheet: Sheet, header: Header) -> None:
    if not header.names:
        raise TableError(sheet.name, "it holds no table")
    if not header.complete:
        found = ", ".join(quoted(name) for name in header.names[:25] if name)
        wanted = ", ".join(header.missing) or "that is known"
        cause = f"no column {wanted}; this row, the likeliest header, has {found}"
        raise TableError(sheet.name, [Problem(cause, header.line)])
    keys = [key(name) for name in header.names]
    for position in header.positions.values():
        if keys.count(keys[position]) > 1:
            cause = "two columns have this name; rename or remove one"
            raise TableError(sheet.name, [Problem(cause, header.line, header.names[position])])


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

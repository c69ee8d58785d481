"""Tells the rows of a table from the units, totals and notes that people write among them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from operator import itemgetter
from typing import Final

from weirwatch.tables import numbers
from weirwatch.tables.columns import MISSING, Column, date_column, key
from weirwatch.tables.dates import all_look_like_dates, looks_like_date
from weirwatch.tables.file import quoted, some_rows
from weirwatch.tables.header import Header

TOTAL: Final = re.compile(
    r"\W*(?:[\w-]+ ){0,2}(?:(?:sub-?)?totals?|sum|mean|average|avg|median)(?: [\w-]+){0,2}\W*",
    re.IGNORECASE,
)
_NOTE: Final = re.compile(
    r"(?:(?:foot)?notes?|sources?|comments?|legend|key)\s*(?::|$)|# |\*+ ?[a-z]", re.IGNORECASE
)
_UNIT: Final = re.compile(
    r"[(\[].*[)\]]|[ymdhs]+(?:[-/.: ][ymdhs]+)+|(?:deg(?:rees)?\.? ?|°)[cf]|units?:?"
    r"|cfs|cms|m3/s|ft3/s|ntu|fnu|mm|cm|%|#|fish|count|number|min(?:utes)?|h(?:ours|rs)?|text",
    re.IGNORECASE,
)


def _is_idle(cell: str) -> bool:
    """Blank, or what a formula gives when it is dragged below the data."""
    return cell.lower() in MISSING or cell[0] == "#" or set(cell) <= set("0.,%")


class RowSorter:
    """Leaves out only rows that hold no value of the table, and says which they were.

    A row with a faulty date and a count stays, and is refused when it is converted.
    """

    def __init__(self, header: Header, columns: Sequence[Column]) -> None:
        found = [column for column in columns if column.name in header.positions]
        dated = date_column(found)
        self._date = header.positions[dated.name] if dated else None
        others = {header.positions[c.name]: c for c in found if c is not dated}
        self._others = list(others)
        self._numeric = [at for at, c in others.items() if c.kind in ("integer", "number")]
        self._needed = [at for at, c in others.items() if not c.may_be_blank]
        self._heading = header.names[0]
        self._in_notes = False
        self._previous: str | None = None  # the first cell of the last row of data
        self._left_out: dict[str, list[int]] = defaultdict(list)

    def is_data(self, line: int, cells: list[str]) -> bool:
        """`cells` is at least as long as the header."""
        if self._date is not None:
            plain = looks_like_date(cells[self._date])
        else:
            plain = self._previous is not None and cells[0].isalnum()
        if (self._in_notes or not plain) and (kind := self._kind([c.strip() for c in cells])):
            self._left_out[kind].append(line)
            return False
        self._in_notes, self._previous = False, cells[0]
        return True

    def are_plainly_data(self, rows: Sequence[list[str]]) -> bool:
        """A quick test of many rows. If it fails, each is put to `is_data`."""
        cells = set(map(itemgetter(self._date or 0), rows))
        if self._date is None:
            plain = all(map(str.isalnum, cells)) and self._heading not in cells
        else:
            plain = all_look_like_dates(cells)
        if plain and not self._in_notes:
            self._previous = rows[-1][0]
        return plain and not self._in_notes

    def warnings(self, name: str) -> list[str]:
        return [
            f"{name}: {some_rows(lines, f'{kind} left out')}"
            for kind, lines in self._left_out.items()
        ]

    def _kind(self, cells: list[str]) -> str | None:
        """What the row is, in words that go on from "3 rows", or None if it is data."""
        filled = [cell for cell in cells if cell]
        first = filled[0] if filled else ""
        date = "" if self._date is None else cells[self._date]
        if looks_like_date(date):
            return "of notes" if len(filled) == 1 and len(date.split()) > 2 else None
        values = [cells[at] for at in self._others if not _is_idle(cells[at])]
        counts = any(numbers.readings(cells[at]) for at in self._numeric if cells[at] in values)
        if self._date is not None and (label := next(filter(TOTAL.fullmatch, (date, first)), "")):
            return f"labelled {quoted(label)}"
        if self._date is not None and not date and any(key(c) == "total" for c in filled):
            return "labelled 'Total'"
        if counts:
            return None
        if self._previous is None and self._is_units(cells, filled, date):
            return "of units or further headings"
        self._in_notes |= bool(_NOTE.match(first))
        unusable = self._date is not None or not all(cells[at] for at in self._needed)
        prose = len(first.split()) > 2 and cells[0] != (self._previous or "").strip()
        if self._in_notes and (unusable or len(filled) == 1):
            return "of notes"
        if unusable and prose and (len(filled) == 1 or first == cells[0] == date):
            return "of notes"
        if self._date is None or set(values) - {first}:
            return None
        if not date and not values:
            return "with no date and no values"
        lone = len(filled) == 1 and first != (self._previous or "").strip()
        return "of notes" if lone and not any(map(str.isdigit, first)) else None

    def _is_units(self, cells: list[str], filled: list[str], date: str) -> bool:
        worded = [cells[at] for at in self._numeric if not _is_idle(cells[at])]
        if worded and self._date is not None and not any(map(str.isdigit, date)):
            return True
        return bool(worded or date) and all(map(_UNIT.fullmatch, filled))

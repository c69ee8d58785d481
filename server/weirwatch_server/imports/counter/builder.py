"""What the files of one import add up to, and what they must agree on."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo
from typing import Any

import pandas as pd

from weirwatch.domain import SPECIES
from weirwatch.errors import InputError
from weirwatch.tables import Table
from weirwatch.vaki.categories import read_category
from weirwatch_server.estimate.counter.tables import CounterTables


@dataclass
class CounterTablesBuilder:
    species: str
    zone: tzinfo | None
    frames: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    warnings: list[str] = field(default_factory=list)
    simulated: bool = False
    # What overlapping Vaki exports have said so far.
    export_state: dict[str, Any] = field(default_factory=dict)
    _spellings: dict[tuple[str, str], str] = field(default_factory=dict)
    _offsets: dict[timedelta, str] = field(default_factory=dict)

    def add(self, name: str, rows: Mapping[str, Any] | Sequence[Mapping[str, Any]]) -> None:
        if len(frame := pd.DataFrame(rows)):
            self.frames[name].append(frame)

    def frame(self, name: str) -> pd.DataFrame:
        frames = self.frames.get(name)
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()

    def warn(self, table: Table, text: str) -> None:
        self.warnings.append(f"{table.name}: {text}")

    def warn_of_rows(self, table: Table, indexes: Sequence[int], text: str) -> None:
        """`text` goes on from "3 rows"."""
        if indexes:
            lines = ", ".join(str(table.lines[index]) for index in indexes[:5])
            more = " and more" * (len(indexes) > 5)
            rows = "row" if len(indexes) == 1 else "rows"
            self.warn(table, f"{len(indexes):,} {rows} {text} ({rows} {lines}{more})")

    def local(self, name: str, times: Sequence[datetime]) -> "pd.DatetimeIndex":
        """Times on the site's own clock. With no zone given, each keeps its written clock."""
        if self.zone is None:
            for offset in {time.utcoffset() for time in times}:
                if offset is not None:
                    self._offsets.setdefault(offset, name)
        zone = self.zone
        naive = [
            (time.astimezone(zone) if zone else time).replace(tzinfo=None) if time.tzinfo else time
            for time in times
        ]
        return pd.DatetimeIndex(naive)

    def same_names(self, column: str, names: Sequence[str | None]) -> list[str | None]:
        """`North` and `north.` are one device or reader, spelt as it first was most often."""
        spelt = {
            name: self._spellings.setdefault((column, _plain(name)), name)
            for name, _ in Counter(names).most_common()
            if name
        }
        return [spelt.get(name or "") for name in names]

    def species_words(self, table: Table, names: Sequence[str | None]) -> list[str | None]:
        """Each name as a species word. One that is not known stays a species of its own."""
        rows = Counter(names)
        words = {name: _species_word(name, self.species) for name in rows if name}
        known = {*SPECIES, self.species}
        if strange := [f"{n!r} ({rows[n]:,})" for n, word in words.items() if word not in known]:
            self.warn(
                table,
                f"these species names are not known, and are not counted as {self.species}: "
                + ", ".join(strange[:20])
                + " and more" * (len(strange) > 20),
            )
        return [words.get(name or "") for name in names]

    def tables(self) -> CounterTables:
        frames: dict[str, Any] = {name: self.frame(name) for name in self.frames}
        warnings = tuple(dict.fromkeys([*self.warnings, *self._clock_warnings()]))
        return CounterTables(**frames, warnings=warnings, simulated=self.simulated)

    def _clock_warnings(self) -> Iterable[str]:
        if not self._offsets:
            return
        west, east = min(self._offsets), max(self._offsets)
        if east - west > timedelta(hours=1):  # more than daylight saving explains
            files = " and ".join(dict.fromkeys([self._offsets[west], self._offsets[east]]))
            raise InputError(
                f"{files}: times are given in different zones; name the site's with --zone"
            )
        if west == east == timedelta(0):
            yield "times are in UTC, so days are UTC days; --zone gives the site's own days"


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def _species_word(name: str, target: str) -> str:
    word = re.sub(r"[\W_]+", "_", name.casefold()).strip("_") or name
    if word in (*SPECIES, target):
        return word
    category = read_category(name)
    return category.species if category.match == "known" else word

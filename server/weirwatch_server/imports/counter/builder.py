"""What the files of one import add up to, and what they must agree on."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta, tzinfo
from operator import attrgetter
from typing import Any

import pandas as pd

from weirwatch.domain import SPECIES
from weirwatch.errors import InputError
from weirwatch.species import is_species
from weirwatch.tables import Table
from weirwatch.tables.file import some_rows
from weirwatch.vaki.categories import read_category
from weirwatch_server.estimate.counter.own_columns import own_columns
from weirwatch_server.estimate.counter.tables import CounterTables

Rows = Mapping[str, Any] | Sequence[Mapping[str, Any]] | pd.DataFrame


@dataclass
class CounterTablesBuilder:
    species: str
    zone: tzinfo | None
    start: date | None = None  # the days that are wanted
    end: date | None = None
    # By file and then by table, the rows that it gave. `tables` is made of these.
    sources: dict[str, dict[str, pd.DataFrame]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    simulated: bool = False
    ladders: dict[str, str] = field(default_factory=dict)  # by device, unless a table says so
    # The first table of the file being read, and the positions of its own columns.
    noted: tuple[Table, Mapping[str, int]] | None = None
    # What overlapping Vaki exports have said so far.
    export_state: dict[str, Any] = field(default_factory=dict)
    _file: str = ""
    _spellings: dict[tuple[str, str], str] = field(default_factory=dict)
    _offsets: dict[timedelta, str] = field(default_factory=dict)

    def begin(self, file: str) -> None:
        """The rows that are added next are this file's."""
        self._file, self.noted = file, None
        self.sources.setdefault(file, {})

    def note(self, table: Table, own: Mapping[str, int] | None = None) -> None:
        """Takes the table's warnings, and remembers how it was read."""
        self.warnings += table.warnings
        self.noted = self.noted or (table, own or {})

    def add(self, name: str, rows: Rows) -> None:
        if len(frame := rows if isinstance(rows, pd.DataFrame) else pd.DataFrame(rows)):
            own = self.sources.setdefault(self._file, {})
            own[name] = _joined([own[name], frame] if name in own else [frame])

    def frames(self, name: str) -> list[pd.DataFrame]:
        """Each file's rows of this table."""
        return [own[name] for own in self.sources.values() if name in own and len(own[name])]

    def is_chosen(self, times: "pd.Series[pd.Timestamp]") -> "pd.Series[bool]":
        days = times.dt.normalize()
        first, last = (
            pd.Timestamp(day or other)
            for day, other in ((self.start, date(1900, 1, 1)), (self.end, date(2201, 1, 1)))
        )
        return days.between(first, last)

    def warn(self, table: Table, text: str) -> None:
        self.warnings.append(f"{table.name}: {text}")

    def warn_of_rows(self, table: Table, indexes: Sequence[int], text: str) -> None:
        """`text` goes on from "3 rows"."""
        if len(indexes):
            self.warn(table, some_rows([table.lines[index] for index in indexes], text))

    def local(self, name: str, times: Sequence[datetime]) -> "pd.DatetimeIndex":
        """Times on the site's own clock. With no zone given, each keeps its written clock."""
        if not any(map(attrgetter("tzinfo"), times)):
            return pd.DatetimeIndex(list(times))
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
        names = {name for own in self.sources.values() for name in own}
        frames: dict[str, Any] = {name: _joined(self.frames(name)) for name in names}
        stated = frames.get("devices", pd.DataFrame({"device": []}))
        if found := {d: own for d, own in self.ladders.items() if d not in set(stated["device"])}:
            ladders = pd.DataFrame({"device": list(found), "ladder": list(found.values())})
            frames["devices"] = _joined([*self.frames("devices"), ladders])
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


def _joined(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One file's own column is blank in the rows of another."""
    if len(frames) < 2:
        return frames[0].reset_index(drop=True) if frames else pd.DataFrame()
    frame = pd.concat(frames, ignore_index=True)
    return frame.fillna(dict.fromkeys(own_columns(frame), ""))


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def _species_word(name: str, target: str) -> str:
    word = re.sub(r"[\W_]+", "_", name.casefold()).strip("_") or name
    if word in (*SPECIES, target):
        return word
    if target not in SPECIES and is_species(name, target):
        return target
    category = read_category(name)
    return category.species if category.match == "known" else word

"""Finds two records of the same days, which may be the same fish.

The files of one import are compared with each other in this way, and an upload with what is stored.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any, Final, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel

from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.counter.evidence.pairing import look_paired
from weirwatch_server.estimate.counter.tables import CounterTables
from weirwatch_server.estimate.wording import counted
from weirwatch_server.imports.counter.day_counts import COUNT_TABLES, counted_rows, day_counts

# The same fish (the earlier record stands), other fish (both are added), or a replacement.
Answer = Literal["same", "ladder", "replace"]
AGREE_WITHIN: Final = 0.05  # days' differences, summed, as a share of the fish
COPY_FROM: Final = 0.9  # the share of passages that have the other record's moment and direction
_FEW_VALUES: Final = 3  # daily totals with fewer different values can agree by chance


class Overlap(BaseModel):
    """Two records that count the same days. Each pair holds the earlier's, then the later's."""

    names: tuple[str, str]
    devices: tuple[list[str], list[str]]
    tables: tuple[list[str], list[str]]
    days: int
    first: date
    last: date
    totals: tuple[float, float]  # net fish on those days, before corrections
    likeness: Literal["identical", "close", "different"]  # of the days' totals
    same_moments: bool  # both are passages, and nearly all are at each other's moments
    choices: list[Answer] = ["same", "ladder", "replace"]
    answer: Answer | None = None  # a person's
    assumed: Answer | None = None  # what is done without one; None leaves both as they are

    @property
    def one_device(self) -> bool:
        """Whether they name the same device, or either names none."""
        earlier, later = map(set, self.devices)
        return bool(earlier & later) or "" in earlier | later

    @property
    def one_table(self) -> str | None:
        """The table that both are, if they are of one kind."""
        kinds = {*self.tables[0], *self.tables[1]}
        return kinds.pop() if len(kinds) == 1 else None

    @property
    def plain(self) -> bool:
        """Whether it is the very same record again, so that there is nothing to ask."""
        alike = self.same_moments or (self.likeness == "identical" and self.one_table != "passages")
        return alike and self.devices[0] == self.devices[1] and bool(self.one_table)

    @property
    def outcome(self) -> Answer | None:
        return self.answer or self.assumed

    @property
    def open(self) -> bool:
        """Whether there is a question that nobody has answered."""
        return not (self.answer or self.plain)

    def warning(self, *, between_files: bool = False) -> str | None:
        """For the estimate, where nobody has answered.

        A sheet may be sent again each week without one, but a folder's copy of a file is named.
        """
        adding = self.assumed is None and (self.one_table == "passages" or not self.one_device)
        if self.answer or (self.plain and not between_files) or not (adding or self.assumed):
            return None
        (earlier, later), (before, after) = self.names, self.totals
        added = "Fish that do not match are" if self.one_table == "passages" else "They are"
        done = {
            None: f"{added} added up, which is wrong if they are the same fish",
            "same": f"They are taken as the same fish, and those days come from {earlier} alone",
            "replace": f"Those days come from {later} alone",
        }
        return (
            f"{later} and {earlier} both count {counted(self.days, 'day')} from {self.first} to "
            f"{self.last}, with {after:,.0f} and {before:,.0f} fish. {done[self.assumed]}."
        )


@dataclass(frozen=True)
class Record:
    """Counts from one place: a file, an upload, or all that a site has."""

    name: str
    tables: CounterTables
    days: pd.DataFrame

    @classmethod
    def of(cls, name: str, tables: CounterTables, species: str) -> "Record":
        return cls(name, tables, day_counts(tables, species))

    @property
    def devices(self) -> set[str]:
        return set(self.days["device"])


def _by_day(days: pd.DataFrame, *keys: str) -> "pd.Series[Any]":
    return days.groupby(["day", *keys])["fish"].sum()


def _difference(one: "pd.Series[Any]", other: "pd.Series[Any]") -> float:
    """On their shared days, as a share of the fish."""
    one, other = one.align(other, join="inner")
    size = max(one.abs().sum(), other.abs().sum(), 1e-9)
    return float((one - other).abs().sum() / size) if len(one) else np.inf


def _counterparts(earlier: Record, later: Record) -> tuple[set[str], set[str]]:
    """The devices on each side that may see the same fish."""
    if common := earlier.devices & later.devices:
        return common, common
    own = _by_day(later.days)
    ladders = {str(name): _by_day(days) for name, days in earlier.days.groupby("device")}
    if len(later.devices) == 1 < len(ladders):
        nearest = min(ladders, key=lambda name: _difference(ladders[name], own))
        if (
            _difference(ladders[nearest], own)
            <= AGREE_WITHIN
            < _difference(_by_day(earlier.days), own)
        ):
            return {nearest}, later.devices
    return earlier.devices, later.devices


def _timed(record: Record, table: str, devices: set[str], days: Iterable[Any]) -> pd.DataFrame:
    frame, when = counted_rows(table, getattr(record.tables, table)), COUNT_TABLES[table]
    wanted: pd.Series[bool] = frame["device"].isin(devices) & frame[when].dt.normalize().isin(days)
    return frame[wanted]


def _share_of_moments(one: pd.DataFrame, other: pd.DataFrame) -> float | None:
    """Of the smaller side's passages while both were counting. None if they never both were."""
    start, end = (
        max(f["time"].min() for f in (one, other)),
        min(f["time"].max() for f in (one, other)),
    )
    if start > end:
        return None
    sides = [
        f[f["time"].between(start, end)].groupby(["time", "direction"]).size() for f in (one, other)
    ]
    mine, theirs = sides[0].align(sides[1], join="inner")
    return float(np.minimum(mine, theirs).sum() / max(min(side.sum() for side in sides), 1))


def _paired(devices: tuple[set[str], set[str]], one: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Two devices on one ladder, of which the estimator uses both."""
    names = min(devices[0]), min(devices[1])
    times = (np.sort(spans.seconds(frame["time"])) for frame in (one, other))
    return all(names) and len(devices[0] | devices[1]) == 2 and look_paired(names, *times)


def compare(earlier: Record, later: Record, declared: Iterable[str] = ()) -> Overlap | None:
    """None if they cannot be the same fish, or if the estimator knows how to combine them.

    `declared` names the devices whose ladders a devices table has given.
    """
    if not len(earlier.days) or not len(later.days):
        return None
    devices = _counterparts(earlier, later)
    common = devices[0] == devices[1]
    if not common and devices[0] | devices[1] <= set(declared):
        return None
    sides = [
        r.days[r.days["device"].isin(own)] for r, own in zip((earlier, later), devices, strict=True)
    ]
    before, after = (_by_day(side, *["device"] * common) for side in sides)
    before, after = before.align(after, join="inner")
    days = before.index.get_level_values("day").unique()
    if not len(days):
        return None
    tables = [sorted(set(side["table"][side["day"].isin(days)])) for side in sides]
    moments = 0.0
    if tables[0] == tables[1] and tables[0] in (["passages"], ["periods"]):
        one, other = (
            _timed(r, tables[0][0], own, days)
            for r, own in zip((earlier, later), devices, strict=True)
        )
        if tables[0] == ["periods"]:
            if common and not one["start"].isin(other["start"]).any():
                return None  # other shifts of the same days
        elif (share := _share_of_moments(one, other)) is None:
            return None
        elif (moments := share) < COPY_FROM and not (before.any() and after.any()):
            return None  # a log of other species
        elif not common and _paired(devices, one, other):
            return None
    apart = _difference(before, after)
    close = apart <= AGREE_WITHIN and before.nunique() >= _FEW_VALUES
    return Overlap(
        names=(earlier.name, later.name),
        devices=(sorted(devices[0]), sorted(devices[1])),
        tables=(tables[0], tables[1]),
        days=len(days),
        first=days.min().date(),
        last=days.max().date(),
        totals=(before.sum(), after.sum()),
        likeness="identical"
        if apart < 1e-9 and (close or common)
        else "close"
        if close
        else "different",
        same_moments=moments >= COPY_FROM,
    )


def assume(overlap: Overlap, repeated: Answer) -> Answer | None:
    """What is done with no answer. `repeated` is for one device's daily counts or periods twice."""
    if overlap.one_device and overlap.one_table in ("daily", "periods"):
        return repeated
    if overlap.one_device and not overlap.one_table:
        return None  # the estimator takes passages first, and says so
    return "same" if overlap.same_moments or overlap.likeness != "different" else None

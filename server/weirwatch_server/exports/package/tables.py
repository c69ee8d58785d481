"""A final version's results and evidence as tidy tables."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Final, Literal

import pandas as pd
from sqlalchemy.orm import Session

from weirwatch.tables import csv_bytes
from weirwatch_server.estimate.counter import CounterEstimate, CounterTables
from weirwatch_server.estimate.counter.own_columns import OWN_PREFIX
from weirwatch_server.estimate.counter.result import LABELS, LINE_PARTS
from weirwatch_server.estimate.replicates import Interval
from weirwatch_server.estimate.wording import is_bare_count
from weirwatch_server.exports.fish_table import fish_frame
from weirwatch_server.seasons.estimates.published import Published
from weirwatch_server.seasons.frames import Window
from weirwatch_server.store.models import Season

MISSING: Final = "NA"
ColumnKind = Literal["text", "number", "year", "date", "local time", "utc time"]
_DATES: Final = ("date", "first_day", "last_day", "earliest", "latest")
_TIMES: Final[dict[str, ColumnKind]] = {"time": "utc time", "year": "year"}
_LIMITS: Final = ["estimate", "se", "low", "high"]
_EVIDENCE: Final = {
    "daily": ("daily_counts", "Daily counts as they were entered, before any correction."),
    "periods": ("sampled_periods", "Counts of sampled periods, before expansion."),
    "trials": ("detection_trials", "Paired counts that measure how many fish the device misses."),
    "bypass": ("bypass_watches", "Fish watched going through the counter and around it."),
    "fallback": ("fallback", "Tagged ascents, and the repeats among them."),
    "outages": ("outages", "Spans in which a device was not operating."),
    "breaches": ("breaches", "Spans in which the weir was not fish-tight."),
    "conditions": ("conditions", "Daily flow, turbidity and temperature."),
}


@dataclass(frozen=True, eq=False)
class DataTable:
    """One CSV file of a package."""

    name: str
    description: str
    frame: pd.DataFrame

    def kind(self, column: str) -> ColumnKind:
        """How the column is written, and so how it is described."""
        dated = self.frame[column].dtype.kind == "M"
        if dated and column in _DATES:
            return "date"
        if dated or column == "year":
            return _TIMES.get(column, "local time")
        return "number" if self.frame[column].dtype.kind in "fi" else "text"

    def _cells(self, column: str) -> list[object]:
        values = self.frame[column]
        match self.kind(column):
            case "date":
                texts = values.dt.strftime("%Y-%m-%d")
            case "local time":
                texts = values.dt.strftime("%Y-%m-%dT%H:%M:%S")
            case "utc time":
                texts = values.dt.tz_convert("UTC").dt.strftime("%Y-%m-%dT%H:%M:%S.%f")
                texts = texts.str[:-3] + "Z"
            case "text":  # a record must be one line
                texts = values.astype(str).str.replace(r"\s+", " ", regex=True).str.strip()
            case _:
                numbers = values.astype(float).round(3).tolist()
                whole = [int(n) if n.is_integer() else n for n in numbers]
                texts = pd.Series(whole, values.index, dtype=object)
        return list(texts.astype(object).where(values.notna() & (texts != ""), MISSING))

    @cached_property
    def content(self) -> bytes:
        """With no byte-order mark, which a repository would take for part of the first name."""
        header = [str(name) for name in self.frame.columns]
        rows = zip(*map(self._cells, header), strict=True)
        return csv_bytes(header, rows).removeprefix(codecs.BOM_UTF8)


def _limits(fish: Interval | CounterEstimate) -> list[float]:
    bare = is_bare_count(fish.low, fish.high)
    return [fish.estimate, *([float("nan")] * 3 if bare else [fish.se, fish.low, fish.high])]


def _frame(columns: list[str], rows: list[list[Any]]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=columns)
    return frame.assign(**{n: pd.to_datetime(frame[n]) for n in columns if n in _DATES})


def _results(season: Season, found: Published, whole: CounterEstimate) -> Iterator[DataTable]:
    own = {found.run: found.own.result} if found.own and found.is_part else {}
    totals = own | {"all" if found.is_part else found.run: whole}
    place = [season.site.river.name, season.site.name, whole.species]
    columns = ["river", "site", "species", "run", "year", "first_day", "last_day", *_LIMITS]
    rows = [
        [*place, run, season.brood_year, one.start, one.end, *_limits(one), one.level]
        for run, one in totals.items()
    ]
    yield DataTable("escapement", "The season's total.", _frame([*columns, "level"], rows))
    columns = ["date", "estimate", "low", "high", "method", "raw", "watched", "cumulative"]
    rows = [[getattr(day, name) for name in columns] for day in whole.days]
    yield DataTable("daily_passage", "Each day's estimate, of all runs.", _frame(columns, rows))
    rows = [["raw", "raw", LABELS["raw"], whole.ledger.raw]]
    for line, parts in LINE_PARTS.items():
        rows += [[line, part, LABELS[part], whole.parts.get(part)] for part in parts]
    ledger = _frame(["line", "part", "meaning", "fish"], rows)
    yield DataTable("ledger", "Each correction from the raw count to the estimate.", ledger)
    rows = [
        [name, group, *_limits(fish)]
        for name, groups in whole.splits.items()
        for group, fish in groups.items()
    ]
    splits = _frame(["split", "group", *_LIMITS], rows)
    yield DataTable("splits", "The total of all runs, by kinds of fish.", splits)
    rows = [
        [run, mark.percent, mark.date, mark.low, mark.high]
        for run, one in totals.items()
        for mark in one.timing
    ]
    timing = _frame(["run", "percent", "date", "earliest", "latest"], rows)
    yield DataTable("run_timing", "The days by which 10, 50 and 90% had passed.", timing)


def _plain_names(frame: pd.DataFrame) -> pd.DataFrame:
    names = {name: name.removeprefix(OWN_PREFIX) for name in frame.columns}
    return frame.rename(columns={name: new for name, new in names.items() if new not in frame})


def _evidence(tables: CounterTables, window: Window) -> Iterator[DataTable]:
    for table, (name, description) in _EVIDENCE.items():
        frame = getattr(tables, table)
        if table in ("daily", "conditions", "periods"):
            frame = window.within(frame, "date" if "date" in frame else "start")
        yield DataTable(name, description, _plain_names(frame))


def data_tables(
    db: Session, season: Season, found: Published, whole: CounterEstimate, tables: CounterTables
) -> list[DataTable]:
    """The tables that have rows. Readers' names are left out, since a package is published."""
    window = Window.of(season.site, whole.start, whole.end)
    fish = fish_frame(db, season, tables, window).drop(columns="reader")
    fish = fish.assign(date=pd.to_datetime(fish["date"]))
    about = "Each fish of any species that a device recorded, as read or predicted, uncorrected."
    every = [
        *_results(season, found, whole),
        DataTable("fish", about, _plain_names(fish)),
        *_evidence(tables, window),
    ]
    mark = {"simulated": "True"} if season.simulated or whole.simulated else {}
    return [
        DataTable(f"{one.name}.csv", one.description, one.frame.assign(**mark))
        for one in every
        if len(one.frame)
    ]

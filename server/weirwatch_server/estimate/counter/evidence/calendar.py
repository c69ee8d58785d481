"""Which days an estimate covers, and the river's conditions on each."""

import datetime as dt
from dataclasses import dataclass
from typing import Final

import numpy as np
import pandas as pd

from weirwatch.errors import InputError, NotEstimableError
from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.counter.evidence.spans import DAY
from weirwatch_server.estimate.counter.settings import CounterSettings
from weirwatch_server.estimate.counter.tables import CounterTables
from weirwatch_server.estimate.replicates import Bools, Floats, Ints
from weirwatch_server.estimate.wording import some

EPOCH: Final = dt.date(1970, 1, 1)
CONTEXT_DAYS: Final = 45  # kept on either side of the chosen days, as evidence only
MAX_YEARS: Final = 40
NEARBY_DAYS: Final = 14
MAX_EDGE_DAYS: Final = 90
ONE_SEASON_DAYS: Final = 400
OFF_SEASON_DAYS: Final = 60


def as_date(number: float) -> dt.date:
    return EPOCH + dt.timedelta(days=int(number))


@dataclass(frozen=True)
class Calendar:
    first: int  # days since 1970
    days: int
    chosen: slice  # the days that are reported
    record: Floats  # spans: time outside them is neither watched nor missed

    def date(self, day: int) -> dt.date:
        return as_date(self.first + day)

    @property
    def is_chosen(self) -> Bools:
        flags = np.zeros(self.days, bool)
        flags[self.chosen] = True
        return flags

    @property
    def week(self) -> Ints:
        """Of each day, counted from 0. Weeks start on Monday."""
        weeks = (self.first + np.arange(self.days) + 3) // 7
        return np.asarray(weeks - weeks[0])

    @property
    def numbers(self) -> Ints:
        """Each day, counted from 1970."""
        return self.first + np.arange(self.days)

    def in_record(self) -> Floats:
        """The share of each day."""
        return np.asarray(spans.hourly_share(self.record, self.first, self.days).mean(axis=1))

    def covers(self, day: Ints) -> Bools:
        return (day >= 0) & (day < self.days)


def span_rows(table: pd.DataFrame) -> Floats:
    if not len(table):
        return spans.NEVER
    rows = np.column_stack([spans.seconds(table["start"]), spans.seconds(table["end"])])
    if (backwards := rows[:, 1] < rows[:, 0]).any():
        start = table["start"].iloc[int(backwards.argmax())]
        raise InputError(f"the span that starts at {start} ends before it starts")
    return rows


def _evidence(tables: CounterTables) -> Floats:
    """The spans in which the tables show that something was counting."""
    times = spans.seconds(tables.passages["time"])
    dates = np.r_[
        spans.day_numbers(tables.daily["date"]), spans.day_numbers(tables.periods["start"])
    ]
    if len(tables.watched):
        seen = np.column_stack([times, times + 1e-3])
    else:
        seen, dates = spans.NEVER, np.r_[dates, times // DAY]
    whole = np.unique(dates)[:, None] * DAY + np.array([0.0, DAY])
    return np.concatenate([seen, whole, span_rows(tables.watched)])


def _with_edge_outages(low: float, high: float, tables: CounterTables) -> tuple[float, float]:
    """A season that a flood cut short still includes the flood."""
    gaps = spans.union(span_rows(tables.outages), span_rows(tables.breaches))
    near = gaps[(gaps[:, 1] >= low - NEARBY_DAYS * DAY) & (gaps[:, 0] <= high + NEARBY_DAYS * DAY)]
    if not len(near):
        return low, high
    reach = MAX_EDGE_DAYS * DAY
    return min(low, max(near.min(), low - reach)), max(high, min(near.max(), high + reach))


def off_seasons(tables: CounterTables) -> Floats:
    """In a record of several years, the long silences that no outage accounts for."""
    known = spans.union(_evidence(tables), span_rows(tables.outages), span_rows(tables.breaches))
    if not len(known) or np.ptp(known) <= ONE_SEASON_DAYS * DAY:
        return spans.NEVER
    silences = np.column_stack([known[:-1, 1], known[1:, 0]])
    return silences[silences[:, 1] - silences[:, 0] > OFF_SEASON_DAYS * DAY]


def make_calendar(tables: CounterTables, settings: CounterSettings, notes: list[str]) -> Calendar:
    start = (settings.start - EPOCH).days * DAY if settings.start else -np.inf
    end = ((settings.end - EPOCH).days + 1) * DAY if settings.end else np.inf
    evidence = _evidence(tables)
    if not len(evidence):
        raise NotEstimableError(
            "there are no passages, daily counts or sampled periods to estimate from"
        )
    whole = f"{as_date(evidence.min() // DAY)} to {as_date((evidence.max() - 1e-4) // DAY)}"
    context = start - CONTEXT_DAYS * DAY, end + CONTEXT_DAYS * DAY
    evidence = evidence[(evidence[:, 1] > context[0]) & (evidence[:, 0] < context[1])]
    low, high = np.inf, -np.inf
    if len(evidence):
        low, high = _with_edge_outages(evidence.min(), evidence.max(), tables)
        low, high = max(low, context[0]), min(high, context[1])
    if low >= end or high <= start:
        raise NotEstimableError(f"nothing was counted on the chosen days; the record is {whole}")
    closed = spans.NEVER
    if len(tables.watched) or len(tables.daily) or len(tables.periods):
        closed = spans.common(off_seasons(tables), np.array([[low, high]], float))
    else:
        # Passages without spans: quiet time counts as watched, out to the days asked for.
        low = min(low, start) if low - start <= 366 * DAY else low
        high = max(high, end) if end - high <= 366 * DAY else high
    first, last = int(low // DAY), int(np.ceil(high / DAY)) - 1
    if last - first > MAX_YEARS * 366:
        raise InputError(f"the record runs from {whole}, over {MAX_YEARS} years; check its dates")
    chosen = slice(int(max(start / DAY - first, 0)), int(min(end / DAY, last + 1) - first))
    record = spans.common(np.array([[low, high]], float), spans.outside(closed))
    if not ((record[:, 1] > start) & (record[:, 0] < end)).any():
        raise NotEstimableError("nothing was counted on the chosen days: they lie between seasons")
    if len(closed := closed[(closed[:, 1] > start) & (closed[:, 0] < end)]):
        between = some((f"{as_date(a // DAY)} to {as_date(b // DAY)}" for a, b in closed), 3)
        notes.append(f"Nothing is counted or filled between seasons: {between}.")
    calendar = Calendar(first, last - first + 1, chosen, record)
    covered = calendar.date(chosen.start), calendar.date(chosen.stop - 1)
    if covered != (settings.start or covered[0], settings.end or covered[1]):
        notes.append(
            f"The record covers only {covered[0]} to {covered[1]} of the days asked for. "
            "Fish that passed outside it are not in the estimate."
        )
    if chosen.stop - chosen.start > ONE_SEASON_DAYS:
        notes.append(
            f"The total spans more than a year ({covered[0]} to {covered[1]}). "
            "Choose a first and a last day to estimate one season."
        )
    return calendar


@dataclass(frozen=True)
class Condition:
    """One measured quantity, such as flow, as daily means."""

    day: Ints  # since 1970
    value: Floats

    def on(self, day: Ints) -> Floats:
        return np.interp(day, self.day, self.value)

    def known(self, day: Ints) -> Bools:
        """Whether it was measured within three days."""
        after = np.searchsorted(self.day, day + 3, side="right")
        return np.asarray(after > np.searchsorted(self.day, day - 3))


def daily_conditions(table: pd.DataFrame) -> dict[str, Condition]:
    found = {}
    day = spans.day_numbers(table["date"])
    for name in table.select_dtypes("number") if len(table) else ():
        values = table[name].to_numpy(float, na_value=np.nan)
        if (given := np.isfinite(values)).any():
            days, index = np.unique(day[given], return_inverse=True)
            means = np.bincount(index, values[given]) / np.bincount(index)
            found[str(name)] = Condition(days, means)
    return found

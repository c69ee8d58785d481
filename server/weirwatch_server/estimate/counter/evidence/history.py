"""Other years at the site: when their fish ran, and how many there were."""

from dataclasses import dataclass
from typing import Final

import numpy as np
import pandas as pd

from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.counter.evidence.calendar import (
    MAX_YEARS,
    OFF_SEASON_DAYS,
    ONE_SEASON_DAYS,
    Calendar,
    off_seasons,
    span_rows,
)
from weirwatch_server.estimate.counter.evidence.periods import whole_days
from weirwatch_server.estimate.counter.evidence.spans import DAY
from weirwatch_server.estimate.counter.evidence.uptime import WHOLE_DAY
from weirwatch_server.estimate.counter.tables import CounterTables
from weirwatch_server.estimate.replicates import Bools, Floats, Ints

MOST_MISSED: Final = 0.3  # of a usual run, for a year to show when fish run
LEAST_FISH: Final = 20
LEAST_DAYS: Final = 7
SMOOTH_DAYS: Final = 9.0
EDGE_DAYS: Final = 4
CUT_SHORT: Final = 0.25  # a record that ends on such a share of its peak missed some of the run
YEAR: Final = 365.25


def edge_share(count: Floats) -> float:
    """The last days' mean count, as a share of the busiest week's."""
    week = np.convolve(count, np.ones(7)).max() / min(len(count), 7)
    return float(count[-EDGE_DAYS:].mean() / week) if week > 0 else 1.0


@dataclass(frozen=True)
class OtherRuns:
    """Other years' counts on this year's days, oldest first, with their holes filled."""

    back: Ints  # how many years before this one
    counts: Floats  # years by days, with any margin
    totals: Floats  # without the margin


@dataclass(frozen=True)
class History:
    day: Ints  # since 1970, rising; only days that were watched
    count: Floats

    def _year(self, days: Ints) -> tuple[Floats, Bools] | None:
        """The counts on these days, and the days on which fish may have been missed."""
        rows = slice(*np.searchsorted(self.day, [days[0], days[-1] + 1]))
        day, count = self.day[rows], self.count[rows].clip(0)
        if len(day) < LEAST_DAYS:
            return None
        counts, missed = np.interp(days, day, count), ~np.isin(days, day)
        # A long silence parts two seasons. Each one's run fades beyond its first and last day.
        after = np.searchsorted(day, days)
        hole = np.r_[np.inf, np.diff(day), np.inf][after]
        outside = missed & (hole > OFF_SEASON_DAYS)
        counts[outside], missed[outside] = 0, False
        for own in np.split(
            np.arange(len(day)), np.flatnonzero(np.diff(day) > OFF_SEASON_DAYS) + 1
        ):
            for order, away in ((own, days - day[own[-1]]), (own[::-1], day[own[0]] - days)):
                beyond = outside & (away > 0)
                counts[beyond] += count[order][-EDGE_DAYS:].mean() * np.exp(
                    -away[beyond] / EDGE_DAYS
                )
                if count[own].sum() >= count.sum() / 2 and edge_share(count[order]) > CUT_SHORT:
                    missed |= beyond
        return counts, missed

    def runs(self, days: Ints, margin: int = 0, *, earlier_only: bool = False) -> OtherRuns:
        """The years that were counted through most of the run.

        Args:
            days: Consecutive days of this year, counted from 1970.
            margin: Further days to give at either end.
            earlier_only: Whether to leave out later years.
        """
        wide = np.arange(days[0] - margin, days[-1] + margin + 1)
        core, found = slice(margin, margin + len(days)), []
        for back in range(MAX_YEARS, 0 if earlier_only else -MAX_YEARS - 1, -1):
            year = self._year(wide - round(back * YEAR)) if back else None
            if year and year[0][core].sum() >= LEAST_FISH and (~year[1][core]).sum() >= LEAST_DAYS:
                found.append((back, *year))
        if not found:
            return OtherRuns(np.zeros(0, np.int64), np.zeros((0, len(wide))), np.zeros(0))
        backs, counts, missed = map(np.array, zip(*found, strict=True))
        totals, missed = counts[:, core].sum(axis=1), missed[:, core]
        usual = np.average(counts[:, core] / totals[:, None], 0, (~missed).mean(axis=1) ** 4)
        kept = missed @ usual <= MOST_MISSED
        return OtherRuns(backs[kept], counts[kept], totals[kept])

    def usual_shares(self, days: Ints) -> Floats | None:
        """The share of these days' fish that each usually has."""
        if not len((runs := self.runs(days)).back):
            return None
        near = np.exp(-(((days[:, None] - days) / SMOOTH_DAYS) ** 2) / 2)
        shares = near @ (runs.counts / runs.totals[:, None]).mean(axis=0) / near.sum(axis=1)
        return np.asarray(shares / shares.sum())


def _summed(day: Ints, count: Floats) -> History:
    """A day with any blank is left out."""
    days, index = np.unique(day, return_inverse=True)
    sums = np.bincount(index, count, len(days)).astype(float)
    return History(days[np.isfinite(sums)], sums[np.isfinite(sums)])


def _from_readings(tables: CounterTables, species: str) -> tuple[Ints, Floats]:
    """Only a record that was read almost in full says when one species ran."""
    passages, reviews = tables.passages, tables.reviews
    day = spans.day_numbers(passages["time"])
    if not len(day) or np.ptp(day) < 365 or passages["id"].isin(reviews["passage_id"]).mean() < 0.9:
        return np.zeros(0, np.int64), np.zeros(0)
    ours = reviews[reviews["species"] == species]
    net = (ours["up"] - ours["down"]).groupby(ours["passage_id"]).mean()
    days = np.arange(day.min(), min(day.max(), day.min() + MAX_YEARS * 366) + 1)
    days = days[~spans.holds(off_seasons(tables), (days + 0.5) * DAY)]
    counts = passages["id"].map(net).fillna(0).to_numpy(float)
    return np.r_[day, days], np.r_[counts, np.zeros(len(days))]


def whole_day_counts(daily: pd.DataFrame, outages: pd.DataFrame) -> pd.DataFrame:
    """A daily table as a history table: a day that any device did not count whole is blank."""
    day = spans.day_numbers(daily["date"])
    dark = spans.holds(spans.union(span_rows(outages)), (day + 0.5) * DAY)
    whole = (daily["operating_fraction"].to_numpy() >= WHOLE_DAY) & ~dark
    days, index = np.unique(day, return_inverse=True)
    counts = np.bincount(index, np.where(whole, daily["count"].to_numpy(float), np.nan), len(days))
    return pd.DataFrame({"date": days.astype("datetime64[D]"), "count": counts.astype(float)})


def make_history(
    tables: CounterTables, periods: pd.DataFrame, calendar: Calendar, species: str
) -> History:
    """From the history table, and from the counts of the days before those that were asked for.

    Later years of the counts are not used, so that a season's estimate stays as it was made.
    """
    chosen = calendar.numbers[calendar.chosen]
    if len(chosen) > ONE_SEASON_DAYS:
        return History(np.zeros(0, np.int64), np.zeros(0))
    daily = tables.daily
    if len(periods) and (first := int(spans.day_numbers(periods["start"]).min())) < chosen[0]:
        first = max(first, chosen[0] - MAX_YEARS * 366)
        sampled = whole_days(periods, first, chosen[0] - first)
        sampled = sampled[~sampled["date"].isin(daily["date"])]
        daily = pd.concat([daily, sampled]) if len(daily) else sampled
    counted = whole_day_counts(daily, tables.outages)
    day, count = _from_readings(tables, species)
    count[spans.holds(spans.union(span_rows(tables.outages)), (day + 0.5) * DAY)] = np.nan
    day, count = np.r_[day, spans.day_numbers(counted["date"])], np.r_[count, counted["count"]]
    given = spans.day_numbers(tables.history["date"])
    spare = ~np.isin(day, given) & (day < chosen[0])
    day, count = np.r_[given, day[spare]], np.r_[tables.history["count"].to_numpy(), count[spare]]
    other = ~np.isin(day, chosen)
    return _summed(day[other], count[other])

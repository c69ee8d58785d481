"""Other years at the site: when their fish ran, and so how much of this run is still to come."""

from dataclasses import dataclass
from typing import Final

import numpy as np

from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.counter.evidence.calendar import (
    MAX_YEARS,
    ONE_SEASON_DAYS,
    Calendar,
    off_seasons,
    span_rows,
)
from weirwatch_server.estimate.counter.evidence.spans import DAY
from weirwatch_server.estimate.counter.tables import CounterTables
from weirwatch_server.estimate.replicates import Floats, Ints

WHOLE_DAY: Final = 0.9
WELL_WATCHED: Final = 0.7  # of its days, for a year to show when fish run
LEAST_FISH: Final = 20
SMOOTH_DAYS: Final = 9.0
# Years differ by about this much in the log odds of having passed, until a site's own say more.
USUAL_SPREAD: Final = 0.5
USUAL_YEARS: Final = 2


@dataclass(frozen=True)
class History:
    day: Ints  # since 1970, rising; only days that were watched
    count: Floats

    def years(self, days: Ints, *, earlier_only: bool = False) -> Floats:
        """Years by days: each well-watched year's counts on these days of the calendar."""
        found = []
        for back in (
            range(1 if earlier_only else -MAX_YEARS, MAX_YEARS + 1) if len(self.day) else ()
        ):
            then = days - round(back * 365.25)
            if back and np.isin(then, self.day).mean() >= WELL_WATCHED:
                counts = np.interp(then, self.day, self.count).clip(0)
                found += [counts] * int(counts.sum() >= LEAST_FISH)
        return np.array(found).reshape(-1, len(days))

    def usual_shares(self, days: Ints) -> Floats | None:
        """The share of these days' fish that each usually has."""
        if not len(years := self.years(days)):
            return None
        near = np.exp(-(((days[:, None] - days) / SMOOTH_DAYS) ** 2) / 2)
        shares = near @ (years / years.sum(axis=1, keepdims=True)).mean(axis=0) / near.sum(axis=1)
        return np.asarray(shares / shares.sum())

    def still_to_come(
        self, days: Ints, passed: int, size: int, rng: np.random.Generator
    ) -> tuple[float, Floats] | None:
        """Fish to come for each that passed in the first `passed` days, and draws of it."""
        years = self.years(days, earlier_only=True)
        odds = np.log((years[:, passed:].sum(axis=1) + 0.5) / (years[:, :passed].sum(axis=1) + 0.5))
        if len(odds) < 2 or not -4 < odds.mean() < 3:
            return None
        freedom = len(odds) - 1 + USUAL_YEARS
        variance = (odds.var() * len(odds) + USUAL_YEARS * USUAL_SPREAD**2) / freedom
        drawn = np.sqrt(variance * (1 + 1 / len(odds))) * rng.standard_t(freedom, size)
        return float(np.exp(odds.mean())), np.exp(odds.mean() + drawn.clip(-5, 5))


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


def make_history(tables: CounterTables, calendar: Calendar, species: str) -> History:
    """From the history table, and from the years of the counts that were not asked for."""
    if calendar.chosen.stop - calendar.chosen.start > ONE_SEASON_DAYS:
        return History(np.zeros(0, np.int64), np.zeros(0))
    daily = tables.daily
    day, count = _from_readings(tables, species)
    whole = daily["operating_fraction"].to_numpy() >= WHOLE_DAY
    day = np.r_[day, spans.day_numbers(daily["date"])]
    count = np.r_[count, np.where(whole, daily["count"].to_numpy(), np.nan)]
    dark = spans.holds(spans.union(span_rows(tables.outages)), (day + 0.5) * DAY)
    given = spans.day_numbers(tables.history["date"])
    spare = ~np.isin(day, given)
    day = np.r_[given, day[spare]]
    count = np.r_[tables.history["count"].to_numpy(), np.where(dark, np.nan, count)[spare]]
    other = ~np.isin(day, calendar.numbers[calendar.chosen])
    return _summed(day[other], count[other])

"""Where the trials fall: which are of this season, and which days of the run they leave unseen."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Final

import numpy as np

from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.replicates import Bools, Floats, Ints
from weirwatch_server.estimate.varying_rate.terms import Term, date_term, year_term
from weirwatch_server.estimate.wording import counted

SAME_SEASON_DAYS: Final = 90  # a trial farther than this from the run is of another year
ONE_SEASON_DAYS: Final = 400
NEAR_DAYS: Final = 14  # a trial speaks for the days this near it
EDGE_DAYS: Final = 5  # but only this far beyond the first and the last
UNSEEN_SHARE: Final = 0.2
UNSEEN_DOUBT: Final = 0.7
_YEAR: Final = 365.25


@dataclass(frozen=True)
class Schedule:
    """The dates of the trials, beside those of the run. Dates are days since 1970."""

    trial_days: Ints
    days: Ints
    fish: Floats  # by day, never negative; none on days that are not reported
    own: Bools  # by trial: whether it is of a season that is being estimated
    year: Ints  # of each trial, and then of each day
    place: Floats  # of the same, from 0 to 1 through the season; NaN in other years

    def terms(self, chance: float) -> list[Term]:
        """Year, if there are several; and date, with this prior probability of mattering.

        The probability grows with the share of the run that no trial is near. With no trial of the
        season at all, its level stands for its dates too.
        """
        years = [year_term(self.year)] if np.ptp(self.year) else []
        if not self.own.any():
            return years
        unseen = _unseen_shares(self.trial_days[self.own], self.days, self.fish).sum()
        chance += (1 - chance) * unseen * UNSEEN_DOUBT
        return [date_term(self.place, self.fish, chance), *years]

    def cautions(self, name: str, unit: tuple[str, str], doubt: float) -> Iterator[Caution]:
        """What to tell the user.

        Args:
            name: Of the rate.
            unit: The word for one trial, and for several.
            doubt: The share by which a day's fish may be off where no trial checks the rate.
        """
        own, others = self.trial_days[self.own], int(np.sum(~self.own))
        if not len(own):
            yield Caution(
                f"No {unit[0]} falls in this season, so the {name} is borrowed from "
                f"{counted(others, *unit)} of other years. The interval allows for years to "
                "differ, but nothing shows by how much this one does.",
                share=2 * doubt,
            )
            return
        if others:
            yield Caution(
                f"The {name} rests on this season's {counted(len(own), *unit)}. Other years' "
                f"{counted(others, *unit)} count only as a prior, since years differ.",
                share=doubt / (1 + len(own)),
            )
        yield from span_cautions(own, self.days, self.fish, name, unit, doubt)


def _unseen_shares(tried: Ints, days: Ints, fish: Floats) -> Floats:
    """Of the fish: well before the first day tried, well after the last, and between them."""
    early, late = days < tried.min() - EDGE_DAYS, days > tried.max() + EDGE_DAYS
    between = (days_from(tried, days) > NEAR_DAYS) & ~early & ~late
    return np.asarray([fish[part].sum() / max(fish.sum(), 1) for part in (early, late, between)])


def _bunched(
    tried: Ints, days: Ints, fish: Floats, name: str, unit: tuple[str, str], doubt: float
) -> Iterator[Caution]:
    """Where half the run has a fifth or less of the measurements. `tried` is in order."""
    few = len(tried) // 5
    last, first = tried[-few - 1], tried[few]
    for side, edge, part in (("after", last, days > last), ("before", first, days < first)):
        share = fish[part].sum() / max(fish.sum(), 1)
        if few and share >= 0.5:
            count = np.sum(tried > edge if side == "after" else tried < edge)
            yield Caution(
                f"The {unit[1]} barely span the run: {share:.0%} of the fish passed {side} "
                f"{np.datetime64(int(edge), 'D')}, with only {count:,} of the {len(tried):,} "
                f"{unit[1]}. The {name} is poorly known on those days.",
                share=doubt * share / 2,
            )


def span_cautions(
    tried: Ints, days: Ints, fish: Floats, name: str, unit: tuple[str, str], doubt: float
) -> Iterator[Caution]:
    """A warning if a fifth of the fish passed far from any day on which the rate was measured.

    Failing that, one if the measurements are bunched at one end of the run.

    Args:
        tried: The days of the measurements, since 1970; at least one.
        days: Those of the season.
        fish: On each of them, never negative.
        name: Of the rate.
        unit: The word for one measurement, and for several.
        doubt: The share by which a day's fish may be off where nothing checks the rate.
    """
    shares = _unseen_shares(tried, days, fish)
    if shares.sum() < UNSEEN_SHARE:
        yield from _bunched(np.sort(tried), days, fish, name, unit, doubt)
        return
    first, last = (np.datetime64(int(day), "D") for day in (tried.min(), tried.max()))
    places = (
        f"well before the first, on {first}",
        f"well after the last, on {last}",
        f"more than {NEAR_DAYS} days from any",
    )
    where = ", or ".join(text for text, share in zip(places, shares, strict=True) if share > 0.02)
    yield Caution(
        f"The {unit[1]} do not span the run: {shares.sum():.0%} of the fish passed {where}. "
        f"If the {name} was different then, the estimate is off, perhaps by more than its "
        "interval allows.",
        share=doubt * shares.sum(),
    )


def days_from(tried: Ints, days: Ints) -> Ints:
    """For each day, the number of days to the nearest of those tried."""
    tried = np.unique(tried)
    after = np.searchsorted(tried, days)
    sides = tried[np.array([after - 1, after]).clip(0, len(tried) - 1)]
    return np.asarray(np.abs(sides - days).min(axis=0))


def _years(every: Ints, days: Ints, fish: Floats) -> Ints:
    """In a record of several seasons, they turn in the month that has the fewest fish."""
    by_day = np.bincount((days % _YEAR).astype(np.int64), fish, 366)
    nearby = np.convolve(np.tile(by_day, 3), np.hanning(181), "same")[366:732]
    return np.asarray((every - np.argmin(nearby)) // _YEAR, np.int64)


def make_schedule(trial_days: Ints, days: Ints, fish: Floats) -> Schedule:
    """Sorts trials into seasons.

    Args:
        trial_days: The day of each trial, since 1970.
        days: The days to predict, in order.
        fish: Counted on each of them, and 0 on days that are not reported.
    """
    fish = np.abs(fish)
    weight = fish + 1e-9
    running = weight.cumsum() / weight.sum()
    first, last = days[np.searchsorted(running, [0.005, 0.995])]
    every = np.r_[trial_days, days]
    busy = weight > 1e-9 * fish.any()
    lull = days_from(days[busy], np.arange(first, last + 1)).max()
    if last - first > ONE_SEASON_DAYS or lull > SAME_SEASON_DAYS:
        year = _years(every, days, weight)
        own = np.isin(year[: len(trial_days)], year[len(trial_days) :][busy])
    else:
        own = (trial_days >= first - SAME_SEASON_DAYS) & (trial_days <= last + SAME_SEASON_DAYS)
        away = (trial_days - (first + last) / 2) / _YEAR
        other = np.sign(away) * np.maximum(np.abs(away).round(), 1)
        year = np.r_[np.where(own, 0, other), np.zeros(len(days))].astype(np.int64)
    first, last = trial_days[own].min(initial=first), trial_days[own].max(initial=last)
    place = (every - first) / max(last - first, NEAR_DAYS)
    place[: len(own)][~own] = np.nan
    return Schedule(trial_days, days, fish, own, year, place)

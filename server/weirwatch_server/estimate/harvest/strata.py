"""Expands sampled days to all the days of their section, month and day type."""

import calendar
import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from weirwatch.errors import NotEstimableError
from weirwatch_server.estimate.harvest.daily import (
    MEASURES,
    Measured,
    day_totals,
    hourly_rates,
    spread,
)
from weirwatch_server.estimate.harvest.survey import HarvestSettings, Interview, SurveyDay
from weirwatch_server.estimate.replicates import Floats
from weirwatch_server.estimate.wording import counted, some

DayType = Literal["weekday", "weekend"]
Place = tuple[str, str, DayType]  # section, month, day type


@dataclass(frozen=True)
class Expanded:
    section: str
    month: str
    day_type: DayType
    days: int
    sampled: int
    interviews: int
    interviewed_hours: float
    total: Floats
    variance: Floats


def _period(day: dt.date, holidays: frozenset[dt.date]) -> tuple[str, DayType]:
    return f"{day:%Y-%m}", "weekend" if day.weekday() >= 5 or day in holidays else "weekday"


def span(days: Sequence[SurveyDay], settings: HarvestSettings) -> tuple[dt.date, dt.date]:
    first, last = min(day.date for day in days), max(day.date for day in days)
    month_end = last.replace(day=calendar.monthrange(last.year, last.month)[1])
    return settings.start or first.replace(day=1), settings.end or month_end


def expand(
    days: Sequence[SurveyDay], settings: HarvestSettings, warnings: list[str]
) -> list[Expanded]:
    """Every stratum of the span, with those that were never sampled."""
    start, end = span(days, settings)
    holidays, closed = frozenset(settings.holidays), frozenset(settings.closed)
    dates = (start + dt.timedelta(n) for n in range((end - start).days + 1))
    sizes = Counter(_period(date, holidays) for date in dates if date not in closed)
    sampled: dict[Place, list[SurveyDay]] = defaultdict(list)
    for day in sorted(days, key=lambda day: day.date):
        sampled[day.section, *_period(day.date, holidays)].append(day)
    lenders = _Lenders(sampled)
    strata = [
        _expand((section, *period), size, sampled.get((section, *period), []), lenders, settings)
        for section in dict.fromkeys(day.section for day in days)
        for period, size in sorted(sizes.items())
    ]
    if bare := [day for day in days if any(day.counts) and not day.interviews]:
        warnings.append(
            f"On {counted(len(bare), 'day')} anglers were counted and none interviewed, so catch "
            f"rates come from like days: {some((f'{d.section} {d.date}' for d in bare), 4)}."
        )
    return _lend_variances(strata, warnings)


class _Lenders:
    """Rates for a day with no interview: from its stratum, month, section or the whole survey."""

    def __init__(self, sampled: dict[Place, list[SurveyDay]]) -> None:
        self.pools: dict[tuple[str, ...], list[Interview]] = defaultdict(list)
        self.rates: dict[tuple[str, ...], Floats] = {}
        for place, days in sampled.items():
            for width in range(4):
                self.pools[place[:width]] += [one for day in days for one in day.interviews]
        if not self.pools[()]:
            raise NotEstimableError("there is no usable interview on any day that has a count")

    def __call__(self, place: Place) -> Measured:
        pool = next(place[:width] for width in (3, 2, 1, 0) if self.pools[place[:width]])
        if pool not in self.rates:
            self.rates[pool] = hourly_rates(self.pools[pool]).value
        return Measured(self.rates[pool], np.array([np.nan] * (len(MEASURES) - 1) + [0]))


def _expand(
    place: Place, size: int, days: list[SurveyDay], lenders: _Lenders, settings: HarvestSettings
) -> Expanded:
    interviews = [one for day in days for one in day.interviews]
    hours = sum(one.hours * one.anglers for one in interviews)
    count, nothing = len(days), np.zeros(len(MEASURES))
    if not days:
        return Expanded(*place, size, 0, 0, 0, nothing, nothing)
    systematic = settings.systematic_interviews
    daily = [
        day_totals(
            day, hourly_rates(day.interviews, systematic) if day.interviews else lenders(place)
        )
        for day in days
    ]
    values, within = np.array([d.value for d in daily]), np.array([d.variance for d in daily])
    between = spread(values, settings.systematic_days)
    # The spread between days holds the error within them too, so it bounds one that is unknown.
    within = np.where(np.isnan(within), between, within)
    variance = size / count * ((size - count) * between if size > count else 0)
    variance += size / count * within.sum(axis=0)
    # A borrowed rate adds no evidence, and makes the days look more alike than they are.
    if own := sum(bool(day.interviews) or not any(day.counts) for day in days):
        variance[:-1] *= count / own
    return Expanded(
        *place, size, count, len(interviews), hours, size * values.mean(axis=0), variance
    )


def _lend_variances(strata: list[Expanded], warnings: list[str]) -> list[Expanded]:
    """A stratum with one sampled day takes the relative spread between the others' days."""
    lone = [one for one in strata if np.isnan(one.variance).any()]
    if not lone:
        return strata
    known = [one for one in strata if one.sampled > 1]
    if not known:
        raise NotEstimableError(
            "no section has two sampled days of one month and day type, so there is no variance"
        )
    squares = sum(one.total**2 for one in known) * np.ones(len(MEASURES))
    spreads = sum(one.variance * one.sampled for one in known)
    relative = np.where(squares > 0, spreads / squares.clip(1e-12), 1.0)
    names = some((f"{one.section} {one.month} {one.day_type}s" for one in lone), 4)
    warnings.append(f"One day was sampled, so the variance is borrowed, in: {names}.")
    return [
        replace(
            one, variance=np.where(np.isnan(one.variance), relative * one.total**2, one.variance)
        )
        for one in strata
    ]

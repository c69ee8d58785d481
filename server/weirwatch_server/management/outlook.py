"""Where a run stands against its goal and its earlier years. It holds nothing that is private."""

import datetime as dt
from dataclasses import dataclass
from statistics import median
from typing import Final, Literal

from sqlalchemy.orm import Session

from weirwatch_server.estimate.counter.goal import (
    Goal,
    GoalChance,
    estimate_chance,
    forecast_chance,
)
from weirwatch_server.estimate.counter.outcome import EarlierYear, Outcome
from weirwatch_server.estimate.replicates import Interval
from weirwatch_server.management.settings import goal_of, management_of
from weirwatch_server.seasons.estimates.published import Published, published
from weirwatch_server.store.models import Season

Stage = Literal["forecast", "counting", "complete"]
USUALLY_OVER: Final = 0.98  # of earlier years' fish, by the last day counted


@dataclass(frozen=True)
class OutlookDay:
    """A day's fish, and the running total with its limits."""

    date: dt.date
    fish: float
    cumulative: float
    low: float
    high: float
    counted: bool  # False if it was filled


@dataclass(frozen=True)
class Outlook:
    """A run, for a manager. Amounts are in fish, and intervals are at `level`.

    Attributes:
        version: The number of the final version, or None while the figures are preliminary.
        stage: `forecast` while there is one, `complete` once the run is over, and `counting`
            where it goes on but cannot be forecast.
        so_far: The escapement up to the last of `days`.
        ends: The last day of the season.
        earlier: Earlier years' running totals, from the date of the first of `days`. Newest first.
        chance: None with no goal, and at the stage `counting`.
    """

    river: str
    site: str
    season: str
    species: str
    run: str
    simulated: bool
    version: int | None
    stage: Stage
    level: float
    so_far: Interval
    forecast: Interval | None
    ends: dt.date
    days: list[OutlookDay]
    earlier: list[EarlierYear]
    goal: Goal | None
    goal_source: str
    chance: GoalChance | None

    @property
    def as_of(self) -> dt.date:
        """The last day counted."""
        return self.days[-1].date

    @property
    def earlier_by_now(self) -> list[float]:
        """Each earlier year's running total on that day of the year."""
        return _by_day(self.earlier, (self.as_of - self.days[0].date).days)


def _by_day(years: list[EarlierYear], place: int) -> list[float]:
    return [year.cumulative[min(place, len(year.cumulative) - 1)] for year in years]


def is_complete(found: Published, own: Outcome) -> bool:
    """Whether the estimate is of the whole run, and not of a part of it so far."""
    result, last = own.result, own.settings.end or own.result.end
    if found.version or result.end >= last or (found.whole and found.whole.result.end > result.end):
        return True
    # In an estimate that 0.1.0 stored, earlier years may stop at the last day counted.
    place = (result.end - result.start).days
    longer = [year for year in own.earlier if len(year.cumulative) > place + 1]
    if result.forecast or not longer:
        return False
    passed = zip(_by_day(longer, place), longer, strict=True)
    return median(fish / year.cumulative[-1] for fish, year in passed) >= USUALLY_OVER


def season_outlook(db: Session, season: Season, found: Published | None = None) -> Outlook | None:
    """Of what is published for the season, or of `found`. None while there is no estimate."""
    found, row = found or published(db, season), management_of(db, season)
    if found.own is None or not found.own.result.days:
        return None
    result, goal, complete = found.own.result, goal_of(row), is_complete(found, found.own)
    forecast, chance = None if complete else result.forecast, None
    if goal and complete:
        chance = estimate_chance(result, goal)
    elif goal and forecast:
        chance = forecast_chance(forecast, goal)
    return Outlook(
        river=season.site.river.name,
        site=season.site.name,
        season=season.name,
        species=result.species,
        run=found.run,
        simulated=season.simulated or result.simulated,
        version=found.version.number if found.version else None,
        stage="complete" if complete else "forecast" if forecast else "counting",
        level=result.level,
        so_far=Interval(result.estimate, result.se, result.low, result.high),
        forecast=forecast and Interval(forecast.estimate, forecast.se, forecast.low, forecast.high),
        ends=season.end,
        days=[
            OutlookDay(
                d.date,
                d.estimate,
                d.cumulative,
                d.cumulative_low,
                d.cumulative_high,
                counted=d.method in ("counted", "expanded"),
            )
            for d in result.days
        ],
        earlier=found.own.earlier,
        goal=goal,
        goal_source=row.goal_source,
        chance=chance,
    )

"""Which days of a trap's record hold the young of one brood year."""

import datetime as dt
from dataclasses import replace
from typing import Final

from weirwatch.errors import NotEstimableError
from weirwatch_server.estimate.season_years import quiet_day
from weirwatch_server.estimate.trap.season import TrapSeason, TrapSettings

ONE_SEASON_DAYS: Final = 400


def between_broods(season: TrapSeason) -> dt.date:
    """The middle of the time of year when the trap catches next to nothing, as a day of 2001."""
    caught = sorted((sum(sample.catch.values()), sample.end.date()) for sample in season.samples)
    spare, busy = 0.02 * sum(fish for fish, _ in caught), []
    for fish, day in caught:
        spare -= fish
        busy += [day] * (spare < 0)
    return dt.date(2001, 1, 1) + dt.timedelta(days=quiet_day(busy))


def of_brood(season: TrapSeason, settings: TrapSettings, year: int) -> TrapSettings:
    """The settings, with the days of brood `year` where the catch holds several seasons.

    A brood's twelve months begin in its parents' year, when the trap catches least. A first or
    last day that the settings give is kept.

    Raises NotEstimableError if the trap did not fish in that brood's time.
    """
    days = sorted(sample.end.date() for sample in season.samples)
    if not days or (settings.start and settings.end):
        return settings
    within = [day for day in days if (settings.start or day) <= day <= (settings.end or day)]
    if within and (within[-1] - within[0]).days > ONE_SEASON_DAYS:
        turn = between_broods(season)
        first, last = turn.replace(year=year), turn.replace(year=year + 1) - dt.timedelta(days=1)
        start, end = settings.start or first, settings.end or last
        if any(start <= day <= end for day in days):
            return replace(settings, start=start, end=end)
    # Yearlings leave in the second spring after their parents spawned.
    elif not within or (within[-1].year >= year and within[0].year <= year + 2):
        return settings
    raise NotEstimableError(
        f"the catch runs from {days[0]} to {days[-1]}, and has no day of brood year {year}"
    )

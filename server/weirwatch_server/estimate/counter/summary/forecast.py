"""The whole run, from the count so far, earlier years and a pre-season forecast."""

from typing import Final

import numpy as np

from weirwatch_server.estimate.counter.evidence.calendar import EPOCH, as_date
from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.evidence.tally import Tally
from weirwatch_server.estimate.counter.forecast.result import Forecast, ForecastPart
from weirwatch_server.estimate.counter.forecast.run_size import RunSize, expected_size
from weirwatch_server.estimate.counter.forecast.run_timing import (
    LEAST_YEARS,
    MARGIN_DAYS,
    Unseen,
    possible_seasons,
    predict_gap,
)

OVER: Final = 0.02  # with less of the run to come, usually and by this season's count, it is over
MOST_DAYS_AHEAD: Final = 366


def _parts(timing: Unseen, size: RunSize, passed: float) -> list[ForecastPart]:
    """Timing and size are weighted by the inverse of their variances in log fish."""
    low, high = np.log(passed + 0.5 + timing.quantile(np.array([0.16, 0.84])))
    weight = float(size.error**2 / (size.error**2 + ((high - low) / 2) ** 2))
    others = (ForecastPart(s, fish, w * (1 - weight)) for s, (fish, w) in size.sources.items())
    return [ForecastPart("timing", passed + timing.median, weight), *others]


def make_forecast(season: Season, tally: Tally) -> Forecast | None:
    """None unless the last day asked for lies ahead, and earlier years say that fish will come."""
    calendar, settings = season.calendar, season.settings
    counted = calendar.numbers[calendar.chosen]
    ahead = (settings.end - EPOCH).days - counted[-1] if settings.end else 0
    if not 0 < ahead <= MOST_DAYS_AHEAD:
        if settings.preseason and not settings.end:
            season.notes.append("A forecast needs the season's last day, so none is made.")
        return None
    days = np.arange(counted[0], counted[-1] + ahead + 1)
    earlier = season.history.runs(days, MARGIN_DAYS, earlier_only=True)
    if len(earlier.back) < LEAST_YEARS:
        if settings.preseason or len(season.tables.history):
            season.notes.append(
                f"A forecast needs {LEAST_YEARS} earlier seasons that were counted through most "
                f"of the run, and there {'is 1' if len(earlier.back) else 'are none'}."
            )
        return None
    year = (settings.start or as_date(days[0])).year
    stated = {
        **settings.earlier_preseason,
        **({year: settings.preseason} if settings.preseason else {}),
    }
    size = expected_size(year - earlier.back, earlier.totals, year, stated)

    fish = tally.fish.sum(axis=0)[calendar.chosen]
    passed, seasons = float(fish.sum()), possible_seasons(earlier.counts)
    count, watched = np.pad([fish.clip(0), np.ones(len(fish))], ((0, 0), (0, ahead)))
    timing = predict_gap(seasons, count, watched, np.flatnonzero(watched == 0), np.ones(ahead))
    rest = timing.given(size, passed)
    usual = seasons[:, -ahead:].sum() / seasons.sum()
    if usual < OVER and rest.median <= OVER * max(passed, 0):
        return None
    # What is to come is inferred from the count, and shares a part of its error.
    parts, so_far = _parts(timing, size, max(passed, 0)), tally.total(tally.replicates)
    relative = (so_far / passed).clip(0) if passed >= 1 else 1.0
    drawn = rest.draw(tally.size, tally.generator("forecast")) * relative ** parts[0].weight
    years = len(earlier.back)
    return Forecast.from_draws(passed + rest.median, so_far + drawn, settings.level, parts, years)

"""A finished tally, as the result that users see."""

from collections.abc import Iterator
from typing import Final

import numpy as np

from weirwatch_server.estimate.cautions import Caution, ranked
from weirwatch_server.estimate.counter.evidence.calendar import EPOCH
from weirwatch_server.estimate.counter.evidence.diel import Exposure
from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.evidence.spans import day_numbers
from weirwatch_server.estimate.counter.evidence.tally import Tally
from weirwatch_server.estimate.counter.missed.gaps import is_filled
from weirwatch_server.estimate.counter.result import (
    CounterEstimate,
    Day,
    DayMethod,
    Effort,
    Kelts,
    NextStep,
    Rate,
    Timing,
    VarianceShare,
)
from weirwatch_server.estimate.counter.summary.file_warnings import sized
from weirwatch_server.estimate.counter.summary.forecast import make_forecast
from weirwatch_server.estimate.counter.summary.splits import make_splits
from weirwatch_server.estimate.replicates import Floats, Interval, bounds
from weirwatch_server.estimate.wording import COUNTED, is_bare_count

PERCENTS: Final = (10, 50, 90)
WIDE: Final = 1.0  # an interval's width, over the estimate
UNMEASURED: Final = 0.1  # for the size of a warning: how far off an unchecked count may be
_METHODS: Final[tuple[DayMethod, ...]] = ("breach", "filled", "expanded", "counted")


def _limits(estimate: Floats, replicates: Floats, level: float) -> tuple[Floats, Floats]:
    """Noise alone never takes a count below zero."""
    low, high = bounds(estimate, replicates, level)
    return np.where(estimate >= 0, low.clip(0), low), high


def _days(season: Season, tally: Tally, exposure: Exposure, replicates: Floats) -> list[Day]:
    chosen, level = season.calendar.chosen, season.settings.level
    fish = tally.fish.sum(axis=0)[chosen]
    periods = season.periods
    between = (exposure.watched_hours * (1 - periods.share)) @ exposure.rhythm * periods.days
    tests = (exposure.breached > 1e-9, is_filled(exposure), exposure.unseen + between > 1e-9)
    method = np.column_stack([*(t[:, chosen].any(axis=0) for t in tests), np.ones(len(fish))])
    size = np.abs(tally.fish).sum(axis=1) + 1e-9
    centred = replicates - replicates.mean(axis=1, keepdims=True)
    columns = (
        *(values.tolist() for values in (fish, *_limits(fish, replicates, level))),
        [_METHODS[code] for code in method.argmax(axis=1)],
        tally.raw.sum(axis=0)[chosen].tolist(),
        np.average(exposure.watched - between, 0, size)[chosen].round(9).tolist(),
        fish.cumsum().tolist(),
        *(values.tolist() for values in _limits(fish.cumsum(), replicates.cumsum(axis=0), level)),
        (centred @ centred.sum(axis=0) / (tally.size - 1)).tolist(),
    )
    rows = enumerate(zip(*columns, strict=True), chosen.start)
    return [Day(season.calendar.date(day), *row) for day, row in rows]


def _timing(days: list[Day], replicates: Floats, level: float) -> Iterator[Timing]:
    running = np.column_stack([[day.cumulative for day in days], replicates.cumsum(axis=0)])
    for percent in PERCENTS if running[-1, 0] > 0 else ():
        reached = (running >= running[-1] * percent / 100 - 1e-9).argmax(axis=0)
        low, high = bounds(reached[0], reached[1:].astype(float), level)
        yield Timing(percent, *(days[int(day)].date for day in (reached[0], low, high)))


def _below_weir(season: Season) -> float | None:
    redds, settings = season.tables.redds, season.settings
    day = day_numbers(redds["date"])
    rows = np.ones(len(day), bool)
    if settings.start:
        rows &= day >= (settings.start - EPOCH).days
    if settings.end:
        rows &= day <= (settings.end - EPOCH).days
    return float(redds["count"][rows].sum() * settings.fish_per_redd) if rows.any() else None


def _cautions(season: Season, tally: Tally, total: Interval) -> Iterator[str]:
    if total.estimate < -0.5:
        yield Caution("More fish went down than up. Check which way is upstream.", share=2)
    if is_bare_count(total.low, total.high) and total.estimate:
        text = (
            f"This total is {COUNTED}: no error with any chance in it was measured, so the "
            "interval has no width. That does not make the count exact."
        )
        yield Caution(text, share=UNMEASURED)
    elif total.high - total.low > WIDE * max(abs(total.estimate), 10):
        text = "The interval is wider than the estimate itself: the evidence is thin."
        yield Caution(text, (total.high - total.low) / 2)
    if not np.abs(tally.total(np.abs(tally.fish))) > 0:
        yield Caution(f"No {season.settings.species} was counted on these days.", share=1)


def make_result(
    season: Season,
    tally: Tally,
    exposure: Exposure,
    chance: Floats,
    *,
    rates: list[Rate],
    variance: list[VarianceShare],
    steps: list[NextStep],
    total: Interval | None = None,
    kelts: Kelts | None = None,
) -> CounterEstimate:
    """`total` is for a method with an interval of its own."""
    settings, calendar, readings = season.settings, season.calendar, season.readings
    replicates = tally.replicates[:, calendar.chosen].sum(axis=0)
    days = _days(season, tally, exposure, replicates)
    last = days[-1]
    if total is None:
        se = float(np.std(replicates.sum(axis=0) - last.cumulative, ddof=1))
        total = Interval(last.cumulative, se, last.cumulative_low, last.cumulative_high)
    splits, clip_share, run_starts = make_splits(season, tally, chance)
    forecast = make_forecast(season, tally)
    inside = calendar.is_chosen[season.events.day]
    read = inside[readings.event]
    by_ladder = tally.fish[:, calendar.chosen].sum(axis=1).tolist()
    notes = sized(season.notes, any_gap=any(day.method != "counted" for day in days))
    return CounterEstimate(
        species=settings.species,
        method=settings.method,
        level=settings.level,
        seed=settings.seed,
        start=days[0].date,
        end=last.date,
        estimate=total.estimate,
        se=total.se,
        low=total.low,
        high=total.high,
        ledger=tally.ledger(),
        parts=tally.parts,
        days=days,
        ladders=dict(zip(season.site.ladders, by_ladder, strict=True)),
        splits=splits,
        clip_share=clip_share,
        timing=list(_timing(days, replicates, settings.level)),
        variance=variance,
        next_steps=steps,
        rates=rates,
        effort=Effort(int(inside.sum()), int(read.sum()), int(readings.second[read].sum())),
        below_weir=_below_weir(season),
        forecast=forecast,
        simulated=season.tables.simulated,
        warnings=ranked([*notes, *_cautions(season, tally, total)], total.estimate),
        replicates=replicates,
        run_starts=run_starts,
        kelts=kelts,
    )

"""Part 2: spreads the change in the season's total over its days."""

import math

import numpy as np

from weirwatch_server.estimate.reconcile.amounts import z_of
from weirwatch_server.estimate.reconcile.result import Day
from weirwatch_server.estimate.reconcile.sources import Passage
from weirwatch_server.estimate.replicates import Floats, Interval


def _covariances(counter: Passage, errors: Floats) -> Floats:
    """Where a result has none: those of days that all share one correlation."""
    given = [day.covariance for day in counter.days]
    if None not in given:
        return np.array(given, dtype=float)
    with_others = errors * (errors.sum() - errors)
    shared = (counter.se**2 - errors @ errors) / (with_others.sum() or 1)
    return np.asarray(errors**2 + np.clip(shared, 0, 1) * with_others)


def _spread(change: float, counts: Floats, pull: Floats) -> Floats:
    """In proportion to `pull`, but no day is taken below zero."""
    moved, free = np.zeros(len(counts)), np.ones(len(counts), dtype=bool)
    floor = -np.maximum(counts, 0)
    while pull[free].sum() > 0:
        moved[free] = (change - moved[~free].sum()) * pull[free] / pull[free].sum()
        if not (under := moved < floor - 1e-9).any():
            break
        moved[under], free[under] = floor[under], False
    return moved


def reconciled_passage(
    counter: Interval, spawners: Interval, combined: Interval, weight: float
) -> Interval:
    """The counter takes its share of the change; an uncertain harvest takes the rest."""
    own = (counter.se / spawners.se) ** 2 if spawners.se else 0.0
    estimate = counter.estimate + own * (combined.estimate - spawners.estimate)
    kept = math.sqrt(max(0.0, 1 - own * (1 - weight)))
    low, high = (estimate + (end - counter.estimate) * kept for end in (counter.low, counter.high))
    return Interval(estimate, counter.se * kept, low, high)


def reconciled_days(counter: Passage, passage: Interval | None, level: float) -> list[Day]:
    """The counter's own days, where there is no reconciled `passage`."""
    if not counter.days:
        return []
    counts, low, high = np.array([(day.estimate, day.low, day.high) for day in counter.days]).T
    errors = (high - low) / (2 * z_of(counter.level))
    moved, scale = np.zeros(len(counts)), np.full(len(counts), z_of(level) / z_of(counter.level))
    if passage and counter.se:
        covariances = _covariances(counter, errors)
        pull = covariances if covariances.sum() > 0 else np.maximum(counts, 0)
        moved = _spread(passage.estimate - counter.estimate, counts, pull)
        # A day learns from the total as far as the two are correlated.
        tied = np.clip(covariances / (np.maximum(errors, 1e-9) * counter.se), -1, 1) ** 2
        scale *= np.sqrt(1 - tied * (1 - (passage.se / counter.se) ** 2))
    new = counts + moved
    lows = np.maximum(new - (counts - low) * scale, np.minimum(np.minimum(low, new), 0))
    rows = np.column_stack([new, lows, new + (high - counts) * scale, counts, moved]).tolist()
    return [
        Day(day.date, estimate, least, most, count, change, day.method)
        for day, (estimate, least, most, count, change) in zip(counter.days, rows, strict=True)
    ]

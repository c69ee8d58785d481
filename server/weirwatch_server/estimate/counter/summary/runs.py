"""Which run each day belongs to: by the days that were typed, or by fitting the season's counts."""

from dataclasses import dataclass
from typing import Final

import numpy as np
from scipy.special import expit

from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.result import RunStart
from weirwatch_server.estimate.replicates import Floats, Ints, bounds, generator

FITS: Final = 200
STEPS: Final = 40
LEAST_FISH: Final = 30  # near a first day, for it to be fitted
OVERLAP_DAYS: Final = 25.0  # a run may reach about so far past the day that was typed
TYPED_DOUBT: Final = 10.0  # days: the standard deviation of the typed day in the replicates
LEAST_SPREAD: Final = 5.0  # days, of a run's curve
PULSE_DAYS: Final = 7  # fish come in pulses, so weeks are resampled and not single fish
NEAR_DAYS: Final = 7


@dataclass(frozen=True)
class Runs:
    names: list[str]  # of each stretch of days, in order; a run may have two
    edges: Ints  # stretches + 1 by 1 + replicates: where each begins, and the last ends
    starts: list[RunStart]

    def totals(self, days: Floats) -> dict[str, Floats]:
        """Each run's sum of `days`, which is the chosen days by 1 + replicates."""
        running = np.vstack([np.zeros(days.shape[1]), days.cumsum(axis=0)])
        found: dict[str, Floats] = {}
        sums = np.diff(np.take_along_axis(running, self.edges, axis=0), axis=0)
        for name, fish in zip(self.names, sums, strict=True):
            found[name] = found.get(name, 0) + fish
        return found


def _fit(count: Floats, typed: Floats) -> Ints:
    """Fits a mixture of bell curves by EM, and gives the days that part the runs as it does.

    Args:
        count: Fits by days.
        typed: Fits by the days on which each run but the first is thought to begin.
    """
    day = np.arange(count.shape[1]) + 0.5
    edges = np.pad(typed, ((0, 0), (1, 1)), constant_values=(-1e4, 1e4))[..., None]
    low, high = day - edges[:, :-1], edges[:, 1:] - day
    reach = expit((low + OVERLAP_DAYS) / 5) * expit((high + OVERLAP_DAYS) / 5) + 1e-12
    belongs = expit(low / 5) * expit(high / 5) + 1e-12
    for _ in range(STEPS):
        fish = count[:, None] * belongs / belongs.sum(axis=1, keepdims=True)
        size = fish.sum(axis=2, keepdims=True) + 1e-9
        away = (day - (fish @ day)[..., None] / size) ** 2
        variance = np.sum(fish * away, axis=2, keepdims=True) / size + LEAST_SPREAD**2
        belongs = reach * (size / np.sqrt(variance) * np.exp(-away / variance / 2) + 1e-30)
    before = size[:, :-1].cumsum(axis=1)
    found = np.sum(count.cumsum(axis=1)[:, None] - count[:, None] / 2 < before, axis=2)
    found = found.clip(typed - 2 * OVERLAP_DAYS, typed + 2 * OVERLAP_DAYS).clip(0, len(day))
    return np.asarray(np.sort(found, axis=1).round(), np.int64)


def _fitted(days: Floats, typed: Ints, seed: int) -> Ints:
    """The first days for the estimate and for each replicate, by a block bootstrap of weeks."""
    rng, fits = generator(seed, "runs"), min(FITS, days.shape[1] - 1)
    week = (np.arange(len(days)) + rng.integers(PULSE_DAYS, size=(fits, 1))) // PULSE_DAYS
    weight = np.take_along_axis(rng.standard_exponential((fits, week.max() + 1)), week, axis=1)
    count = days[:, : fits + 1].T.clip(0) * np.vstack([np.ones(len(days)), weight])
    moved = np.vstack([0 * typed, rng.normal(0, TYPED_DOUBT, (fits, len(typed)))])
    found = _fit(count, np.sort(typed + moved, axis=1))
    return np.asarray(found[np.r_[0, 1 + np.arange(days.shape[1] - 1) % fits]].T)


def make_runs(season: Season, days: Floats) -> Runs | None:
    """`days` is the chosen days by the estimate and then its replicates."""
    settings, calendar = season.settings, season.calendar
    if not (starts := settings.run_starts()):
        return None
    dates = [calendar.date(day) for day in range(calendar.days)[calendar.chosen]]
    run = np.searchsorted([s for s, _ in starts], [d.month * 100 + d.day for d in dates], "right")
    run = (run - 1) % len(starts)
    typed = np.flatnonzero(np.diff(run)) + 1
    names = [starts[n][1] for n in run[np.r_[0, typed]]]
    first = np.repeat(typed[:, None], days.shape[1], axis=1)
    passed = np.r_[0, days[:, 0].clip(0).cumsum()]

    def between(low: Ints, high: Ints) -> Floats:
        return np.asarray(passed[high.clip(0, len(dates))] - passed[low.clip(0, len(dates))])

    edges = np.r_[0, typed, len(dates)]
    enough = np.minimum(between(edges[:-2], typed), between(typed, edges[2:])) >= LEAST_FISH
    if (fitted := enough & settings.fit_runs & (len(dates) <= 366)).any():
        first[fitted] = _fitted(days, typed[fitted], settings.seed)
        first = np.sort(first, axis=0)
    found = []
    near = between(typed - NEAR_DAYS, typed + NEAR_DAYS) / 2
    for name, own, was_fitted, fish in zip(names[1:], first, fitted, near, strict=True):
        limits = own[0], *bounds(own[0], own[1:].astype(float), settings.level)
        date, low, high = (dates[min(int(day), len(dates) - 1)] for day in limits)
        found.append(RunStart(name, date, low, high, bool(was_fitted)))
        if not was_fitted:
            why = "could not be fitted, and " * settings.fit_runs
            text = (
                f"The {name} run's first day, {date}, {why}is taken as certain. A week's error in "
                f"it would move about {fish:,.0f} fish between runs."
            )
            season.notes.append(Caution(text, max(fish, settings.fit_runs)))
    ends = np.zeros((1, days.shape[1]), np.int64)
    return Runs(names, np.vstack([ends, first, ends + len(dates)]), found)

"""How large a run is expected to be before any of it is counted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Final

import numpy as np

from weirwatch_server.estimate.counter.forecast.result import Source
from weirwatch_server.estimate.replicates import Floats, Ints

HALF_LIFE: Final = 4.0  # seasons, of an earlier run's weight
# A prediction's error in log size, and how many seasons of the site's own that guess is worth.
USUAL_ERROR: Final = 0.38
USUAL_YEARS: Final = 4
PRESEASON_YEARS: Final = 3
USUAL_CORRELATION: Final = 0.5  # between the errors of recent runs and of a pre-season forecast
# Runs fail by more than they boom. So the error's Student t has a spread, as a multiple of the
# error, and degrees of freedom for either side, and no size of failure is ruled out.
BELOW, ABOVE = (1.3, 5), (0.95, 12)
FAILURE: Final = 0.0025  # the least density below the centre, as a share of that at the centre


@dataclass(frozen=True)
class RunSize:
    """A prior for the logarithm of a run's total: a Student t with two spreads."""

    centre: float
    error: float
    sources: dict[Source, tuple[float, float]]  # each one's prediction in fish, and its weight

    def density(self, fish: Floats) -> Floats:
        """Up to a constant."""
        away = (np.log(fish) - self.centre) / self.error
        spread, freedom = np.where(away[:, None] < 0, BELOW, ABOVE).T
        density = (1 + (away / spread) ** 2 / freedom) ** (-(freedom + 1) / 2)
        return np.asarray(density + FAILURE * (away < 0))


def _recent(logs: Floats) -> float:
    return float(np.average(logs, weights=0.5 ** (np.arange(len(logs))[::-1] / HALF_LIFE)))


def _hindcasts(years: Ints, logs: Floats, year: int, cycle: int) -> Floats:
    """For each earlier season and then this one, from those a multiple of `cycle` years before."""
    found = []
    for then in (*years, year):
        before = (years < then) & ((then - years) % cycle == 0)
        found.append(_recent(logs[before]) if before.any() else np.nan)
    return np.array(found)


def _by_recent_runs(years: Ints, logs: Floats, year: int) -> Floats:
    """Pink salmon of odd and even years are separate stocks, which their errors show."""
    every, alternate = (_hindcasts(years, logs, year, cycle) for cycle in (1, 2))
    both = np.isfinite(alternate[:-1])
    misses = [np.sum((logs - guess[:-1])[both] ** 2) for guess in (every, alternate)]
    cyclic = both.sum() >= 2 and np.isfinite(alternate[-1]) and misses[1] < misses[0] / 3
    return alternate if cyclic else every


def _shrunk(products: Floats, usual: float, worth: int) -> float:
    known = products[np.isfinite(products)]
    return float((known.sum() + worth * usual) / (len(known) + worth))


def expected_size(
    years: Ints, totals: Floats, year: int, preseason: Mapping[int, float] | None = None
) -> RunSize:
    """Combines recent runs and a pre-season forecast, by their past errors at this site.

    The weights are those that minimise the combination's variance (Bates and Granger 1969).

    Args:
        years: Of the earlier seasons, rising. There must be at least one.
        totals: Their sizes, in fish.
        year: This season's.
        preseason: Pre-season forecasts in fish, by year. Earlier years' show how good they are.
    """
    logs = np.log(totals)
    recent = _by_recent_runs(years, logs, year)
    errors = logs - recent[:-1]
    variance = _shrunk(errors**2, USUAL_ERROR**2, USUAL_YEARS)
    if not preseason or year not in preseason:
        return RunSize(recent[-1], variance**0.5, {"recent_runs": (float(np.exp(recent[-1])), 1.0)})
    theirs = logs - np.log([preseason.get(then, np.nan) for then in years.tolist()])
    other = _shrunk(theirs**2, variance, PRESEASON_YEARS)
    spreads = np.sqrt(variance * other)
    correlation = _shrunk(errors * theirs / spreads, USUAL_CORRELATION, USUAL_YEARS)
    shared = float(np.clip(correlation, 0, 0.9) * spreads)
    weight = float(np.clip((variance - shared) / (variance + other - 2 * shared), 0, 1))
    mix = np.array([1 - weight, weight])
    return RunSize(
        centre=float(mix @ [recent[-1], np.log(preseason[year])]),
        error=float(np.sqrt(mix @ [[variance, shared], [shared, other]] @ mix)),
        sources={
            "recent_runs": (float(np.exp(recent[-1])), 1 - weight),
            "preseason": (float(preseason[year]), weight),
        },
    )

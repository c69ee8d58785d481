"""What a rate may change with. Each term is some columns of a design, and its priors on them.

Every spread is a standard deviation on the logit scale. They were set on simulated seasons.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Final

import numpy as np
from scipy.linalg import block_diag

from weirwatch_server.estimate.replicates import Bools, Floats, Ints

DATE: Final = "date"
YEAR: Final = "year"
DIRECTION: Final = "direction"
REACH: Final = 0.5  # how far a slope is followed beyond the trials, as a share of their range
_JUMP_SD: Final = 0.3  # of the log of the daily count, where the rate steps
_STEPS, _RAMPS, _HUMPS, _BENDS, _THRESHOLDS = 30, 5, 11, 6, 8


@dataclass(frozen=True)
class Term:
    """One thing that a rate may change with, and the forms that the change may take.

    Attributes:
        name: What it is, such as "date".
        columns: The design: a row for each trial, and then one for each day.
        variances: Forms by columns: the prior variance of each coefficient under each form.
        means: The same shape: their prior means.
        prior: The probability of each form before the trials are seen.
        labels: Of each form, for a table of models. It is blank for no change.
    """

    name: str
    columns: Floats
    variances: Floats
    means: Floats
    prior: Floats
    labels: Sequence[str]


def _optional(
    name: str, columns: Floats, variances: Floats, prior: Floats, labels: Sequence[str] = ()
) -> Term:
    """With a first form, of no change, that takes the rest of the prior."""
    variances = np.vstack([np.zeros(columns.shape[1]), variances])
    labels = ["", *(labels or [name] * len(prior))]
    return Term(name, columns, variances, 0 * variances, np.r_[1 - prior.sum(), prior], labels)


def _steps(place: Floats, count: int) -> Floats:
    """Each column climbs from 0 to 1 across its own part of the way from 0 to 1."""
    return np.clip(place[:, None] * count - np.arange(count), 0, 1)


def _centred(columns: Floats, known: Bools) -> Floats:
    """A row that is not known takes the mean, and so says nothing of the term."""
    return np.where(known[:, None], columns - columns[known].mean(axis=0), 0.0)


def _step_prior(place: Floats, fish: Floats) -> Floats:
    """Where a step would lie. It leaves a jump in the daily count, which shows in a smooth run."""
    both = (fish[1:] > 0) & (fish[:-1] > 0)
    before, after = fish[:-1][both], fish[1:][both]
    if len(before) < _STEPS / 2:
        return np.full(_STEPS, 1 / _STEPS)
    jump, poisson = np.log(after / before), np.sqrt(1 / before + 1 / after)
    usual = poisson * max(1.48 * float(np.median(np.abs(jump) / poisson)), 0.3)

    def density(added: float) -> Floats:
        """Of the jumps. One in ten is a pulse of fish, which says nothing of the rate."""
        spreads = np.hypot([usual, 3 * usual + 0.5], added)
        return np.asarray([0.9, 0.1] @ (np.exp(-0.5 * (jump / spreads) ** 2) / spreads))

    support = (density(_JUMP_SD) + 1e-9) / (density(0) + 1e-9)
    cell = ((place[1:] + place[:-1])[both] / 2 * _STEPS).astype(np.int64).clip(0, _STEPS - 1)
    days = np.bincount(cell, minlength=_STEPS)
    prior = np.where(days > 0, np.bincount(cell, support, _STEPS) / days.clip(1), 1.0)
    return np.asarray(prior / prior.sum())


def date_term(place: Floats, fish: Floats, chance: float) -> Term:
    """A step, a ramp or a hump at any date, a random walk, or waves.

    Args:
        place: Of each trial and day, from 0 at the season's start to 1 at its end. NaN for a trial
            of another year.
        fish: Counted on each day.
        chance: The prior probability of any change with date.
    """
    known, place = np.isfinite(place), np.nan_to_num(place).clip(0, 1)
    starts = np.arange(_RAMPS) / _RAMPS
    ramps = ((place[:, None] - starts) / (1 - starts)).clip(0)
    humps = np.exp(-0.5 * ((place[:, None] - np.linspace(0, 1, _HUMPS)) * (_HUMPS - 1)) ** 2)
    columns = _centred(np.hstack([_steps(place, _STEPS), ramps, humps]), known)
    steps = np.vstack([np.eye(_STEPS) * 1.6**2, np.outer([1.0**2, 2.5**2], [1 / _STEPS] * _STEPS)])
    waves = np.vstack([np.eye(_HUMPS) * 1.6**2, np.outer([0.4**2, 1.0**2], np.ones(_HUMPS))])
    prior = np.r_[
        0.35 * _step_prior(place[-len(fish) :], fish),
        [0.12, 0.08],
        np.full(_RAMPS, 0.15 / _RAMPS),
        np.full(_HUMPS, 0.15 / _HUMPS),
        [0.09, 0.06],
    ]
    variances = block_diag(steps, np.eye(_RAMPS) * 2.0**2, waves)
    return _optional(DATE, columns, variances, chance * prior)


def _slope(values: Floats, trials: int) -> Floats:
    """In standard deviations, and level far beyond the trials."""
    tried = values[:trials][np.isfinite(values[:trials])]
    reach = REACH * np.ptp(tried)
    return np.asarray(values.clip(tried.min() - reach, tried.max() + reach) / np.nanstd(values))


def measure_term(name: str, values: Floats, trials: int, chance: float) -> Term:
    """A slope on a measured quantity or on its logarithm, or a curve.

    Args:
        name: Of the quantity.
        values: At each trial, NaN where not known, and then on each day. They must vary, and some
            trial must have one.
        trials: How many of the values are of trials.
        chance: The prior probability of any change with it.
    """
    low, high = np.nanmin(values), np.nanmax(values)
    by_multiples = low >= 0 and high >= 3 * low
    scaled = np.log(values + (high / 100 if low < high / 1000 else 0)) if by_multiples else values
    bends = _steps((scaled - np.nanmin(scaled)) / (np.nanmax(scaled) - np.nanmin(scaled)), _BENDS)
    columns = np.column_stack([_slope(values, trials), _slope(scaled, trials), bends])
    variances = np.zeros((4, 2 + _BENDS))
    variances[0, 0], variances[1:, 1], variances[3, 2:] = 0.5**2, [0.4**2, 1.0**2, 0.4**2], 0.8**2
    log = f"log {name}" if by_multiples else name
    prior = chance * np.array([0.25, 0.3, 0.25, 0.2])
    centred = _centred(columns, np.isfinite(values))
    return _optional(name, centred, variances, prior, [name, log, log, name])


def crowding_term(name: str, density: Floats, trials: int, chance: float) -> Term:
    """A rate that falls as fish crowd: steadily, by their logarithm, or past a threshold.

    Crowding hides fish far more often than it shows them, so these priors lean that way.

    Args:
        name: Of the quantity.
        density: Fish a day, above 0, at each trial (NaN where not known) and then on each day.
        trials: How many of the values are of trials.
        chance: The prior probability of any change with it.
    """
    by_day = np.sort(density[trials:])
    # The share of the run that passed on quieter days.
    place = np.interp(density, by_day, by_day.cumsum() / by_day.sum())
    slopes = [_slope(values, trials) for values in (density, np.log(density))]
    columns = _centred(np.column_stack([*slopes, _steps(place, _THRESHOLDS)]), np.isfinite(density))
    # Column, mean, SD and prior probability.
    forms = [(0, -0.3, 0.25, 0.3), (1, -0.3, 0.25, 0.2), (0, -0.3, 0.7, 0.08), (1, -0.3, 0.8, 0.12)]
    forms += [(2 + at, -1.2, 0.8, 0.3 / _THRESHOLDS) for at in range(_THRESHOLDS)]
    column, mean, sd, prior = np.array(forms).T
    used = np.eye(columns.shape[1])[column.astype(int)]
    bends = np.r_[0, 0, np.full(_THRESHOLDS, 0.15**2)]
    term = _optional(name, columns, used * sd[:, None] ** 2 + bends, chance * prior)
    return replace(term, means=np.vstack([term.means[0], used * mean[:, None]]))


def year_term(year: Ints) -> Term:
    """Each year's own level. Years always differ, by an amount that the trials help to tell.

    Args:
        year: A label for the season of each trial, and then of each day.
    """
    columns = (year[:, None] == np.unique(year)).astype(float)
    variances = np.outer(np.array([0.05, 0.2, 0.5, 1.2]) ** 2, np.ones(columns.shape[1]))
    return Term(
        YEAR, columns, variances, 0 * variances, np.array([0.1, 0.25, 0.35, 0.3]), [YEAR] * 4
    )


def direction_term(down: Bools, days: int) -> Term:
    """How descents differ from ascents. The days' rows are of ascents.

    Args:
        down: Whether each trial was of descents.
        days: The number of days.
    """
    columns = np.r_[down, np.zeros(days)][:, None]
    return _optional(DIRECTION, columns, np.array([[0.6**2], [1.5**2]]), np.array([0.3, 0.2]))

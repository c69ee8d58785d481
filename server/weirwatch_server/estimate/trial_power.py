"""How many paired trials show a counter's error (Bergman et al. 2012, eq. 1-3).

The test is of the slope of device count on true count. The printed eq. 2 adds the critical value
to the effect, which gives less power for a larger effect; the power of a two-sided t test is the
tail of a noncentral t, and that is used here.
"""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from weirwatch.errors import InputError, NotEstimableError

MOST_TRIALS: Final = 100_000


@dataclass(frozen=True)
class TrialPlan:
    trials: int
    slope: float
    slope_se: float
    effect: float
    alpha: float
    power: float  # of the trials so far
    wanted_power: float
    trials_needed: int | None  # in all; None if more than MOST_TRIALS
    warnings: list[str]


def slope_power(trials: int, effect: float, slope_se: float, alpha: float) -> float:
    """The chance of finding a slope that is off by `effect`."""
    freedom, shift = trials - 2, abs(effect) / slope_se
    critical = special.stdtrit(freedom, 1 - alpha / 2)
    tails = special.nctdtr(freedom, [-shift, shift], -critical)
    # Far out, the routine gives NaN for tails that are 1 and 0 to machine precision.
    return float(np.where(np.isnan(tails), [1.0, 0.0], tails).sum().clip(0, 1))


def plan_trials(
    true_count: ArrayLike,
    device_count: ArrayLike,
    *,
    effect: float = 0.10,
    alpha: float = 0.10,
    power: float = 0.80,
) -> TrialPlan:
    """How many trials it takes to show a counter's error (Bergman et al. 2012, eq. 1-3).

    Further trials are taken to vary in size and error as those so far have.

    Args:
        true_count: Fish that passed in each trial so far.
        device_count: Those that the device found.
        effect: The error to be shown, as a share of the true count.
        alpha: The probability of finding an error that is not there.
        power: The wanted probability of finding one that is.

    Returns:
        The power so far, and the number of trials needed in all.

    Raises:
        InputError: The effect or the probabilities are out of range.
        NotEstimableError: The trials are fewer than 3, or show no scatter.
    """
    if effect <= 0 or not 0 < alpha < power < 1:
        raise InputError("the effect must be above 0, and 0 < alpha < power < 1")
    true, device = np.asarray(true_count, float), np.asarray(device_count, float)
    count = len(true)
    if count < 3:
        raise NotEstimableError(f"planning needs 3 trials to go on, and there are {count}")
    centred = true - true.mean()
    squares = float(centred @ centred)
    if squares == 0:
        raise NotEstimableError("every trial has the same true count, so they show no slope")
    slope = float(centred @ device) / squares
    residuals = device - device.mean() - slope * centred
    mse = float(residuals @ residuals) / (count - 2)
    if mse < 1e-12:
        raise NotEstimableError("the trials fall exactly on a line, so their scatter is unknown")

    def se_with(trials: int) -> float:
        return float(np.sqrt(mse / (squares / (count - 1) * (trials - 1))))

    def enough(trials: int) -> bool:
        return slope_power(trials, effect, se_with(trials), alpha) >= power

    needed = 3 + bisect_left(range(3, MOST_TRIALS + 1), True, key=enough)
    return TrialPlan(
        trials=count,
        slope=slope,
        slope_se=se_with(count),
        effect=effect,
        alpha=alpha,
        power=slope_power(count, effect, se_with(count), alpha),
        wanted_power=power,
        trials_needed=needed if needed <= MOST_TRIALS else None,
        warnings=[f"{count} trials give only a rough idea of the scatter"] if count < 10 else [],
    )

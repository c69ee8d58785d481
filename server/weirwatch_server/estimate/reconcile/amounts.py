"""Arithmetic on estimates that are known only by their interval. NaN is "no interval"."""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from weirwatch_server.estimate.replicates import Floats, Interval


def z_of(level: float) -> float:
    """How many standard errors a two-sided normal interval of this level reaches."""
    return NormalDist().inv_cdf((1 + level) / 2)


def two_sided_p(z: float) -> float:
    return math.erfc(abs(z) / math.sqrt(2))


def ratio_z(difference: float, se: float) -> float:
    """With no error on either side, any difference at all is certain."""
    return difference / max(se, 1e-9)


def bare(estimate: float) -> Interval:
    """A number of fish whose error is not known."""
    return Interval(estimate, math.nan, math.nan, math.nan)


def has_interval(amount: Interval) -> bool:
    return math.isfinite(amount.se + amount.low + amount.high)


def normal(estimate: float, se: float, level: float) -> Interval:
    """A symmetric interval, though never below zero."""
    reach = z_of(level) * se
    return Interval(estimate, se, max(0.0, estimate - reach), estimate + reach)


def at_level(amount: Interval, given: float, wanted: float) -> Interval:
    """The amount with its interval rescaled from one level to another."""
    if given == wanted or not has_interval(amount):
        return amount
    scale, middle = z_of(wanted) / z_of(given), amount.estimate
    low, high = (
        middle * (limit / middle) ** scale if amount.low > 0 else middle + (limit - middle) * scale
        for limit in (amount.low, amount.high)
    )
    return Interval(middle, amount.se, low, high)


def total(added: Sequence[Interval], taken: Sequence[Interval] = ()) -> Interval:
    """Of independent amounts. Each side of the interval is summed apart, which keeps its skew.

    Only an amount that is taken away may lack an interval: it then counts as exact.
    """
    taken = [one for one in taken if has_interval(one)] + [
        Interval(one.estimate, 0, one.estimate, one.estimate)
        for one in taken
        if not has_interval(one)
    ]
    middle = sum(one.estimate for one in added) - sum(one.estimate for one in taken)
    below = [one.estimate - one.low for one in added] + [one.high - one.estimate for one in taken]
    above = [one.high - one.estimate for one in added] + [one.estimate - one.low for one in taken]
    se = math.hypot(*(one.se for one in (*added, *taken)))
    return Interval(middle, se, middle - math.hypot(*below), middle + math.hypot(*above))


def log_se(amount: Interval, level: float) -> float:
    """From the interval, since a few wild replicates can swell a standard error."""
    if amount.low > 0:
        return math.log(amount.high / amount.low) / (2 * z_of(level))
    return math.sqrt(math.log1p((amount.se / amount.estimate) ** 2))


def draw(amount: Interval, level: float, size: int, rng: np.random.Generator) -> Floats:
    """Lognormal on each side, so that the draws have the amount's own limits."""
    if not has_interval(amount) or amount.estimate <= 0:
        return np.full(size, amount.estimate)
    steps = rng.standard_normal(size) / z_of(level)
    low = max(amount.low, amount.estimate / 20)
    reach = np.where(steps < 0, amount.estimate / low, amount.high / amount.estimate)
    return np.asarray(amount.estimate * reach**steps)


def spoken(amount: Interval) -> str:
    limits = f" ({amount.low:,.0f} to {amount.high:,.0f})" if amount.high > amount.low else ""
    return f"{amount.estimate:,.0f}{limits}"

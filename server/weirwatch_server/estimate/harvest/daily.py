"""One section on one day: effort from the counts, times rates from the interviews.

Each array holds the four measures in the order of MEASURES. A variance is NaN where one count or
one interview gives no way to estimate it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np

from weirwatch_server.estimate.harvest.survey import Interview, SurveyDay
from weirwatch_server.estimate.replicates import Floats

MEASURES: Final = ("kept", "released", "directed_hours", "effort_hours")


@dataclass(frozen=True)
class Measured:
    value: Floats
    variance: Floats


def spread(values: Floats, systematic: bool) -> Floats:
    """The sample variance of rows; from successive differences if they were taken in step."""
    if len(values) < 2:
        return np.full(values.shape[1:], np.nan)
    if systematic:
        return np.asarray((np.diff(values, axis=0) ** 2).mean(axis=0) / 2)
    return np.asarray(values.var(axis=0, ddof=1))


def _rate_of_kind(interviews: Sequence[Interview], systematic: bool) -> Measured:
    """Ratio of means for finished trips, and mean of ratios for those that go on.

    A roving clerk meets long trips more often, and the mean of ratios undoes that.
    """
    hours = np.array([one.hours for one in interviews])
    effort = hours * [one.anglers for one in interviews]
    fish = np.array([(one.kept, one.released) for one in interviews])
    above = np.column_stack([fish, effort * [one.targeting for one in interviews], effort])
    if not interviews[0].finished:
        above = above / hours[:, None]
    below = above[:, -1:]
    rate = above.sum(axis=0) / below.sum()
    return Measured(rate, spread(above - rate * below, systematic) / len(hours) / below.mean() ** 2)


def hourly_rates(interviews: Sequence[Interview], systematic: bool = False) -> Measured:
    """For an angler-hour. The two kinds of interview are weighted by their numbers."""
    rate, variance = np.zeros(len(MEASURES)), np.zeros(len(MEASURES))
    for finished in (True, False):
        if kind := [one for one in interviews if one.finished == finished]:
            found, weight = _rate_of_kind(kind, systematic), len(kind) / len(interviews)
            rate += weight * found.value
            variance += weight**2 * found.variance
    variance[-1] = 0
    return Measured(rate, variance)


def day_totals(day: SurveyDay, rates: Measured) -> Measured:
    """A day's effort in angler-hours times its rates, with Goodman's (1960) variance."""
    counts = np.array(day.counts, dtype=float)
    effort = day.hours * counts.mean()
    effort_variance = day.hours**2 * spread(counts, False) / len(counts)
    # Goodman's unbiased variance of a product.
    variance = (effort**2 - effort_variance) * rates.variance + rates.value**2 * effort_variance
    return Measured(effort * rates.value, variance.clip(min=0))

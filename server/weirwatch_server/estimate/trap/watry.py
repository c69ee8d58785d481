"""Variances and the lognormal interval of Watry et al. (2008), Appendix 2, as printed."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from weirwatch_server.estimate.glm import inverse_link
from weirwatch_server.estimate.replicates import Floats, Interval
from weirwatch_server.estimate.trap.efficiency import Model
from weirwatch_server.estimate.trap.filling import Completed


def lognormal_limits(estimate: float, se: float, z: float) -> tuple[float, float]:
    """A13 and A14."""
    if estimate <= 0:
        return 0.0, 0.0
    factor = math.exp(z * math.sqrt(math.log1p((se / estimate) ** 2)))
    return estimate / factor, estimate * factor


@dataclass(frozen=True)
class Watry:
    model: Model
    design: Floats  # of the days
    level: float

    def _daily(self, catch: Floats) -> tuple[Floats, Floats, Floats]:
        """Passage, its variance, and the variance of the logit."""
        logit = self.design @ self.model.fit.coefficients
        rate = inverse_link(logit)
        spread = np.sum(self.design @ self.model.covariance * self.design, axis=1)  # A7
        capped = np.minimum(spread, 50)
        of_expansion = np.exp(-2 * logit) * np.exp(capped) * np.expm1(capped)  # A6
        of_catch = self.model.fit.dispersion * catch * (1 - rate)  # A9
        variance = of_catch / rate**2 + (catch**2 - of_catch) * of_expansion  # A4
        return catch / rate, variance, spread

    def _interval(self, estimate: float, variance: float) -> Interval:
        se = math.sqrt(max(variance, 0.0))
        z = NormalDist().inv_cdf((1 + self.level) / 2)
        return Interval(estimate, se, *lognormal_limits(estimate, se, z))

    def total(self, catch: Completed) -> Interval:
        passage, variance, spread = self._daily(catch.whole)
        pull = passage @ self.design
        between_days = pull @ self.model.covariance @ pull - passage**2 @ spread  # A11
        return self._interval(float(passage.sum()), float(variance.sum() + between_days))

    def days(self, catch: Completed) -> list[Interval]:
        passage, variance, _ = self._daily(catch.whole)
        return list(map(self._interval, passage.tolist(), variance.tolist()))

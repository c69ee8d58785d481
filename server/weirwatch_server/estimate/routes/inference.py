"""The best fit, and for any function of it: whether the data decide it, and how closely."""

import math
from dataclasses import dataclass
from typing import Final, Literal

import numpy as np
from scipy import linalg, optimize, special

from weirwatch_server.estimate.fitting import maximise
from weirwatch_server.estimate.replicates import Floats, generator
from weirwatch_server.estimate.routes.polynomial import ONE, Sum, Sums

Status = Literal["estimated", "boundary", "fixed", "not_estimable", "unused"]
EDGE: Final = 1e-7  # keeps logarithms finite
AT_BOUNDARY: Final = 2e-4
SLACK: Final = 1e-3  # a value that can move further at no cost in likelihood is not estimable
STARTS: Final = 4


@dataclass(frozen=True)
class Quantity:
    """`se` is by the delta method, and the limits are from the profile likelihood.

    What is not estimable has no estimate, but its limits still hold.
    """

    status: Status
    estimate: float | None = None
    se: float | None = None
    low: float | None = None
    high: float | None = None


class Surface:
    """The likelihood of `counts` of `cells`, over free parameters that are all probabilities."""

    def __init__(self, cells: list[Sum], counts: Floats, size: int, level: float) -> None:
        self.cells, self.counts, self.size = Sums(cells, size), counts, size
        self.drop = float(special.ndtri((1 + level) / 2)) ** 2 / 2
        rng = generator(0, "route starts")
        starts = [np.full(size, 0.7), *rng.uniform(0.2, 0.95, (STARTS - 1, size))]
        # On the logit scale a search can stall near 0 or 1, so the peak is found on this one.
        peaks = sorted(map(self._climb, starts), key=lambda at: -self.likelihood(at)[0])
        self.fit = maximise(self._on_logits, [special.logit(peaks[0])])
        self.at = special.expit(self.fit.coefficients).clip(EDGE, 1 - EDGE)
        self.best = self.likelihood(self.at)[0]
        self.rivals = [at for at in peaks if self.likelihood(at)[0] > self.best - 1e-6]
        # The directions in which no cell that was seen changes its chance.
        changes = self.cells.slopes(self.at) / self.cells.values(self.at)[:, None]
        _, sizes, axes = linalg.svd(changes)
        self.rank = int((sizes > 1e-4).sum())
        self.ridges = axes[self.rank :]
        self.stalled = False

    def likelihood(self, at: Floats) -> tuple[float, Floats]:
        return self.cells.weighted_log(self.counts, at)

    def _on_logits(self, logits: Floats) -> tuple[float, Floats]:
        at = special.expit(logits).clip(1e-13, 1 - 1e-13)
        value, gradient = self.likelihood(at)
        return value, gradient * at * (1 - at)

    def _climb(self, start: Floats) -> Floats:
        """Some rounds of EM, which cannot overshoot, and then a quasi-Newton finish."""
        at = start
        for _ in range(30):
            at = self.cells.expected_rates(self.counts, at).clip(1e-3, 1 - 1e-3)

        def loss(near: Floats) -> tuple[float, Floats]:
            value, gradient = self.likelihood(near)
            return -value / self.counts.sum(), -gradient / self.counts.sum()

        options = {"ftol": 1e-15, "gtol": 1e-10, "maxiter": 1_000, "maxcor": 30}
        bounds = [(EDGE, 1 - EDGE)] * self.size
        return np.asarray(
            optimize.minimize(
                loss, at, jac=True, method="L-BFGS-B", bounds=bounds, options=options
            ).x
        )

    def quantity(self, above: Sum, below: Sum = ONE, *, profile: bool = True) -> Quantity:
        if not any(term.factors for term in above + below) or not above:
            fixed = sum(term.constant for term in above) / sum(term.constant for term in below)
            return Quantity("fixed", fixed, 0.0, fixed, fixed)
        ratio = _Ratio(Sums([above, below], self.size))
        value, gradient = ratio(self.at)
        low, high = (self._limit(ratio, side) for side in (-1, 1)) if profile else (None, None)
        if self._slides(gradient) or any(
            abs(ratio(at)[0] - value) > 20 * SLACK for at in self.rivals
        ):
            return Quantity("not_estimable", low=low, high=high)
        if min(value, 1 - value) < AT_BOUNDARY:
            return Quantity("boundary", float(round(value)), None, low, high)
        on_logits = gradient * self.at * (1 - self.at)
        se = math.sqrt(max(float(on_logits @ self.fit.covariance @ on_logits), 0))
        return Quantity("estimated", value, se, low, high)

    def _slides(self, gradient: Floats) -> bool:
        """Whether it changes along a ridge, as far as that stays between 0 and 1."""
        along = self.ridges @ gradient
        if np.abs(along).sum() < SLACK / 10:
            return False
        walls = np.vstack([self.ridges.T, -self.ridges.T])
        room = np.r_[1 - self.at, self.at] + 1e-6
        ends = [
            optimize.linprog(side * along, walls, room, bounds=(None, None)) for side in (1, -1)
        ]
        return bool(-sum(end.fun or 0 for end in ends) > SLACK)

    def _limit(self, ratio: "_Ratio", side: int) -> float:
        """The furthest that the ratio goes while the likelihood stays within `drop` of its peak."""
        value = ratio(self.at)[0]
        if (value if side < 0 else 1 - value) < AT_BOUNDARY:
            return float(side > 0)
        # In units of each parameter's rough error, the region is about round.
        unit = self.cells.rough_errors(self.counts, self.at)
        last: dict[bytes, tuple[float, Floats]] = {}

        def likelihood(scaled: Floats) -> tuple[float, Floats]:
            if (name := scaled.tobytes()) not in last:
                last.clear()
                last[name] = self.likelihood((scaled * unit).clip(EDGE, 1 - EDGE))
            return last[name]

        room = {
            "type": "ineq",
            "fun": lambda scaled: likelihood(scaled)[0] - self.best + self.drop,
            "jac": lambda scaled: likelihood(scaled)[1] * unit,
        }
        steep = max(float(np.linalg.norm(ratio(self.at)[1] * unit)), 1e-3)

        def loss(scaled: Floats) -> tuple[float, Floats]:
            found, gradient = ratio((scaled * unit).clip(EDGE, 1 - EDGE))
            return -side * found / steep, -side * gradient * unit / steep

        bounds = list(zip(EDGE / unit, (1 - EDGE) / unit, strict=True))
        for pull in (0.02, 0.2, 0.6, 0.0):
            start = self.at + pull * unit * (1 - 2 * self.at)
            found = optimize.minimize(
                loss, start / unit, jac=True, method="SLSQP", bounds=bounds, constraints=room,
                options={"maxiter": 200, "ftol": 1e-7},
            )  # fmt: skip
            end = -side * float(found.fun) * steep
            if found.success and side * (end - value) > -1e-6:
                return float(round(end)) if min(end, 1 - end) < 1e-5 else end
        self.stalled = True
        return float(side > 0)


@dataclass(frozen=True)
class _Ratio:
    pair: Sums

    def __call__(self, at: Floats) -> tuple[float, Floats]:
        logarithm, gradient = self.pair.weighted_log(np.array([1.0, -1.0]), at)
        return math.exp(logarithm), math.exp(logarithm) * gradient

"""Capture and survival that differ from period to period, shrunk towards a model without time.

Each period's logits are those of the model plus normal random effects. Their spread, and whether
neighbouring periods are alike, are not known: the fits over a grid of both are averaged by their
marginal likelihoods, from Laplace's approximation.
"""

from itertools import product
from typing import Final

import numpy as np
from scipy.linalg import block_diag

from weirwatch_server.estimate import fitting
from weirwatch_server.estimate.carcass.cjs import Cjs
from weirwatch_server.estimate.carcass.models import Model
from weirwatch_server.estimate.carcass.result import Variation
from weirwatch_server.estimate.carcass.rows import resample
from weirwatch_server.estimate.carcass.superpopulation import Course
from weirwatch_server.estimate.carcass.survey import Survey
from weirwatch_server.estimate.histories import Indices
from weirwatch_server.estimate.replicates import Floats, Ints

# The SD of a period's logit, its correlation with the next period's, and the prior probability.
_FORMS: Final = np.array(
    [
        (0.0, 0.0, 0.52),
        *((0.15, 0.0, 0.07), (0.35, 0.0, 0.10), (0.7, 0.0, 0.08), (1.3, 0.0, 0.03)),
        *((0.3, 0.85, 0.07), (0.7, 0.85, 0.08), (1.3, 0.85, 0.05)),
    ]
)
_PAIRS: Final = np.array(list(product(range(len(_FORMS)), repeat=2)))  # of capture and survival
_PILOT: Final = 3 * len(_FORMS) + 3  # the pair whose curvature serves for all
_TOGETHER: Final = 3.0  # what upsets capture, such as a flood, tends to upset survival too
_LEAST_SD: Final = 1e-3
_VAGUE_SD: Final = 5.0  # of the model's own coefficients


class ByPeriod:
    """One model of a survey, with a random effect of each period on capture and on survival."""

    def __init__(self, survey: Survey, model: Model, steady: fitting.Fit, tags_checked: bool):
        """`steady` is the model's own fit, with no effects of periods."""
        self.cjs = cjs = Cjs(survey, model, tags_checked=tags_checked, period_effects=True)
        self._count = survey.periods - 1
        self._centre = np.zeros(cjs.size)
        self._centre[~cjs.is_period_effect] = steady.coefficients
        tallies = cjs.tally(cjs.weights[None])

        def fit(pairs: Ints, start: Floats, curvature: Floats) -> Floats:
            precision = self._precisions(pairs)
            found = self._penalised(tallies, precision, np.tile(self._centre, (len(pairs), 1)))
            inverse = np.linalg.inv(curvature + precision)
            return fitting.climb(found, np.tile(start, (len(pairs), 1)), inverse)

        def curvature_at(at: Floats) -> Floats:
            hessian = fitting.slopes(lambda near: cjs.likelihoods(near[None], tallies)[1][0], at)
            values, axes = np.linalg.eigh(-(hessian + hessian.T) / 2)
            return np.asarray((axes * values.clip(0)) @ axes.T)

        pilot = fit(np.array([_PILOT]), self._centre, curvature_at(self._centre))[0]
        pilot = pilot if np.isfinite(pilot).all() else self._centre
        self._curvature = curvature_at(pilot)
        batches = np.array_split(np.arange(len(_PAIRS)), -(-len(_PAIRS) // cjs.batch))
        self._modes = np.vstack([fit(pairs, self._centre, self._curvature) for pairs in batches])
        self._modes[0] = self._centre
        evidence = np.concatenate([self._evidence(pairs, tallies) for pairs in batches])
        varies = _PAIRS > 0
        prior = _FORMS[_PAIRS, 2].prod(axis=1) * np.where(
            varies[:, 0] == varies[:, 1], _TOGETHER, 1
        )
        weights = np.nan_to_num(prior * np.exp(evidence - np.nanmax(evidence)))
        self.weights: Floats = weights / weights.sum()

    def _roots(self, pairs: Ints) -> Floats:
        """For each pair of forms, a square root of the coefficients' prior covariance."""
        apart = np.abs(np.subtract.outer(np.arange(self._count), np.arange(self._count)))
        forms = [max(sd, _LEAST_SD) * np.linalg.cholesky(alike**apart) for sd, alike, _ in _FORMS]
        roots = np.tile(np.eye(self.cjs.size) * _VAGUE_SD, (len(pairs), 1, 1))
        effects = np.ix_(*[self.cjs.is_period_effect] * 2)
        for root, (capture, survival) in zip(roots, _PAIRS[pairs], strict=True):
            root[effects] = block_diag(forms[capture], forms[survival])
        return roots

    def _precisions(self, pairs: Ints) -> Floats:
        inverse = np.linalg.inv(self._roots(pairs))
        return np.asarray(inverse.transpose(0, 2, 1) @ inverse)

    def _penalised(self, tallies: Floats, precision: Floats, means: Floats) -> fitting.Likelihoods:
        def likelihoods(at: Floats, which: Indices) -> tuple[Floats, Floats]:
            own = tallies[:, :, which if tallies.shape[2] > 1 else 0 * which]
            value, gradient = self.cjs.likelihoods(at, own)
            away = at - means[which]
            pull = np.einsum("rab,rb->ra", precision[which], away)
            return value - (pull * away).sum(axis=1) / 2, gradient - pull

        return likelihoods

    def _evidence(self, pairs: Ints, tallies: Floats) -> Floats:
        precision, means = self._precisions(pairs), np.tile(self._centre, (len(pairs), 1))
        modes = self._modes[pairs]
        height = self._penalised(tallies, precision, means)(np.nan_to_num(modes), pairs - pairs[0])
        occam = np.linalg.slogdet(self._curvature + precision)[1] - np.linalg.slogdet(precision)[1]
        return np.where(np.isfinite(modes).all(axis=1), height[0] - occam / 2, np.nan)

    @property
    def variation(self) -> Variation:
        capture, survival = (self.weights @ _FORMS[_PAIRS, 0]).tolist()
        return Variation(float(1 - self.weights[0]), capture, survival)

    def course(self) -> Course:
        """At the mean of the fits' coefficients."""
        return self.cjs.course((self.weights @ np.nan_to_num(self._modes))[None])

    def bootstrap(self, count: int, rng: np.random.Generator) -> Floats:
        """Recruits by period for each replicate; NaN where it has no fit.

        Each draws a form, resamples the carcasses, and draws the effects that its fit is shrunk
        towards. That gives the posterior's spread (Bardsley et al. 2014, randomize-then-optimize).
        """
        pairs, form = np.unique(rng.choice(len(_PAIRS), count, p=self.weights), return_inverse=True)
        weights = resample(self.cjs.weights, count, rng)
        normals = rng.standard_normal((count, self.cjs.size)) * self.cjs.is_period_effect
        means = self._centre + np.einsum("rab,rb->ra", self._roots(pairs)[form], normals)
        precision = self._precisions(pairs)
        inverse = np.linalg.inv(self._curvature + precision)[form]
        tallies = self.cjs.tally(weights)
        found = self._penalised(tallies, precision[form], means)
        coefficients = fitting.climb(found, self._modes[pairs][form], inverse)
        coefficients[~self.cjs.any_recaptured(tallies)] = np.nan
        return self.cjs.course(coefficients, weights).recruits

"""Capture and survival that differ from period to period, shrunk towards a model without time.

Each period's logits are those of the model plus normal random effects. The form that these take is
not known, so the fits of many forms are averaged by their marginal likelihoods, from Laplace's
approximation.
"""

from typing import Final

import numpy as np
from scipy.linalg import block_diag

from weirwatch_server.estimate import fitting
from weirwatch_server.estimate.carcass.cjs import Cjs
from weirwatch_server.estimate.carcass.models import Model
from weirwatch_server.estimate.carcass.period_forms import WIDE, period_forms
from weirwatch_server.estimate.carcass.result import Variation
from weirwatch_server.estimate.carcass.rows import resample
from weirwatch_server.estimate.carcass.superpopulation import Course
from weirwatch_server.estimate.carcass.survey import Survey
from weirwatch_server.estimate.histories import Indices
from weirwatch_server.estimate.replicates import Floats, Ints

_VAGUE_SD: Final = 5.0  # of the model's own coefficients


class ByPeriod:
    """One model of a survey, with a random effect of each period on capture and on survival."""

    def __init__(self, survey: Survey, model: Model, steady: fitting.Fit, tags_checked: bool):
        """`steady` is the model's own fit, with no effects of periods."""
        self.cjs = cjs = Cjs(survey, model, tags_checked=tags_checked, period_effects=True)
        self._forms = period_forms(survey)
        self._centre = np.zeros(cjs.size)
        self._centre[~cjs.is_period_effect] = steady.coefficients
        tallies = cjs.tally(cjs.weights[None])

        def fit(forms: Ints, start: Floats, curvature: Floats) -> Floats:
            precision = self._precisions(forms)
            found = self._penalised(tallies, precision, np.tile(self._centre, (len(forms), 1)))
            inverse = np.asarray(np.linalg.inv(curvature + precision), float)
            return fitting.climb(found, np.tile(start, (len(forms), 1)), inverse)

        def curvature_at(at: Floats) -> Floats:
            hessian = fitting.slopes(lambda near: cjs.likelihoods(near[None], tallies)[1][0], at)
            values, axes = np.linalg.eigh(-(hessian + hessian.T) / 2)
            return np.asarray((axes * values.clip(0)) @ axes.T)

        # One curvature, at a fit that follows the periods, serves for every form.
        pilot = fit(np.array([WIDE]), self._centre, curvature_at(self._centre))[0]
        pilot = pilot if np.isfinite(pilot).all() else self._centre
        self._curvature = curvature_at(pilot)
        batches = np.array_split(np.arange(len(self._forms)), -(-len(self._forms) // cjs.batch))
        self._modes = np.vstack([fit(forms, self._centre, self._curvature) for forms in batches])
        self._modes[0] = self._centre
        evidence = np.concatenate([self._evidence(forms, tallies) for forms in batches])
        prior = np.array([form.prior for form in self._forms])
        weights = np.nan_to_num(prior * np.exp(evidence - np.nanmax(evidence)))
        self.weights: Floats = weights / weights.sum()
        self._mean = self.weights @ np.nan_to_num(self._modes)

    def _roots(self, forms: Ints) -> Floats:
        """For each form, a square root of the coefficients' prior covariance."""
        roots = np.tile(np.eye(self.cjs.size) * _VAGUE_SD, (len(forms), 1, 1))
        effects = np.ix_(*[self.cjs.is_period_effect] * 2)
        for root, at in zip(roots, forms, strict=True):
            root[effects] = block_diag(self._forms[at].capture, self._forms[at].survival)
        return roots

    def _precisions(self, forms: Ints) -> Floats:
        inverse = np.linalg.inv(self._roots(forms))
        return np.asarray(inverse.transpose(0, 2, 1) @ inverse)

    def _penalised(self, tallies: Floats, precision: Floats, means: Floats) -> fitting.Likelihoods:
        def likelihoods(at: Floats, which: Indices) -> tuple[Floats, Floats]:
            own = tallies[:, :, which if tallies.shape[2] > 1 else 0 * which]
            value, gradient = self.cjs.likelihoods(at, own)
            away = at - means[which]
            pull = np.einsum("rab,rb->ra", precision[which], away)
            return value - (pull * away).sum(axis=1) / 2, gradient - pull

        return likelihoods

    def _evidence(self, forms: Ints, tallies: Floats) -> Floats:
        precision, means = self._precisions(forms), np.tile(self._centre, (len(forms), 1))
        modes = self._modes[forms]
        height = self._penalised(tallies, precision, means)(np.nan_to_num(modes), forms - forms[0])
        occam = np.linalg.slogdet(self._curvature + precision)[1] - np.linalg.slogdet(precision)[1]
        return np.where(np.isfinite(modes).all(axis=1), height[0] - occam / 2, np.nan)

    @property
    def variation(self) -> Variation:
        effects = self._mean[self.cjs.is_period_effect].reshape(2, -1)
        capture, survival = effects.std(axis=1).tolist()
        return Variation(float(1 - self.weights[0]), capture, survival)

    def course(self) -> Course:
        """At the mean of the fits' coefficients."""
        return self.cjs.course(self._mean[None])

    def bootstrap(self, count: int, rng: np.random.Generator) -> Floats:
        """Recruits by period for each replicate; NaN where it has no fit.

        Each draws a form, resamples the carcasses, and draws the effects that its fit is shrunk
        towards. That gives the posterior's spread (Bardsley et al. 2014, randomize-then-optimize).
        """
        forms, form = np.unique(
            rng.choice(len(self._forms), count, p=self.weights), return_inverse=True
        )
        weights = resample(self.cjs.weights, count, rng)
        normals = rng.standard_normal((count, self.cjs.size)) * self.cjs.is_period_effect
        means = self._centre + np.einsum("rab,rb->ra", self._roots(forms)[form], normals)
        precision = self._precisions(forms)
        inverse = np.asarray(np.linalg.inv(self._curvature + precision)[form], float)
        tallies = self.cjs.tally(weights)
        found = self._penalised(tallies, precision[form], means)
        coefficients = fitting.climb(found, self._modes[forms][form], inverse)
        coefficients[~self.cjs.any_recaptured(tallies)] = np.nan
        return self.cjs.course(coefficients, weights).recruits

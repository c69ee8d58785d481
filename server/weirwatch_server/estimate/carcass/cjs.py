"""The Cormack-Jolly-Seber likelihood, its gradient, and the abundance that follows from a fit.

Carcasses with the same covariates enter the likelihood only through a few tallies a period, so
its cost does not grow with their number. Arrays run over period, data set and covariate group.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from weirwatch.errors import InputError
from weirwatch_server.estimate import fitting
from weirwatch_server.estimate.carcass.models import TIME, Model
from weirwatch_server.estimate.carcass.rows import Rows, pooled_rows, resample
from weirwatch_server.estimate.carcass.superpopulation import Course
from weirwatch_server.estimate.carcass.survey import CHOPPED, RELEASED, Survey
from weirwatch_server.estimate.histories import first_and_last, never_seen_again, pool
from weirwatch_server.estimate.replicates import Bools, Floats

MAX_GROUP_PERIODS = 300_000
_BATCH_CELLS = 60_000  # arrays of this size stay in the processor's cache
_ALIVE, _SEEN, _LAST, _HANDLED, _CHOPPED = range(5)
_EFFECT = "effect of a period"


@dataclass(frozen=True)
class Predictor:
    """A logit that is a sum of terms of the period and terms of the carcass."""

    of_period: Floats
    of_group: Floats
    names: list[str]

    def probability(self, coefficients: Floats) -> Floats:
        split = self.of_period.shape[1]
        logit = (self.of_period @ coefficients[:, :split].T)[:, :, None]
        if self.of_group.size:
            logit = logit + coefficients[:, split:] @ self.of_group.T
        return np.asarray(1 / (1 + np.exp(-np.clip(logit, -fitting.LIMIT, fitting.LIMIT))))

    def gradient(self, by_logit: Floats) -> Floats:
        by_period, by_group = by_logit.sum(axis=2).T, by_logit.sum(axis=0)
        return np.hstack([by_period @ self.of_period, by_group @ self.of_group])


class Cjs:
    """One model of one survey.

    Where every k-th carcass was handled, capture is a k-th of its usual value. With `tags_checked`
    every tagged carcass was recorded even so, and each new one stands for k. `period_effects` adds
    a coefficient for each period to both logits, for a caller that penalises them.
    """

    def __init__(
        self,
        survey: Survey,
        model: Model,
        *,
        tags_checked: bool = False,
        period_effects: bool = False,
    ) -> None:
        rows = pooled_rows(survey, [term for term in model.terms if term in survey.covariates])
        groups = pool(np.zeros(len(rows.weights)), rows.covariates)
        self.weights = rows.weights
        self._shape = (survey.periods - 1, len(groups.first))
        if np.prod(self._shape) > MAX_GROUP_PERIODS:
            raise InputError(
                f"the covariates of {model.name} take {len(groups.first):,} different values, "
                f"over the limit of {MAX_GROUP_PERIODS // self._shape[0]:,}; round them"
            )
        covariates = rows.covariates[groups.first]
        self.capture = _predictor(model.capture, survey, rows, covariates, first_period=2)
        self.survival = _predictor(model.survival, survey, rows, covariates, first_period=1)
        if period_effects:
            self.capture, self.survival = map(_with_period_effects, (self.capture, self.survival))
        self.is_period_effect = np.array(self.capture.names + self.survival.names) == _EFFECT
        self.size = len(self.is_period_effect)
        self._spans = survey.spans[:, None, None]
        self._every = 1.0 if tags_checked else survey.every[1:, None, None]
        self._members = sparse.csr_array(
            (np.ones(len(rows.weights)), (groups.member, np.arange(len(rows.weights))))
        )
        self._tallier = _tallier(rows, groups.member, survey.every if tags_checked else 1.0)

    def tally(self, weights: Floats) -> Floats:
        """Kinds by intervals by data sets by groups, from a row of weights for each data set."""
        tallies = (self._tallier @ weights.T).reshape(5, *self._shape, len(weights))
        return np.ascontiguousarray(tallies.transpose(0, 1, 3, 2))

    def _probabilities(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Capture at full effort, and survival for one unit of time."""
        split = len(self.capture.names)
        return (
            self.capture.probability(coefficients[:, :split]),
            self.survival.probability(coefficients[:, split:]),
        )

    def likelihoods(self, coefficients: Floats, tallies: Floats) -> tuple[Floats, Floats]:
        """The log-likelihood and its gradient, for each row of coefficients and its data set."""
        alive, seen, last = tallies[_ALIVE], tallies[_SEEN], tallies[_LAST]
        full, unit = self._probabilities(coefficients)
        p, log_phi = full / self._every, np.log(unit) * self._spans
        phi, q, missed = np.exp(log_phi), 1 - p, alive - seen
        by_state = np.broadcast_to(p, alive.shape)[..., None]
        chi = np.maximum(never_seen_again(phi[..., None, None], by_state)[..., 0], 1e-15)
        value = alive * log_phi + seen * np.log(p) + missed * np.log(q) + last * np.log(chi[:-1])
        # The recursion for chi, run the other way, gives the slope of the likelihood in each chi.
        pull, stays_unseen = last / chi[:-1], phi * q
        for j in range(1, len(pull)):
            pull[j] += pull[j - 1] * stays_unseen[j - 1]
        pull *= phi
        by_survival = (alive + pull * (q * chi[1:] - 1)) * (self._spans * (1 - unit))
        by_capture = (seen - p * (missed / q + pull * chi[1:])) * (1 - full)
        gradient = [self.capture.gradient(by_capture), self.survival.gradient(by_survival)]
        return value.sum(axis=(0, 2)), np.hstack(gradient)

    def fit(self) -> fitting.Fit:
        tallies = self.tally(self.weights[None])

        def likelihood(at: Floats) -> tuple[float, Floats]:
            value, gradient = self.likelihoods(at[None], tallies)
            return float(value[0]), gradient[0]

        return fitting.maximise(likelihood, [np.zeros(self.size)])

    def course(self, coefficients: Floats, weights: Floats | None = None) -> Course:
        """Horvitz-Thompson abundance for each row of coefficients."""
        weights = self.weights[None] if weights is None else weights
        tallies = self.tally(weights)
        full, unit = self._probabilities(coefficients)
        p = full / self._every
        # As in escapeMR, a period's rates are plain means over all the carcasses of the season.
        shares = (self._members @ weights.T).T / weights.sum(axis=1, keepdims=True)
        return Course(
            present=(tallies[_HANDLED] / p).sum(axis=2),
            capture=(p * shares).sum(axis=2),
            survival=(unit**self._spans * shares).sum(axis=2),
            chopped=tallies[_CHOPPED].sum(axis=2),
        )

    @staticmethod
    def any_recaptured(tallies: Floats) -> Bools:
        """For each data set."""
        return np.asarray(tallies[_SEEN].sum(axis=(0, 2)) > 0)

    @property
    def batch(self) -> int:
        return int(np.clip(_BATCH_CELLS // max(int(np.prod(self._shape)), self.size**2), 1, 250))

    def bootstrap(self, fit: fitting.Fit, count: int, rng: np.random.Generator) -> Floats:
        """Recruits by period for each resample; NaN where it has no fit."""
        weights = resample(self.weights, count, rng)
        tallies = self.tally(weights)
        coefficients = fitting.refit(
            lambda at, which: self.likelihoods(at, tallies[:_HANDLED, :, which]), fit, count
        )
        coefficients[~self.any_recaptured(tallies)] = np.nan
        return self.course(coefficients, weights).recruits


def _predictor(
    terms: tuple[str, ...], survey: Survey, rows: Rows, covariates: Floats, first_period: int
) -> Predictor:
    count = survey.periods - 1
    if TIME in terms:
        names, columns = [f"period {first_period + j}" for j in range(count)], list(np.eye(count))
    else:
        names, columns = ["intercept"], [np.ones(count)]
    for term in terms:
        if term in survey.period_covariates:
            values = np.array(survey.period_covariates[term], dtype=float)
            centre, spread = values.mean(), values.std(ddof=1)
            names.append(f"({term} - {centre:.6g}) / {spread:.6g}")
            columns.append((values[first_period - 1 :][:count] - centre) / spread)
    used = [at for at, (term, _) in enumerate(rows.labels) if term in terms]
    names += [rows.labels[at][1] for at in used]
    return Predictor(np.column_stack(columns), covariates[:, used], names)


def _with_period_effects(predictor: Predictor) -> Predictor:
    count, split = predictor.of_period.shape
    names = [*predictor.names[:split], *[_EFFECT] * count, *predictor.names[split:]]
    return Predictor(np.hstack([predictor.of_period, np.eye(count)]), predictor.of_group, names)


def _tallier(rows: Rows, group: np.ndarray, new_stands_for: Floats | float) -> sparse.csr_array:
    """The matrix that turns row weights into tallies by kind, interval and group."""
    histories = rows.histories
    first, last = (ends[:, None] for ends in first_and_last(histories))
    period = np.arange(histories.shape[1])
    alive = ((first <= period) & (period < last))[:, :-1]
    handled = (histories > 0) * np.where(period == first, new_stands_for, 1.0)
    # A chop that is followed by a sighting was no removal: only the last sighting decides.
    left_in_river = ((period == last) & (histories == RELEASED))[:, :-1]
    kinds = [alive, alive & (histories[:, 1:] > 0), left_in_river, handled[:, 1:]]
    cells = np.stack([*kinds, histories[:, 1:] == CHOPPED])
    kind, row, interval = np.nonzero(cells)
    intervals, groups = alive.shape[1], int(group.max()) + 1
    return sparse.csr_array(
        (cells[kind, row, interval], ((kind * intervals + interval) * groups + group[row], row)),
        shape=(5 * intervals * groups, len(histories)),
    )

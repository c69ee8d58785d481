"""A rate that is measured now and then, and predicted for every day from the conditions.

It serves for detection (trials) and for the share of fish that go through the counter (watches).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product
from typing import Final

import numpy as np
import pandas as pd

from weirwatch.errors import NotEstimableError
from weirwatch_server.estimate import glm
from weirwatch_server.estimate.counter.evidence.calendar import Condition
from weirwatch_server.estimate.counter.result import Rate, RateModel
from weirwatch_server.estimate.counter.tables import SCHEMA
from weirwatch_server.estimate.information import aic_weights, aicc
from weirwatch_server.estimate.replicates import Bools, Floats, Ints
from weirwatch_server.estimate.wording import counted

MAX_COVARIATES: Final = 6
TRIALS_PER_TERM: Final = 3
REACH: Final = 0.5  # how far a covariate is followed beyond the trials, as a share of their range
LOWEST_RATE: Final = 0.01
REFUSED_RATE: Final = 0.05
LOW_RATE: Final = 0.3
FEW_TRIALS: Final = 5
# Fish of one trial may share their luck. Before the trials are seen, it is as likely that they do
# not as that their correlation is somewhere in this range.
_CORRELATIONS: Final = np.r_[0, np.geomspace(0.002, 0.2, 15)]
_CORRELATION_PRIOR: Final = np.r_[15.0, np.ones(15)]


@dataclass(frozen=True)
class Covariate:
    name: str
    at_trials: Floats
    by_day: Floats

    def forms(self) -> list["Covariate"]:
        """As measured, and as a logarithm if it is a quantity that varies by multiples."""
        low, high = min(self.at_trials.min(), self.by_day.min()), self.at_trials.max()
        if low < 0 or high < 3 * self.at_trials.min():
            return [self]
        shift = 0.0 if low > 0 else high / 100
        logs = np.log(self.at_trials + shift), np.log(self.by_day + shift)
        return [self, Covariate(f"log {self.name}", *logs)]

    def beyond(self) -> Bools:
        low, high = self.at_trials.min(), self.at_trials.max()
        slack = 0.05 * (high - low)
        return np.asarray((self.by_day < low - slack) | (self.by_day > high + slack))


@dataclass(frozen=True)
class Trials:
    hits: Floats
    size: Floats
    covariates: list[Covariate]
    bounded: bool  # a fish is either counted or not; otherwise the rate is a ratio of counts


@dataclass(frozen=True)
class DailyRate:
    rate: Floats  # by day
    replicates: Floats  # days by replicates
    correlation: Floats  # by replicate, between the fish of one day; 0 for a ratio of counts
    dispersion: Floats  # by replicate
    beyond: dict[str, Bools]  # for each covariate, the days outside the trials' range
    summary: Rate

    def unseen_variance(self, seen: Floats, rates: Floats) -> Floats:
        """Of a day's true number of fish, given how many were seen and draws of the rate."""
        true = np.abs(seen)[:, None] / rates
        alike = 1 + self.correlation * (true - 1).clip(0)
        return np.asarray(true * (1 - rates).clip(0) / rates * alike)

    def cautions(self, fish: Floats, unit: str, telling: str) -> Iterator[str]:
        """`fish` is by day. `telling` is the condition that most often changes such a rate."""
        name, count = self.summary.name, self.summary.trials
        if count < FEW_TRIALS:
            few = counted(count, unit, "watches" if unit == "watch" else "")
            yield f"The {name} rests on only {few}, so its interval is a rough one."
        if self.summary.pooled < LOW_RATE:
            yield f"The {name} is only {self.summary.pooled:.0%}: most of the total was not seen."
        used = {term.removeprefix("log ") for term in self.summary.models[0].covariates}
        for covariate, days in self.beyond.items():
            share = fish.clip(0)[days].sum() / max(fish.clip(0).sum(), 1)
            if share > (0.01 if covariate in used else 0.1 if telling in covariate else 1):
                yield (
                    f"The {name} is extrapolated: {share:.0%} of the fish passed when {covariate} "
                    f"was outside the range of any {unit}."
                )


def own_measures(table: pd.DataFrame, name: str) -> dict[str, Floats]:
    """The numeric columns that the table has beyond its schema's."""
    further = (c for c in table if c not in SCHEMA[name] and table[c].dtype.kind in "fiu")
    return {str(c): table[c].to_numpy(float, na_value=np.nan) for c in further}


def covariates(
    own: dict[str, Floats],
    day: Ints,
    conditions: dict[str, Condition],
    days: Ints,
    notes: list[str],
) -> list[Covariate]:
    """Those known at every trial and through the season. `own` was measured at the trials."""
    own = dict(own)
    found = []
    for name, condition in conditions.items():
        values = own.pop(name, own.pop(name.partition("_")[0], np.full(len(day), np.nan)))
        given = np.isfinite(values)
        values = np.where(given, values, condition.on(day))
        if (given | condition.known(day)).mean() >= 0.8 and np.ptp(values) > 0:
            if condition.known(days).mean() >= 0.5:
                found.append(Covariate(name, values, condition.on(days)))
            else:
                own[name] = values
    if unused := [name for name, v in own.items() if len(np.unique(v[np.isfinite(v)])) > 1]:
        notes.append(
            f"{', '.join(unused[:5])} cannot be a covariate: conditions do not give it day by day."
        )
    return found[:MAX_COVARIATES]


def candidates(trials: Trials) -> Iterator[tuple[Covariate, ...]]:
    forms = [covariate.forms() for covariate in trials.covariates]
    for terms in range(3):
        if not terms or len(trials.size) >= TRIALS_PER_TERM * (terms + 1):
            for chosen in combinations(forms, terms):
                yield from product(*chosen)


def designs(terms: tuple[Covariate, ...], trials: int, days: int) -> tuple[Floats, Floats]:
    at_trials, by_day = [np.ones(trials)], [np.ones(days)]
    for term in terms:
        low, high = term.at_trials.min(), term.at_trials.max()
        at_trials.append((term.at_trials - low) / (high - low))
        by_day.append(np.clip((term.by_day - low) / (high - low), -REACH, 1 + REACH))
    return np.column_stack(at_trials), np.column_stack(by_day)


def _scatter(
    trials: Trials, fit: glm.Fit, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draws of the correlation within a trial, and of the dispersion that goes with it."""
    if not trials.bounded:
        # One trial's worth of prior keeps a single trial from claiming to be exact.
        prior = 0.1 + 0.005 * trials.size.mean() * (fit.df_residual < 2)
        chi2 = rng.chisquare(max(fit.df_residual + 1, 3), size)
        return np.zeros(size), (fit.pearson + prior * max(3 - fit.df_residual, 1)) / chi2
    spread = 1 + _CORRELATIONS * max(trials.size.mean() - 1, 0)
    log_likelihood = -(fit.df_residual * np.log(spread) + fit.pearson / spread) / 2
    weight = _CORRELATION_PRIOR * np.exp(log_likelihood - log_likelihood.max())
    correlation = rng.choice(_CORRELATIONS, size, p=weight / weight.sum()).astype(float)
    return correlation, 1 + correlation * max(trials.size @ trials.size / trials.size.sum() - 1, 0)


def _pooled_draws(trials: Trials, dispersion: Floats, rng: np.random.Generator) -> Floats:
    hits, size = trials.hits.sum() / dispersion, trials.size.sum() / dispersion
    if trials.bounded:
        return np.asarray(rng.beta(hits + 0.5, np.maximum(size - hits, 0) + 0.5))
    return np.asarray(rng.gamma(hits + 0.5) / size)


def refuse_low(name: str, pooled: float) -> None:
    if pooled < REFUSED_RATE:
        raise NotEstimableError(
            f"the {name} is {pooled:.1%}, too near zero to expand a count by; "
            f"at least {REFUSED_RATE:.0%} is needed"
        )


def fit_rate(
    name: str, trials: Trials, days: int, size: int, rng: np.random.Generator
) -> DailyRate:
    """The estimate is the best model's by AICc. Replicates come from all, by Akaike weight."""
    family: glm.Family = "binomial" if trials.bounded else "poisson"
    count, pooled = len(trials.size), float(trials.hits.sum() / trials.size.sum())
    refuse_low(name, pooled)
    models = list(candidates(trials))
    matrices = [designs(terms, count, days) for terms in models]
    fits = [
        glm.fit(design, trials.hits, trials.size, family, firth=True, tolerance=1e-4)
        for design, _ in matrices
    ]
    fullest = min(fits, key=lambda fit: (fit.df_residual, fit.deviance))
    c_hat = max(fullest.dispersion, 1.0 if trials.bounded else 0.01)
    scores = [
        aicc(-fit.deviance / 2, len(terms) + 2, count, c_hat)
        for fit, terms in zip(fits, models, strict=True)
    ]
    weights = np.asarray(aic_weights(scores)) if len(fits) > 1 else np.ones(1)
    best = int(np.argmax(weights))
    correlation, dispersion = _scatter(trials, fits[best], size, rng)

    drawn_from = rng.choice(len(fits), size, p=weights)
    rate, replicates = np.full(days, pooled), np.empty((days, size))
    for index, (fit, (_, by_day)) in enumerate(zip(fits, matrices, strict=True)):
        columns = np.flatnonzero(drawn_from == index)
        if index == 0:
            replicates[:, columns] = _pooled_draws(trials, dispersion[columns], rng)
            continue
        values, vectors = np.linalg.eigh(fit.covariance)
        loadings = by_day @ (vectors * np.sqrt(values.clip(0)))
        # A count is divided by the rate, so it is the rate's inverse that must be unbiased.
        lift = np.minimum(np.sum(loadings**2, axis=1) * np.median(dispersion), 1) / 2
        link = by_day @ fit.coefficients + lift
        normals = rng.standard_normal((len(values), len(columns))) * np.sqrt(dispersion[columns])
        lowest = max(fit.fitted.min() / 3, LOWEST_RATE)
        highest = 1.0 if trials.bounded else fit.fitted.max() * 1.1
        drawn = glm.inverse_link(link[:, None] + loadings @ normals, family)
        replicates[:, columns] = drawn.clip(lowest / 2, 1.0 if trials.bounded else highest * 1.5)
        if index == best:
            rate = glm.inverse_link(link, family).clip(lowest, highest)
    tried = [
        RateModel([term.name for term in terms], score if np.isfinite(score) else None, float(w))
        for terms, score, w in zip(models, scores, weights, strict=True)
    ]
    tried.sort(key=lambda model: -model.weight)
    summary = Rate(name, count, pooled, fits[best].dispersion, tried)
    beyond = {covariate.name: covariate.beyond() for covariate in trials.covariates}
    return DailyRate(rate, replicates.clip(LOWEST_RATE), correlation, dispersion, beyond, summary)

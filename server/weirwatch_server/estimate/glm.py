"""Rates by iteratively reweighted least squares: binomial with a logit, Poisson with a log."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from weirwatch_server.estimate.replicates import Floats

Family = Literal["binomial", "poisson"]
_MAX_LINK = 30.0


@dataclass(frozen=True)
class Fit:
    coefficients: Floats
    covariance: Floats  # unscaled: multiply by the dispersion for a quasi-likelihood
    fitted: Floats  # rates
    deviance: float
    pearson: float
    df_residual: int
    converged: bool

    @property
    def dispersion(self) -> float:
        """Pearson's estimate, or 1 where there is no residual to estimate it from."""
        return self.pearson / self.df_residual if self.df_residual > 0 else 1.0


def inverse_link(link: Floats, family: Family = "binomial") -> Floats:
    """The rate that a logit stands for, or for the Poisson family a logarithm."""
    odds = np.exp(np.clip(link, -_MAX_LINK, _MAX_LINK))
    return odds / (1 + odds) if family == "binomial" else odds


def _log_ratio(observed: Floats, expected: Floats) -> float:
    some = observed > 0
    return float(np.sum(observed[some] * np.log(observed[some] / expected[some])))


def _deviance(successes: Floats, trials: Floats, rate: Floats, binomial: bool) -> float:
    expected = trials * rate
    rest = (
        _log_ratio(trials - successes, trials - expected)
        if binomial
        else float(np.sum(expected - successes))
    )
    return max(0.0, 2 * (_log_ratio(successes, expected) + rest))


def fit(
    design: Floats,
    successes: Floats,
    trials: Floats,
    family: Family = "binomial",
    *,
    firth: bool = False,
    tolerance: float = 1e-10,
    like_r: bool = False,
) -> Fit:
    """Every row needs at least one trial. Firth's penalty keeps a perfect record finite.

    `like_r` stops where R's glm does, a step short, so that its standard errors repeat exactly.
    """
    binomial = family == "binomial"
    rate = (successes + 0.5) / (trials + (1 if binomial else 0))
    link = np.log(rate / (1 - rate) if binomial else rate)
    converged, deviance = False, np.inf
    for _ in range(100):
        weight = trials * rate * (1 - rate if binomial else 1)
        covariance = np.linalg.pinv((design.T * weight) @ design, rcond=1e-13, hermitian=True)
        score = successes - trials * rate
        if firth:
            leverage = weight * np.sum(design @ covariance * design, axis=1)
            score = score + leverage * (0.5 - rate if binomial else 0.5)
        coefficients = covariance @ (design.T @ (weight * link + score))
        previous, link = link, np.clip(design @ coefficients, -_MAX_LINK, _MAX_LINK)
        rate = inverse_link(link, family)
        if like_r:
            before, deviance = deviance, _deviance(successes, trials, rate, binomial)
            converged = abs(deviance - before) < 1e-8 * (deviance + 0.1)
        else:
            converged = bool(np.max(np.abs(link - previous)) < tolerance)
        if converged:
            break
    expected = trials * rate
    variance = expected * (1 - rate if binomial else 1)
    if like_r:  # whose Pearson statistic has the weights of the step before
        variance = variance**2 / weight
    return Fit(
        coefficients=coefficients,
        covariance=np.asarray(covariance, dtype=float),
        fitted=rate,
        deviance=_deviance(successes, trials, rate, binomial),
        pearson=float(np.sum((successes - expected) ** 2 / variance)),
        df_residual=len(successes) - int(np.linalg.matrix_rank(design)),
        converged=converged,
    )

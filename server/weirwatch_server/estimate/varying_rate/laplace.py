"""Many models of one rate, fitted at once by Laplace's approximation.

A model is a normal prior for each coefficient, and an amount of scatter between trials. The
equations are those of Rasmussen and Williams (2006), section 3.4, with quasi-likelihood weights.
"""

from dataclasses import dataclass
from typing import Final

import numpy as np
from scipy import special

from weirwatch_server.estimate import glm
from weirwatch_server.estimate.replicates import Floats

MAX_CORRELATION: Final = 0.5
_MAX_STEP: Final = 2.0


@dataclass(frozen=True)
class Rows:
    """Trials, or groups of like trials.

    Attributes:
        design: Rows by coefficients.
        share: Hits over size.
        size: Fish.
        company: How many other fish shared a fish's trial, on average.
        family: "binomial" where a fish is either counted or not; "poisson" for a ratio of counts.
    """

    design: Floats
    share: Floats
    size: Floats
    company: Floats
    family: glm.Family

    @property
    def centre(self) -> float:
        """The pooled rate on the link's scale."""
        pooled = self.share @ self.size / self.size.sum()
        return float(special.logit(pooled) if self.family == "binomial" else np.log(pooled))


@dataclass(frozen=True)
class Modes:
    """Each array is by model first."""

    coefficients: Floats
    noise: Floats  # by row: the variance of its working response
    log_evidence: Floats


def correlation(rate: Floats, scatter: Floats) -> Floats:
    """Between the fish of one trial or day, where the logit of its rate has this SD."""
    return np.minimum(scatter**2 * rate * (1 - rate), MAX_CORRELATION)


def dispersion(rows: Rows, rate: Floats, scatter: Floats) -> Floats:
    """Models by rows: the variance of a row's count, over that of a binomial or Poisson count."""
    if rows.family == "poisson":
        return scatter + 0 * rate
    return 1 + rows.company * correlation(rate, scatter)


def _log_likelihood(rows: Rows, rate: Floats, spread: Floats) -> Floats:
    hits, misses = rows.share * rows.size, (1 - rows.share) * rows.size
    if rows.family == "poisson":  # the extended quasi-likelihood
        deviance = 2 * special.kl_div(hits, rows.size * rate)
        return np.asarray(-(deviance / spread + np.log(spread)).sum(axis=1) / 2)
    total = (rows.size - spread).clip(1e-3) / (spread - 1).clip(1e-6)
    a, b = rate * total, (1 - rate) * total
    beta_binomial = special.betaln(hits + a, misses + b) - special.betaln(a, b)
    binomial = hits * np.log(rate) + misses * np.log1p(-rate)
    return np.asarray(np.where(spread > 1 + 1e-6, beta_binomial, binomial).sum(axis=1))


def covariances(rows: Rows, variances: Floats, noise: Floats | None = None) -> Floats:
    """Models by rows by rows: the prior covariance of the link, with any noise on its diagonal."""
    count = len(rows.size)
    products = (rows.design.T[:, :, None] * rows.design.T[:, None]).reshape(-1, count**2)
    flat = variances @ products
    if noise is not None:
        flat[:, :: count + 1] += noise
    return flat.reshape(-1, count, count)


def fit_modes(rows: Rows, means: Floats, variances: Floats, scatter: Floats) -> Modes:
    """The posterior mode and the marginal likelihood of each model.

    Args:
        rows: The trials. No share may be 0, nor 1 if binomial.
        means: Models by coefficients: their prior means.
        variances: Their prior variances.
        scatter: By model: the SD of a trial's logit, or for a ratio its dispersion.
    """
    binomial, scatter = rows.family == "binomial", scatter[:, None]
    centre = rows.centre + means @ rows.design.T
    prior, diagonal = covariances(rows, variances), np.arange(len(rows.size))
    link, dual, noise = np.zeros((3, len(variances), len(rows.size)))
    going = np.arange(len(variances))
    for _ in range(30):
        rate = glm.inverse_link(centre[going] + link[going], rows.family)
        slope = rate * (1 - rate) if binomial else rate
        noise[going] = dispersion(rows, rate, scatter[going]) / (rows.size * slope)
        working = link[going] + (rows.share - rate) / slope
        total = prior[going]
        total[:, diagonal, diagonal] += noise[going]
        dual[going] = np.linalg.solve(total, working[..., None])[..., 0]
        step = working - noise[going] * dual[going] - link[going]
        longest = np.abs(step).max(axis=1)
        link[going] += step / np.maximum(longest / _MAX_STEP, 1)[:, None]
        if not len(going := going[longest > 0.03]):
            break
    rate = glm.inverse_link(centre + link, rows.family)
    prior[:, diagonal, diagonal] += noise
    occam = np.linalg.slogdet(prior)[1] - np.log(noise).sum(axis=1) + (dual * link).sum(axis=1)
    fit = _log_likelihood(rows, rate, dispersion(rows, rate, scatter))
    return Modes(means + variances * (dual @ rows.design), noise, fit - occam / 2)

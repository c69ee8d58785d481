"""Two models of a run's daily passage, which predict the days that nobody saw.

Both are log-linear with Gaussian priors, so one solver fits them: penalised quasi-likelihood,
with variances chosen by the marginal likelihood of the working counts.

- The GAM is a penalised cubic spline for the mean, with autocorrelated noise around it.
- The predictive model is a Poisson count of a latent process: trend, spells and single days.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Final

import numpy as np
from scipy.linalg import lapack

from weirwatch_server.estimate.replicates import Floats, Ints

KNOT_DAYS: Final = 7
LEVEL_VARIANCE: Final = 9.0
MAX_UPLIFT: Final = 1.0  # log variance beyond this widens the interval, but not the mean
# Of a day beyond the watched ones or far from them, where the variance would grow without end.
MAX_FAR_VARIANCE: Final = 1.2
FAR_DAYS: Final = 7

Choice = dict[str, float]
_NOISE: Final = {
    "spells": (0.002, 0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0, 1.6),
    "days": (0.002, 0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0, 1.6),
    "memory": (0.5, 0.7, 0.85),
    "covariates": (0.01, 0.03, 0.3),
}
_SPLINE: Final = {"bend": (0.003, 0.01, 0.03, 0.1, 0.3, 1.0), **_NOISE}
_LATENT: Final = {"reach": (14.0, 25.0, 45.0, 80.0), "swing": (0.1, 1.0, 4.0, 12.0), **_NOISE}
_START: Final = {
    "bend": 0.1,
    "reach": 45.0,
    "swing": 4.0,
    "spells": 0.1,
    "days": 0.1,
    "memory": 0.7,
    "covariates": 0.03,
}


@dataclass(frozen=True)
class Series:
    day: Ints  # rising, though not always by one
    count: Floats  # seen, and never negative
    watched: Floats  # the share of the day in which `count` was seen
    covariates: Floats  # days by covariates, standardised
    shape: Floats  # the logarithm of the expected count, up to a constant, before any is seen


@dataclass(frozen=True)
class Prediction:
    """The expected count of a whole day, and the covariance of its logarithm."""

    mean: Floats
    covariance: Floats

    def vary(self, normals: Floats) -> Floats:
        """Days by replicates, from standard normals of that shape."""
        values, vectors = np.linalg.eigh(self.covariance)
        # The symmetric root keeps each day on its own normal, so ladders can share them.
        noise = (vectors * np.sqrt(values.clip(0))) @ vectors.T @ normals
        uplift = np.minimum(np.diag(self.covariance), MAX_UPLIFT) / 2
        return np.asarray(self.mean[:, None] * np.exp(np.minimum(noise - uplift[:, None], 20)))


def _solve(matrix: Floats, right: Floats) -> Floats:
    return np.asarray(lapack.dposv(matrix, right, lower=True)[1])


def _misfit(covariance: Floats, values: Floats) -> float:
    lower = lapack.dpotrf(covariance, lower=True, clean=False)[0]
    white = lapack.dtrtrs(lower, values, lower=True)[0]
    return float(white @ white + 2 * np.log(np.diag(lower)).sum())


def _descend(
    grid: dict[str, tuple[float, ...]], at: Choice, cost: Callable[[Choice], float]
) -> Choice:
    """Steps along each axis of the grid in turn, for as long as the cost falls."""
    best = cost(at)
    for name, values in grid.items():
        for step in (1, -1):
            position = start = values.index(at[name])
            while 0 <= position + step < len(values):
                trial = {**at, name: values[position + step]}
                if not (found := cost(trial)) < best - 1e-6:
                    break
                at, best, position = trial, found, position + step
            if position != start:
                break
    return at


def _spline_covariance(day: Ints) -> Floats:
    """Of a cubic B-spline whose coefficients' second differences have unit variance."""
    knots = np.arange(-1, (day[-1] - day[0]) // KNOT_DAYS + 3)
    away = np.abs((day - day[0])[:, None] / KNOT_DAYS - knots)
    basis = (np.clip(2 - away, 0, None) ** 3 - 4 * np.clip(1 - away, 0, None) ** 3) / 6
    identity = np.eye(len(knots))
    bend, slope = np.diff(identity, 2, axis=0), np.diff(identity, axis=0)
    # A light penalty on the slope stops the curve running away in a gap at the season's end.
    penalty = bend.T @ bend + 0.05 * slope.T @ slope + 1e-4 * identity
    return np.asarray(basis @ np.linalg.solve(penalty, basis.T))


class _Priors:
    """The covariances that the models are made of, with the watched days first."""

    def __init__(self, series: Series, order: Ints) -> None:
        day, covariates = series.day[order], series.covariates[order]
        apart = np.abs(day[:, None] - day)
        lags = np.arange(apart.max() + 1)
        self.spline = _spline_covariance(series.day)[np.ix_(order, order)]
        self.linear = covariates @ covariates.T
        self.identity = np.eye(len(day))
        self.spells = cache(lambda memory: (memory**lags)[apart])

        @cache
        def matern(reach: float) -> Floats:
            x = lags * np.sqrt(5) / reach
            return np.asarray(((1 + x + x**2 / 3) * np.exp(-x))[apart])

        self.matern = matern

    def trend(self, at: Choice, spline: bool) -> Floats:
        curve = at["bend"] * self.spline if spline else at["swing"] * self.matern(at["reach"])
        return np.asarray(LEVEL_VARIANCE + curve + at["covariates"] * self.linear)

    def noise(self, at: Choice) -> Floats:
        return np.asarray(at["spells"] * self.spells(at["memory"]) + at["days"] * self.identity)


def predict(series: Series, wanted: Ints, *, spline: bool) -> Prediction:
    """For the days at the positions `wanted`, by the GAM or by the predictive model."""
    watched = series.watched > 0
    order = np.argsort(~watched, kind="stable")
    seen, rows = slice(0, int(watched.sum())), np.argsort(order)[wanted]
    count, share = series.count[watched], (series.watched * np.exp(series.shape))[watched]
    priors = _Priors(series, order)
    near = np.exp(-np.abs(series.day[watched, None] - series.day[watched]) / 2)
    link = np.log((near @ count + 0.2) / (near @ share))
    centre = float(link.mean())
    grid = dict(_SPLINE if spline else _LATENT)
    if not series.covariates.size:
        del grid["covariates"]

    def working() -> tuple[Floats, Floats]:
        expected = share * np.exp(link)
        return link - centre + count / expected - 1, np.diag(1 / expected)

    def parts(at: Choice) -> tuple[Floats, Floats]:
        """What belongs in the logarithm of the mean, and all that varies."""
        trend, noise = priors.trend(at, spline), priors.noise(at)
        total = trend + noise
        return (trend if spline else total), total

    def misfit(at: Choice) -> float:
        return _misfit(parts(at)[1][seen, seen] + poisson, response)

    at = dict(_START)
    for search in (True, True, False):
        inner, total = parts(at)
        for _ in range(20):
            response, poisson = working()
            weights = _solve(total[seen, seen] + poisson, response)
            step = centre + inner[seen, seen] @ weights - link
            link = np.maximum(link + np.clip(step, -1, 1), -12 - series.shape[watched])
            if np.abs(step * np.minimum(share * np.exp(link), 1)).max() < 0.01:
                break
        response, poisson = working()
        if search:
            at = _descend(grid, at, misfit)

    inverse = _solve(total[seen, seen] + poisson, priors.identity[seen, seen])
    weights = inverse @ response
    mean = np.exp(centre + series.shape[wanted] + inner[rows, seen] @ weights)
    mean *= np.maximum(1 + (total - inner)[rows, seen] @ weights, 0.2)
    covariance = total[np.ix_(rows, rows)] - total[rows, seen] @ inverse @ total[seen, rows]
    unsure = np.diag(inner) - np.sum(inner[:, seen] @ inverse * inner[:, seen], axis=1)
    # The fit gives watched days their mean already; an unseen day's mean exceeds its mode by more.
    usual = np.average(unsure[seen], weights=count + 1e-9)
    between = (series.day > series.day[watched][0]) & (series.day < series.day[watched][-1])
    mean *= np.exp(np.clip(unsure[rows] - usual, 0, MAX_UPLIFT) / 2 * between[wanted])
    close = np.abs(series.day[wanted, None] - series.day[watched]).min(axis=1) <= FAR_DAYS
    held = np.sqrt(MAX_FAR_VARIANCE / np.diag(covariance)).clip(0, 1)
    held[close & between[wanted]] = 1
    return Prediction(mean, covariance * np.outer(held, held))

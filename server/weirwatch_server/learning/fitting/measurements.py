"""Fits how each species measures at a site, and when it runs."""

from typing import Final

import numpy as np
from scipy.special import softmax
from sklearn.neighbors import KernelDensity

from weirwatch.classifier.fusion import Numbers, Whole
from weirwatch.classifier.measurements import PRIOR_FISH, MeasurementModel

_GRID: Final = 64


def _curves(values: Numbers, members: Numbers) -> tuple[Numbers, Numbers]:
    """Kernel densities by class, of Silverman's width, each drawn towards that of all fish."""
    known = np.isfinite(values)
    values, members = values[known], members[known]
    curves = np.zeros((members.shape[1], _GRID))
    if len(values) < 2 or np.ptp(ends := np.quantile(values, (0.002, 0.998))) == 0:
        return np.arange(_GRID, dtype=float), curves
    grid, values = np.linspace(ends[0], ends[1], _GRID), values.clip(*ends)
    densities = np.zeros_like(curves)
    for density, weights in zip(densities, members.T, strict=True):
        own, weights = values[weights > 0], weights[weights > 0]
        if count := len(own):
            variance = (count * own.var() + PRIOR_FISH * values.var()) / (count + PRIOR_FISH)
            width = max(1.06 * np.sqrt(variance) * count**-0.2, grid[1] - grid[0])
            kernels = KernelDensity(bandwidth=width).fit(own[:, None], sample_weight=weights)
            density[:] = weights.sum() * softmax(kernels.score_samples(grid[:, None]))
    everyone = densities.sum(axis=0) / densities.sum() + 1e-3 / _GRID
    drawn = densities + PRIOR_FISH * everyone
    return grid, np.log(drawn / drawn.sum(axis=1, keepdims=True) / everyone)


def fit_traits(table: Numbers, labels: Whole, weights: Numbers, classes: int) -> MeasurementModel:
    """From `tabulate`'s table of the fish, their class numbers, and how many each stands for."""
    members = np.eye(classes)[labels] * (weights / weights.mean())[:, None]
    grids, curves = zip(*(_curves(values, members) for values in table.T[:-1]), strict=True)
    dated = np.isfinite(table[:, -1])
    days, which = np.unique(table[dated, -1], return_inverse=True)
    tallies = np.zeros((len(days), classes))
    np.add.at(tallies, which, members[dated])
    totals = members.sum(axis=0) + 0.5
    return MeasurementModel(totals / totals.sum(), np.array(grids), np.array(curves), days, tallies)

"""Where a new year's response should fall, under one line or a weighted mixture of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from weirwatch_server.estimate.lifestage.forms import Line
from weirwatch_server.estimate.replicates import Floats


@dataclass(frozen=True)
class Prediction:
    at: list[float]
    estimate: float  # the median
    low: float
    high: float


def _quantiles(line: Line, x: Floats, chances: Floats) -> Floats:
    centre, spread = line.at(x)
    return line.shape.back(centre + special.stdtrit(line.df, chances) * spread, x)


def _below(line: Line, x: Floats, y: Floats) -> Floats:
    """The chance of a response under `y`."""
    centre, spread = line.at(x)
    with np.errstate(invalid="ignore", divide="ignore"):
        on_line = line.shape.forward(y, x)
    # Past either end of a scale's range, all or none of the chance is below.
    on_line = np.where(np.isnan(on_line), np.where(y > 0, np.inf, -np.inf), on_line)
    return np.asarray(special.stdtr(line.df, (on_line - centre) / spread))


def predict(
    lines: Sequence[Line],
    weights: Sequence[float],
    x: Floats,
    level: float,
    limits: tuple[float, float],
) -> list[Prediction]:
    """Lines that cannot reach every row of `x` are left out; with none left, so is the result."""
    usable = [
        (line, weight)
        for line, weight in zip(lines, weights, strict=True)
        if weight > 1e-6 and not line.shape.obstacle(x)
    ]
    if not usable or not len(x):
        return []
    chances = np.array([[0.5], [(1 - level) / 2], [(1 + level) / 2]])
    each = np.array([_quantiles(line, x, chances) for line, _ in usable])
    # A mixture's quantile lies between those of its parts. Halving arcsinh copes with any size.
    low, high = np.arcsinh(each.min(axis=0)), np.arcsinh(each.max(axis=0))
    total = sum(weight for _, weight in usable)
    for _ in range(45 if len(usable) > 1 else 0):
        middle = (low + high) / 2
        below = sum(weight * _below(line, x, np.sinh(middle)) for line, weight in usable) / total
        low, high = np.where(below < chances, middle, low), np.where(below < chances, high, middle)
    found = np.sinh((low + high) / 2).clip(*limits)
    return [
        Prediction(at.tolist(), *values.tolist()) for at, values in zip(x, found.T, strict=True)
    ]

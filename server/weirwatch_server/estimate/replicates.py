"""Random numbers that repeat, and intervals from replicates."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


@dataclass(frozen=True)
class Interval:
    estimate: float
    se: float
    low: float
    high: float


def generator(seed: int, purpose: str) -> np.random.Generator:
    """One stream for each purpose, so that new evidence on one error leaves the others' draws."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def bounds(estimate: ArrayLike, replicates: Floats, level: float) -> tuple[Floats, Floats]:
    """Percentile limits along the last axis, stretched if need be to hold the estimate."""
    tail = (1 - level) / 2
    ordered = np.sort(replicates, axis=-1)
    count = ordered.shape[-1]
    rank = int(np.clip(round(tail * (count + 1)) - 1, 0, count - 1))
    return (
        np.minimum(ordered[..., rank], estimate),
        np.maximum(ordered[..., count - 1 - rank], estimate),
    )


def summarise(estimate: float, replicates: Floats, level: float) -> Interval:
    """An estimate with its replicates' standard deviation, and their percentile interval."""
    low, high = bounds(estimate, replicates, level)
    se = float(np.std(replicates - estimate, ddof=1))
    return Interval(float(estimate), se, float(low), float(high))


def sum_error(terms: Floats, size: int, rng: np.random.Generator) -> Floats:
    """Draws of the error of a sum of independent terms, whose squares estimate its variance.

    A shifted gamma has the variance and skew that a Bayesian bootstrap of the terms would give,
    at a cost that does not depend on their number.
    """
    variance = float(np.sum(terms**2))
    if variance < 1e-18:
        return np.zeros(size)
    skew = 2 * float(np.sum(terms**3)) / variance**1.5
    shape = 4 / max(skew**2, 1e-6)
    standard = (rng.standard_gamma(shape, size) - shape) / np.sqrt(shape)
    return np.asarray(np.copysign(np.sqrt(variance), skew) * standard)

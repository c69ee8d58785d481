"""Small models on the backbone's features: a linear head, and a detector of what is unfamiliar."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from weirwatch.classifier.fusion import Numbers


@dataclass(frozen=True)
class Head:
    weights: Numbers  # features x classes
    offsets: Numbers

    def scores(self, features: NDArray[np.floating]) -> Numbers:
        return np.asarray(features @ self.weights + self.offsets, float)


@dataclass(frozen=True)
class NoveltyDetector:
    """Typical fish of the training set, and how far from the nearest a familiar one may lie."""

    prototypes: NDArray[np.float16]
    reach: Numbers

    def is_familiar(self, features: NDArray[np.float32]) -> bool:
        return bool(squared_distances(features[None], self.prototypes).min() <= self.reach)


def squared_distances(
    rows: NDArray[np.float32], centres: NDArray[np.floating]
) -> NDArray[np.float32]:
    """Of each row from each centre."""
    centres = centres.astype(np.float32)
    squares = (rows**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1)
    return np.asarray(squares - 2 * rows @ centres.T, np.float32)

"""Joins several kinds of evidence into calibrated probabilities.

Each kind scores every class. A multinomial regression learns how far to trust each kind from
scores of held-out fish, so that a kind which only memorised its training set gets no weight.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]
Whole = NDArray[np.int64]


def softmax(logits: Numbers) -> Numbers:
    raised = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return np.asarray(raised / raised.sum(axis=-1, keepdims=True), float)


@dataclass(frozen=True)
class Fusion:
    trust: dict[str, float]
    bias: Numbers

    def probabilities(self, evidence: Mapping[str, Numbers]) -> Numbers:
        return softmax(sum((t * evidence[kind] for kind, t in self.trust.items()), self.bias))

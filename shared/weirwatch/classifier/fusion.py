"""Joins several kinds of evidence into calibrated probabilities.

Each kind scores every class. A multinomial regression learns how far to trust each kind from
scores of held-out fish, so that a kind which only memorised its training set gets no say.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]
Whole = NDArray[np.int64]

# Mean and standard deviation of a kind's trust before any fish is seen. A head's scores span
# about 0 to 1, and other kinds are log likelihoods, which partly repeat each other.
_PICTURE_PRIOR: Final = (4.0, 5.0)
_OTHER_PRIOR: Final = (0.5, 0.5)
_BIAS_SPREAD: Final = 0.5


def softmax(logits: Numbers) -> Numbers:
    raised = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return np.asarray(raised / raised.sum(axis=-1, keepdims=True), float)


@dataclass(frozen=True)
class Fusion:
    trust: dict[str, float]
    bias: Numbers

    def probabilities(self, evidence: Mapping[str, Numbers]) -> Numbers:
        return softmax(sum((t * evidence[kind] for kind, t in self.trust.items()), self.bias))


def fit_fusion(
    evidence: Mapping[str, Numbers], labels: Whole, weights: Numbers
) -> tuple[Fusion, float]:
    """By Newton's method, from scores of fish x classes. Also gives the penalised loss."""
    scores = np.stack(list(evidence.values()), axis=-1)
    _, classes, kinds = scores.shape
    priors = [_PICTURE_PRIOR if kind == "picture" else _OTHER_PRIOR for kind in evidence]
    mean, spread = np.array(priors + [(0.0, _BIAS_SPREAD)] * classes).T
    # Unequal weights are worth fewer fish than there are.
    weights = weights * weights.sum() / (weights**2).sum()
    truth = np.eye(classes)[labels]

    def fit_at(values: Numbers) -> tuple[Numbers, float]:
        p = softmax(scores @ values[:kinds] + values[kinds:])
        misfit = -weights @ np.log((p * truth).sum(axis=1) + 1e-300)
        return p, float(misfit + (((values - mean) / spread) ** 2).sum() / 2)

    values = mean.copy()
    p, loss = fit_at(values)
    for _ in range(40):
        error, mass = (p - truth) * weights[:, None], p * weights[:, None]
        centred = scores - np.einsum("nc,nck->nk", p, scores)[:, None]
        gradient = np.append(np.einsum("nc,nck->k", error, scores), error.sum(axis=0))
        spent = centred * mass[..., None]
        cross, within = spent.sum(axis=0), np.diag(mass.sum(axis=0)) - mass.T @ p
        between = spent.reshape(-1, kinds).T @ centred.reshape(-1, kinds)
        hessian = np.block([[between, cross.T], [cross, within]]) + np.diag(spread**-2)
        step = np.linalg.solve(hessian, gradient + (values - mean) / spread**2)
        while (trial := fit_at(values - step))[1] > loss and np.abs(step).max() > 1e-8:
            step /= 2
        values, (p, loss) = values - step, trial
        if np.abs(step).max() < 1e-4:
            break
    return Fusion(dict(zip(evidence, values[:kinds].tolist(), strict=True)), values[kinds:]), loss

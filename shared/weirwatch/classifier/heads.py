"""Small models on the backbone's features: a linear head, and a memory of what is familiar."""

from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import NDArray

from weirwatch.classifier.fusion import Numbers, Whole, fit_fusion, softmax

MAX_COMPONENTS: Final = 384
PENALTIES: Final = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0)  # in units of a row's variance
PROTOTYPES: Final = 64
FAMILIAR_SHARE: Final = 0.98


@dataclass(frozen=True)
class Head:
    weights: Numbers  # features x classes
    offsets: Numbers

    def scores(self, features: NDArray[np.floating]) -> Numbers:
        return np.asarray(features @ self.weights + self.offsets, float)


def _components(centred: NDArray[np.float32]) -> NDArray[np.float32]:
    """An orthonormal basis for most of the rows' variance, by subspace iteration."""
    count = min(MAX_COMPONENTS, *centred.shape)
    basis = np.random.default_rng(0).standard_normal((centred.shape[1], count), np.float32)
    for _ in range(2):
        basis = np.linalg.qr(centred.T @ (centred @ basis)).Q
    return basis


def _ridges(x: Numbers, targets: Numbers, weights: Numbers, unit: float) -> list[Head]:
    """One ridge regression for each of PENALTIES."""
    centre, share = (np.average(part, axis=0, weights=weights) for part in (x, targets))
    weighted = (x - centre).T * weights
    values, vectors = np.linalg.eigh(weighted @ (x - centre))
    turned = vectors.T @ (weighted @ (targets - share))
    slopes = [vectors @ (turned / (values + penalty * unit)[:, None]) for penalty in PENALTIES]
    return [Head(slope, share - centre @ slope) for slope in slopes]


def fit_head(
    crops: list[NDArray[np.float32]],
    summaries: NDArray[np.float32],
    labels: Whole,
    weights: Numbers,
    folds: Whole,
    classes: int,
) -> tuple[Head, Numbers]:
    """A head learnt from each fish's crops, and its scores for each fish when held out.

    Least squares, not logistic regression: it has a closed form, so every penalty can be tried
    in every fold. Its scores are no probabilities, and the fusion makes them so.
    """
    counts = np.array([len(rows) for rows in crops])
    owner = np.repeat(np.arange(len(crops)), counts)
    rows = np.concatenate(crops, dtype=np.float32)
    centre = rows.mean(axis=0)
    rows -= centre
    basis = _components(rows)
    x, asked = (rows @ basis).astype(float), ((summaries - centre) @ basis).astype(float)
    # Rare kinds get a louder voice here. The fusion gives them back their true share.
    voice = weights / np.sqrt(np.bincount(labels, weights)[labels])
    row_weights = (voice / voice.mean() / counts)[owner]
    targets, unit = np.eye(classes)[labels[owner]], float(x.var(axis=0).sum()) + 1e-9
    held = np.zeros((len(PENALTIES), len(crops), classes))
    for fold in np.unique(folds):
        if (kept := folds[owner] != fold).any():
            heads = _ridges(x[kept], targets[kept], row_weights[kept], unit)
            held[:, folds == fold] = [head.scores(asked[folds == fold]) for head in heads]
    # With few fish, the best penalty is a matter of luck: blend them by their likelihood.
    blend = softmax(-np.array([fit_fusion({"picture": s}, labels, weights)[1] for s in held]))
    heads = _ridges(x, targets, row_weights, unit)
    slopes = basis @ np.tensordot(blend, [head.weights for head in heads], 1)
    offsets = blend @ np.array([head.offsets for head in heads]) - centre @ slopes
    return Head(slopes, offsets), np.tensordot(blend, held, 1)


@dataclass(frozen=True)
class NoveltyDetector:
    """Typical fish of the training set, and how far from the nearest a familiar one may lie."""

    prototypes: NDArray[np.float16]
    reach: Numbers

    def is_familiar(self, features: NDArray[np.float32]) -> bool:
        return bool(_distances(features[None], self.prototypes).min() <= self.reach)


def _distances(rows: NDArray[np.float32], centres: NDArray[np.floating]) -> NDArray[np.float32]:
    centres = centres.astype(np.float32)
    squares = (rows**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1)
    return np.asarray(squares - 2 * rows @ centres.T, np.float32)


def _prototypes(rows: NDArray[np.float32]) -> NDArray[np.float32]:
    """A few rounds of k-means."""
    centres = rows[np.random.default_rng(0).permutation(len(rows))[:PROTOTYPES]]
    for _ in range(4):
        nearest = _distances(rows, centres).argmin(axis=1)
        centres = np.array([rows[nearest == k].mean(axis=0) for k in np.unique(nearest)])
    return centres


def fit_memory(rows: NDArray[np.float32], folds: Whole, slack: float = 1.0) -> NoveltyDetector:
    """The reach comes from fish of other days, so that a new day alone is no novelty."""
    apart = [
        _distances(rows[folds == fold], _prototypes(rows[folds != fold])).min(axis=1)
        for fold in np.unique(folds)
        if (folds != fold).any()
    ]
    reach = np.quantile(np.concatenate(apart), FAMILIAR_SHARE) if apart else 0.0
    return NoveltyDetector(_prototypes(rows).astype(np.float16), np.array(reach * slack, float))

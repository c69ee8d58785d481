"""Fits the small models that sit on a backbone's features."""

import warnings
from typing import Final

import numpy as np
from numpy.typing import NDArray
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import ridge_regression

from weirwatch.classifier.fusion import Numbers, Whole, softmax
from weirwatch.classifier.heads import Head, NoveltyDetector, squared_distances
from weirwatch_server.learning.fitting.fusion import fit_fusion

MAX_COMPONENTS: Final = 384
PENALTIES: Final = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0)  # in units of a row's variance
PROTOTYPES: Final = 64
FAMILIAR_SHARE: Final = 0.98


def _ridges(x: Numbers, targets: Numbers, weights: Numbers, unit: float) -> list[Head]:
    """One ridge regression for each of PENALTIES."""
    centre, share = (np.average(part, axis=0, weights=weights) for part in (x, targets))
    root = np.sqrt(weights)[:, None]
    # Centred and weighted once for all penalties, which is most of the work of each.
    rows, wanted = (x - centre) * root, (targets - share) * root
    heads = []
    for penalty in PENALTIES:
        fit = ridge_regression(rows, wanted, penalty * unit, solver="cholesky", check_input=False)
        slopes = fit.reshape(len(share), -1).T
        heads.append(Head(slopes, share - centre @ slopes))
    return heads


def fit_head(
    crops: list[NDArray[np.float32]],
    summaries: NDArray[np.float32],
    labels: Whole,
    weights: Numbers,
    folds: Whole,
    classes: int,
) -> tuple[Head, Numbers]:
    """A head fitted to each fish's `crops`, and its scores of each fish's summary when held out.

    Least squares, not logistic regression: it has a closed form, so every penalty can be tried
    in every fold. Its scores are no probabilities, and the fusion makes them so.
    """
    counts = np.array([len(rows) for rows in crops])
    owner = np.repeat(np.arange(len(crops)), counts)
    rows = np.concatenate(crops, dtype=np.float32)
    count = min(MAX_COMPONENTS, *rows.shape)
    with np.errstate(all="ignore"):  # rows that are all alike have no shares of variance
        pca = PCA(count, svd_solver="randomized", iterated_power=1, random_state=0).fit(rows)
    x, asked = pca.transform(rows).astype(float), pca.transform(summaries).astype(float)
    # Rare kinds weigh more here. The fusion gives them back their true share.
    balanced = weights / np.sqrt(np.bincount(labels, weights)[labels])
    row_weights = (balanced / balanced.mean() / counts)[owner]
    targets, unit = np.eye(classes)[labels[owner]], float(x.var(axis=0).sum()) + 1e-9
    held = np.zeros((len(PENALTIES), len(crops), classes))
    for fold in np.unique(folds):
        if (kept := folds[owner] != fold).any():
            heads = _ridges(x[kept], targets[kept], row_weights[kept], unit)
            held[:, folds == fold] = [head.scores(asked[folds == fold]) for head in heads]
    # With few fish, the best penalty is a matter of luck: blend them by their likelihood.
    blend = softmax(-np.array([fit_fusion({"picture": s}, labels, weights, 1)[1] for s in held]))
    heads = _ridges(x, targets, row_weights, unit)
    slopes = pca.components_.T @ np.tensordot(blend, [head.weights for head in heads], 1)
    offsets = blend @ np.array([head.offsets for head in heads]) - pca.mean_ @ slopes
    return Head(slopes, offsets), np.tensordot(blend, held, 1)


def _prototypes(rows: NDArray[np.float32]) -> NDArray[np.float32]:
    if len(rows) <= PROTOTYPES:
        return rows
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # of equal rows
        means = KMeans(PROTOTYPES, init="random", n_init=1, max_iter=4, random_state=0).fit(rows)
    return np.asarray(means.cluster_centers_, np.float32)


def fit_novelty(rows: NDArray[np.float32], folds: Whole, slack: float = 1.0) -> NoveltyDetector:
    """The reach comes from fish of other days, so that a new day alone is no novelty."""
    apart = [
        squared_distances(rows[folds == fold], _prototypes(rows[folds != fold])).min(axis=1)
        for fold in np.unique(folds)
        if (folds != fold).any()
    ]
    reach = np.quantile(np.concatenate(apart), FAMILIAR_SHARE) if apart else 0.0
    return NoveltyDetector(_prototypes(rows).astype(np.float16), np.array(reach * slack, float))

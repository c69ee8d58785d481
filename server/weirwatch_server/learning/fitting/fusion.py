"""Fits how far to trust each kind of evidence: a conditional logit (McFadden 1974).

Given that a fish is of one of two classes, the model is a plain logistic regression on the
difference of their scores. So each fish gives a row for its own class against each other one.
Weighting a row by the probability of its two classes, and refitting, converges on the full model.
"""

from collections.abc import Mapping
from typing import Final

import numpy as np
from scipy import sparse
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from weirwatch.classifier.fusion import Fusion, Numbers, Whole

# Mean and standard deviation of a kind's trust before any fish is seen. A head's scores span
# about 0 to 1, and other kinds are log likelihoods, which partly repeat each other.
_PICTURE_PRIOR: Final = (4.0, 5.0)
_OTHER_PRIOR: Final = (0.5, 0.5)
_BIAS_SPREAD: Final = 0.5
_FEW_CLASSES: Final = 12
_PRIOR_STEP: Final = 0.1  # so small a logit that the binomial is as good as normal


def _prior_rows(mean: Numbers) -> tuple[Numbers, Numbers]:
    """Rows and their weights, which stand for normal priors with a spread of 1.

    scikit-learn's own penalty can only draw a coefficient towards zero.
    """
    share, steps = expit(_PRIOR_STEP * mean), _PRIOR_STEP * np.eye(len(mean))
    trials = 1 / (_PRIOR_STEP**2 * share * (1 - share))
    return np.vstack([steps, steps]), np.append(trials * share, trials * (1 - share))


def fit_fusion(
    evidence: Mapping[str, Numbers], labels: Whole, weights: Numbers, rounds: int = 4
) -> tuple[Fusion, float]:
    """From each kind's scores of fish x classes. Also gives the penalised log loss."""
    scores = np.stack(list(evidence.values()), axis=-1)
    _, classes, kinds = scores.shape
    priors = [_PICTURE_PRIOR if kind == "picture" else _OTHER_PRIOR for kind in evidence]
    mean, spread = np.array(priors + [(0.0, _BIAS_SPREAD)] * classes).T
    # Unequal weights are worth fewer fish than there are.
    weights = weights * weights.sum() / (weights**2).sum()
    fish, other = np.nonzero(labels[:, None] != np.arange(classes))
    own, one_hot = labels[fish], sparse.identity(classes, format="csr")
    margins = (scores[fish, own] - scores[fish, other]) * spread[:kinds]
    pairs = sparse.hstack([margins, (one_hot[own] - one_hot[other]) * _BIAS_SPREAD])
    prior, prior_weights = _prior_rows(mean / spread)
    won = np.arange(len(fish) + len(prior)) < len(fish) + len(mean)
    rows = sparse.vstack([pairs, prior], format="csr")
    rows = rows if classes > _FEW_CLASSES else rows.toarray()  # which is several times faster
    regression = LogisticRegression(
        C=1e9, fit_intercept=False, solver="newton-cholesky", tol=1e-6, warm_start=True
    )
    chances = np.full((len(labels), classes), 1 / classes)
    for _ in range(rounds if classes > 2 else 1):
        pair_weights = weights[fish] * (chances[fish, own] + chances[fish, other])
        values = regression.fit(rows, won, np.append(pair_weights, prior_weights)).coef_[0] * spread
        fusion = Fusion(dict(zip(evidence, values[:kinds].tolist(), strict=True)), values[kinds:])
        chances = fusion.probabilities(evidence)
    right = chances[np.arange(len(labels)), labels]
    penalty = (((values - mean) / spread) ** 2).sum() / 2
    return fusion, float(penalty - weights @ np.log(right + 1e-300))

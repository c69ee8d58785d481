"""Information criteria, after Burnham and Anderson (2002)."""

import math
from collections.abc import Sequence


def aicc(log_likelihood: float, k: int, n: float, c_hat: float = 1.0) -> float:
    """AICc of `k` parameters on `n` observations; QAICc where `c_hat` is given.

    It is infinite where the observations are too few to support the parameters.
    """
    if n <= k + 1:
        return math.inf
    return -2 * log_likelihood / c_hat + 2 * k + 2 * k * (k + 1) / (n - k - 1)


def aic_weights(values: Sequence[float]) -> list[float]:
    """Each model's share of the evidence. A value that is not finite gets none."""
    best = min(filter(math.isfinite, values), default=0.0)
    support = [math.exp((best - value) / 2) if math.isfinite(value) else 0.0 for value in values]
    total = sum(support) or 1.0
    return [share / total for share in support]

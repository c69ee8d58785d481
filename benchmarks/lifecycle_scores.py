"""Bias and coverage of estimates against the truths of their simulations."""

import numpy as np

HEADER = (
    "| case | quantity | runs | bias | its standard error | 90% interval covers |\n"
    + "|---" * 6
    + "|"
)


def score(
    case: str,
    quantity: str,
    runs: list[tuple[float, float, float, float]],
    relative_errors: list[float] | None = None,
) -> None:
    """Each run is the truth, the estimate, and the interval's two ends.

    `relative_errors` are for an estimate that aims at something else than the interval does.
    """
    truth, estimate, low, high = np.array(runs).T
    errors = np.array(relative_errors or (estimate - truth) / abs(truth.mean()))
    covered = np.mean((low <= truth) & (truth <= high))
    noise = errors.std(ddof=1) / len(errors) ** 0.5
    figures = f"{len(runs):,} | {errors.mean():+.1%} | {noise:.1%} | {covered:.1%}"
    print(f"| {case} | {quantity} | {figures} |", flush=True)

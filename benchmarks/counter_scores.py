"""Bias, error and coverage of many estimates whose truth is known."""

from dataclasses import dataclass, field

import numpy as np

from weirwatch_server.estimate.counter import CounterEstimate
from weirwatch_server.estimate.replicates import Interval


@dataclass
class Scores:
    rows: list[tuple[float, float, float, float]] = field(default_factory=list)
    refused: int = 0

    def add(self, result: CounterEstimate | Interval, truth: float) -> None:
        self.rows.append((truth, result.estimate, result.low, result.high))

    def __str__(self) -> str:
        """Table cells: bias with its standard error, RMSE, coverage, and the interval's width."""
        truth, estimate, low, high = np.array(self.rows).T
        error = estimate / truth - 1
        under, over = np.mean(high < truth - 1e-6), np.mean(low > truth + 1e-6)
        return (
            f"{error.mean():+.2%} ± {error.std() / np.sqrt(len(error)):.2%} | "
            f"{np.sqrt(np.mean(error**2)):.2%} | "
            f"{1 - under - over:z.1%} ({under:.1%} low, {over:.1%} high) | "
            f"{np.mean((high - low) / truth):.1%}"
            + f" ({self.refused} refused)"
            * bool(self.refused)
        )

"""Evidence without a picture: how each species measures here, and when it runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import NDArray

from weirwatch.classifier.examples import Traits
from weirwatch.classifier.fusion import Numbers

MEASURES: Final = ("length_cm", "depth_mm", "speed_m_s", "position", "range_m")
TIMESCALES: Final = {"week": 3.0, "season": 20.0}  # days over which a reading's weight falls by e

PRIOR_FISH: Final = 2.0  # a species with fewer readings than this looks like any fish
_SIZE_MARGIN: Final = 0.2  # of the logarithm
_YEAR: Final = 365.25
_LAST_YEAR: Final = 0.3  # the weight of a reading from a year before


def tabulate(traits: Sequence[Traits]) -> Numbers:
    """A column for each measure and a last for the day, with NaN for what is missing."""
    rows = [
        [*(getattr(fish, name) for name in MEASURES), fish.day and fish.day.toordinal()]
        for fish in traits
    ]
    table = np.array(rows, float).reshape(len(traits), len(MEASURES) + 1)
    sizes = table[:, :2]
    sizes[~(sizes > 0)] = np.nan  # a device writes 0 for a size that it could not measure
    table[:, :2] = np.log(sizes)
    # A Vaki's length is its depth times a ratio, which the reader's label may have chosen.
    table[np.isfinite(table[:, 1]), 0] = np.nan
    return table


@dataclass(frozen=True)
class MeasurementModel:
    shares: Numbers
    grids: Numbers  # measures x points
    curves: Numbers  # measures x classes x points: log density over that of all fish
    days: Numbers
    tallies: Numbers  # days x classes

    def measured(self, table: Numbers) -> dict[str, Numbers]:
        columns = zip(MEASURES, table.T[:-1], self.grids, self.curves, strict=True)
        return {
            name: np.nan_to_num([np.interp(values, grid, curve) for curve in curves]).T
            for name, values, grid, curves in columns
        }

    def out_of_range(self, table: Numbers) -> NDArray[np.bool_]:
        """Whether each fish is far larger or smaller than any that was read."""
        sizes, grids, learnt = table[:, :2], self.grids[:2], self.curves[:2].any(axis=(1, 2))
        beyond = (sizes < grids[:, 0] - _SIZE_MARGIN) | (sizes > grids[:, -1] + _SIZE_MARGIN)
        return np.asarray((beyond & learnt).any(axis=1))

    def evidence(self, table: Numbers, *, forward: bool) -> dict[str, Numbers]:
        """Scores of fish x classes by kind. A day's own readings never speak for its timing."""
        found = {"share": np.tile(np.log(self.shares), (len(table), 1)), **self.measured(table)}
        days, which = np.unique(np.nan_to_num(table[:, -1]), return_inverse=True)
        lag = days[:, None] - self.days
        years = np.round(lag / _YEAR)
        counted = (days[:, None] > 0) & (lag > 0 if forward else lag != 0)
        for name, timescale in TIMESCALES.items():
            weights = (
                counted
                * np.exp(-np.abs(lag - years * _YEAR) / timescale)
                * _LAST_YEAR ** abs(years)
            )
            near = weights @ self.tallies + PRIOR_FISH * self.shares
            found[name] = np.log(near / near.sum(axis=1, keepdims=True) / self.shares)[which]
        return found

"""Overdispersion, from TEST 2 and TEST 3 of Burnham et al. (1987)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from weirwatch_server.estimate.carcass.survey import RELEASED, Survey
from weirwatch_server.estimate.histories import first_and_last
from weirwatch_server.estimate.replicates import Bools, Floats

MIN_MARGIN = 5


def c_hat(survey: Survey) -> float:
    """Pooled chi-square over its degrees of freedom, and at least 1."""
    statistic, degrees = 0.0, 0
    for table in _tables(survey.histories[survey.ever_seen]):
        by_row, by_column = table.sum(axis=1), table.sum(axis=0)
        if min(by_row.min(), by_column.min()) >= MIN_MARGIN:
            expected = np.outer(by_row, by_column) / table.sum()
            statistic += float(((table - expected) ** 2 / expected).sum())
            degrees += table.shape[1] - 1
    return max(1.0, statistic / degrees) if degrees else 1.0


def _tables(histories: NDArray[Any]) -> Iterator[Floats]:
    first, last = first_and_last(histories)
    put_back = histories == RELEASED
    for j in range(1, histories.shape[1] - 1):
        known = first < j
        # TEST 3: do newly tagged carcasses fare like those tagged before?
        yield _cross(put_back[:, j], known, last > j)
        if j < histories.shape[1] - 2:
            # As in mra, a recapture that ended in a chop does not count as one from here on.
            yield _cross(put_back[:, j] & (last > j), known, put_back[:, j + 1])
            # TEST 2: does being seen in this period change when a carcass is seen next?
            later = put_back[:, j + 1 :]
            at_large = later.any(axis=1) & put_back[:, : j + 1].any(axis=1)
            yield _cross(at_large, put_back[:, j], later.argmax(axis=1), later.shape[1])


def _cross(among: Bools, rows: Bools, columns: NDArray[Any], width: int = 2) -> Floats:
    cells = np.bincount(width * rows[among] + columns[among], minlength=2 * width)
    return cells.reshape(2, width).astype(float)

"""Sets of time, as sorted rows of start and end that do not overlap, in seconds."""

from typing import Any, Final

import numpy as np
import pandas as pd

from weirwatch_server.estimate.replicates import Bools, Floats, Ints

DAY: Final = 86_400
NEVER: Final[Floats] = np.zeros((0, 2))
_FAR: Final = 1e13


def seconds(times: "pd.Series[Any]") -> Floats:
    return np.asarray(times.to_numpy("datetime64[us]").astype(np.int64) / 1e6)


def day_numbers(times: "pd.Series[Any]") -> Ints:
    """Days since 1 January 1970."""
    return times.to_numpy("datetime64[D]").astype(np.int64)


def union(*sets: Floats) -> Floats:
    rows = np.concatenate([NEVER, *sets])
    rows = rows[rows[:, 1] > rows[:, 0]]
    if not len(rows):
        return NEVER
    rows = rows[np.argsort(rows[:, 0])]
    reach = np.maximum.accumulate(rows[:, 1])
    breaks = rows[1:, 0] > reach[:-1]
    return np.column_stack([rows[np.r_[True, breaks], 0], reach[np.r_[breaks, True]]])


def outside(spans: Floats) -> Floats:
    return union(np.concatenate([[-_FAR], union(spans).ravel(), [_FAR]]).reshape(-1, 2))


def common(*sets: Floats) -> Floats:
    return outside(union(*map(outside, sets)))


def holds(spans: Floats, times: Floats) -> Bools:
    """A moment on the edge of a span is not in it."""
    started = np.searchsorted(spans[:, 0], times, side="left")
    return np.asarray(started > np.searchsorted(spans[:, 1], times, side="right"))


def hourly_share(spans: Floats, first_day: int, days: int) -> Floats:
    """Days by hours: how much of each hour lies in the spans."""
    edges = first_day * DAY + 3600.0 * np.arange(days * 24 + 1)
    spans = union(spans.clip(edges[0], edges[-1]))
    if not len(spans):
        return np.zeros((days, 24))
    after = np.cumsum(spans[:, 1] - spans[:, 0])
    elapsed = np.column_stack([np.r_[0, after[:-1]], after]).ravel()
    return np.diff(np.interp(edges, spans.ravel(), elapsed)).reshape(days, 24) / 3600

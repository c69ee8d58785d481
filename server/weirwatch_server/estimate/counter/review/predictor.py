"""Predicts what a reader would say of each passage, from those that were read.

It is a ridge regression on what the device and the classifier reported. Being linear, it gives
each read passage's prediction from all the others at no cost, and the parts of a ledger that it
predicts still add up.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Final

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from weirwatch_server.estimate.counter.evidence.events import Events
from weirwatch_server.estimate.replicates import Floats, Ints

PENALTIES: Final = (0.3, 1.0, 3.0, 10.0, 30.0)
MAX_CLASSES: Final = 24
BATCH: Final = 20_000


@dataclass(frozen=True)
class _Axis:
    """A category, or a measurement from 0 to 1 that is spread over the two nearest knots."""

    values: NDArray[Any]
    knots: int

    def basis(self, rows: Ints) -> list[tuple[Ints, Floats]]:
        values = self.values[rows]
        if values.dtype.kind == "i":
            return [(values, np.ones(len(rows)))]
        known = np.isfinite(values)
        place = np.where(known, values, 0) * (self.knots - 1)
        left = np.minimum(place.astype(np.int64), self.knots - 2)
        return [(left, (left + 1 - place) * known), (left + 1, (place - left) * known)]


def ranks(values: Floats) -> Floats:
    """From 0 to 1; NaN where there is no value, or nothing to tell values apart by."""
    known = np.sort(values[np.isfinite(values)])
    if not len(known) or known[0] == known[-1]:
        return np.full(len(values), np.nan)
    grid = known[np.linspace(0, len(known) - 1, 200).astype(int)]
    levels, first, count = np.unique(grid, return_index=True, return_counts=True)
    return np.interp(values, levels, (first + (count - 1) / 2) / 199)


def _category(values: NDArray[Any]) -> _Axis:
    """Rare classes share one code."""
    codes = pd.factorize(values)[0]
    place = np.argsort(np.argsort(-np.bincount(codes), kind="stable")).clip(0, MAX_CLASSES - 1)
    return _Axis(place[codes], int(place.max()) + 1)


def _crowding(events: Events, seconds: float) -> Floats:
    """How many detections came within the given time."""
    after = np.searchsorted(events.time, events.time + seconds, side="right")
    return (after - np.searchsorted(events.time, events.time - seconds)).astype(float)


class Features:
    """Each term is a product of axes, with a prior spread in units of the residual's."""

    def __init__(self, events: Events, conditions: Sequence[Floats] = ()) -> None:
        """`conditions` has a value for each day, of such things as flow and turbidity."""
        self.sign = events.sign
        elapsed = (events.time - events.time[0]) / max(float(np.ptp(events.time)), 1)
        when = (np.searchsorted(events.time, events.time) / len(events) + elapsed) / 2
        size = ranks(events.depth)
        size = np.where(np.isnan(size), ranks(events.length), size)
        crowd = np.log(_crowding(events, 900))
        crowd = crowd / crowd.max() if crowd.max() > 0 else np.full(len(events), np.nan)
        way = _Axis((events.sign < 0).astype(np.int64), 2)
        guess, model, seen_by = map(_category, (events.guess, events.model, events.seen_by))
        flagged = _category(events.flagged | (events.chance >= 1))
        sure = _Axis(ranks(events.confidence), 4)
        season, sizes, crowds = _Axis(when, 6), _Axis(size, 6), _Axis(crowd, 4)
        terms: list[tuple[float, list[_Axis], list[_Axis]]] = [
            # Spread, the axes that must vary for the term to be of use, and further axes.
            (10.0, [], []),
            (1.0, [way], []),
            (1.0, [season], []),
            (0.8, [season, way], []),
            (0.4, [_Axis(when, 16)], []),
            (0.25, [_Axis(when, 40)], []),
            (0.4, [_Axis(size, 9)], []),
            (0.3, [sizes, way], []),
            (0.5, [sizes, season], []),
            (0.25, [crowds], [way]),
            (0.3, [crowds, sizes], [way]),
            (0.15, [_Axis(ranks(np.abs(events.speed)), 5)], [way]),
            (0.15, [_Axis(ranks(events.position), 4)], [way]),
            (0.5, [_Axis(ranks(_crowding(events, 30)), 3)], [way]),
            (3.0, [guess], []),
            (0.3, [guess, way], []),
            (0.7, [sure], [guess]),
            (0.3, [guess, season], []),
            (0.7, [model], [guess]),
            (0.5, [flagged], [guess]),
            (1.0, [seen_by], []),
            (0.4, [seen_by, season], []),
        ]
        for by_day in conditions:
            river = _Axis(ranks(by_day)[events.day] ** 2, 4)  # the knots crowd towards high water
            terms += [(0.3, [river], []), (0.2, [river, guess], [])]
        self.terms = [
            (spread, needed + further)
            for spread, needed, further in terms
            if all(axis.knots > 1 and np.isfinite(axis.values).any() for axis in needed)
        ]

    def matrix(self, rows: Ints) -> Any:
        """Sparse, rows by features. Signed, since a descent takes away what an ascent adds."""
        columns, values, width = [], [], 0
        for spread, axes in self.terms:
            entries, size = [(np.zeros(len(rows), np.int64), spread * self.sign[rows])], 1
            for axis in axes:
                basis = axis.basis(rows)
                entries = [(i * axis.knots + j, u * v) for i, u in entries for j, v in basis]
                size *= axis.knots
            columns += [width + index for index, _ in entries]
            values += [value for _, value in entries]
            width += size
        starts = np.arange(len(rows) + 1) * len(columns)
        data = np.array(values).T.ravel(), np.array(columns).T.ravel(), starts
        return sparse.csr_array(data, shape=(len(rows), width))

    def batches(self, rows: Ints) -> Iterator[tuple[slice, Any]]:
        for start in range(0, len(rows), BATCH):
            part = slice(start, start + BATCH)
            yield part, self.matrix(rows[part])


class Predictor:
    """Fitted to the outcomes of read events. The penalty is the best one for the first outcome."""

    def __init__(self, features: Features, rows: Ints, outcomes: Floats, weight: Floats) -> None:
        self.features = features
        gram, moments = 0.0, 0.0
        for part, matrix in features.batches(rows):
            dense = matrix.toarray()
            gram = gram + (dense.T * weight[part]) @ dense
            moments = moments + (dense.T * weight[part]) @ outcomes[part]
        spectrum, self._axes = np.linalg.eigh(np.asarray(gram))
        rotated = self._axes.T @ np.asarray(moments)
        inverses = 1 / (spectrum.clip(0)[:, None] + np.array(PENALTIES))
        free, first = np.empty((2, len(rows), len(PENALTIES)))
        for part, matrix in features.batches(rows):
            turned = matrix @ self._axes
            free[part] = 1 - weight[part, None] * (turned**2 @ inverses)
            first[part] = outcomes[part, :1] - turned @ (inverses * rotated[:, :1])
        best = int(np.argmin(weight**2 @ (first / free) ** 2))
        self._inverse = inverses[:, best]
        self._coefficients = self._axes @ (self._inverse[:, None] * rotated)
        # Each read event's error when it is predicted from the others alone.
        self.residuals: Floats = (outcomes - self.predict(rows)) / free[:, best, None]

    def predict(self, rows: Ints) -> Floats:
        found = np.empty((len(rows), self._coefficients.shape[1]))
        for part, matrix in self.features.batches(rows):
            found[part] = matrix @ self._coefficients
        return found

    def leverage(self, rows: Ints) -> float:
        """The variance of the predicted sum of these events, in units of a residual's."""
        total = sum(matrix.sum(axis=0) for _, matrix in self.features.batches(rows))
        return float((total @ self._axes) ** 2 @ self._inverse)

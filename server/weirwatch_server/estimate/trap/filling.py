"""Days that were not fished, and fish that were not examined."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from weirwatch_server.estimate.replicates import Bools, Floats

WEIGHTS = np.array([1, 2, 3, 4, 5, 0, 5, 4, 3, 2, 1], dtype=float)
LONGEST_BRIDGE = 30
MOSTLY = 0.5  # of a day fished, for its catch to serve as a check on a fill
UNASSIGNED = "unassigned"
_MIN_WINDOWS = 10


def _around(values: Floats, weights: Floats) -> Floats:
    return np.asarray(ndimage.correlate1d(values, weights, axis=0, mode="constant"))


def gaps(fished: Bools) -> list[slice]:
    return [found[0] for found in ndimage.find_objects(ndimage.label(~fished)[0])]


@dataclass(frozen=True)
class Completed:
    """Each day's catch as of a whole day with the full gear, in two parts."""

    own: Floats  # from the day's catch
    filled: Floats  # from its neighbours'; NaN where they are too far away

    @property
    def whole(self) -> Floats:
        return self.own + self.filled


class Filler:
    """Unfished days are the weighted mean of the five days on either side.

    A half cone or one trap of two samples the whole night, and is simply expanded. A few hours do
    not, so the hours not fished take the day's own rate in proportion to the time that it rests
    on, and the neighbours' rate for the rest.
    """

    def __init__(self, time: Floats, effort: Floats, *, bridge: bool) -> None:
        """`bridge` joins a gap's ends by a line where it is too long for the weights to span."""
        self.time, self._bridge = time, bridge
        self._per_gear = np.divide(time, effort, out=np.zeros_like(time), where=effort > 0)
        self._near = _around(time, WEIGHTS)
        alone = (self._near == 0) & (time > 0)
        self.expansion = self._per_gear * np.where(alone, 1 / np.maximum(time, 0.1), 2 - time)
        self._missing = np.where(alone, 0, (1 - time) ** 2)

    def complete(self, catch: Floats) -> Completed:
        near = np.where(self._near > 0, self._near, np.nan)
        rate = _around(catch * self._per_gear, WEIGHTS) / near
        for gap in gaps(self.time > 0) if self._bridge else ():
            blank = gap.start + np.flatnonzero(self._near[gap] == 0)
            if blank.size and gap.stop - gap.start <= LONGEST_BRIDGE:
                rate[blank] = np.linspace(rate[blank[0] - 1], rate[blank[-1] + 1], blank.size + 2)[
                    1:-1
                ]
        return Completed(
            catch * self.expansion, np.where(self._missing > 0, rate * self._missing, 0)
        )


def fill_errors(catch: Floats, time: Floats, size: int, rng: np.random.Generator) -> Floats:
    """Days by replicates of the true catch over its fill.

    Each gap draws from what happens when as many fished days in a row are hidden and filled.
    """
    fished = time >= MOSTLY
    short = [slice(day, day + 1) for day in np.flatnonzero(fished & (time < 1))]
    errors = np.ones((len(catch), size))
    hidden: dict[int, tuple[Floats, Floats]] = {}
    for gap in gaps(fished) + short:
        length = min(gap.stop - gap.start, LONGEST_BRIDGE)
        if length not in hidden:
            hidden[length] = _hide(catch, fished, length)
        ratios, weights = hidden[length]
        if len(ratios) >= _MIN_WINDOWS and ratios.any():
            chances = weights / weights.sum()
            errors[gap] = rng.choice(ratios / (ratios @ chances), size, p=chances)
        else:  # too little was fished to tell: allow an error as large as the fill
            errors[gap] = rng.exponential(size=size)
    return errors


def _hide(catch: Floats, fished: Bools, length: int) -> tuple[Floats, Floats]:
    """Mean catch over the fill in each window, and the fish that the fill stood for."""
    seen = fished.astype(float)
    outer = np.concatenate([WEIGHTS[:5], np.zeros(length), WEIGHTS[6:]])
    inner = (outer == 0).astype(float)
    near, inside = _around(seen, outer), _around(seen, inner)
    beside = _around(catch * seen, outer)
    usable = (inside >= 0.6 * length) & (near >= 10) & (beside > 1e-9)
    predicted = beside[usable] / near[usable]
    return _around(catch * seen, inner)[usable] / inside[usable] / predicted, predicted


def roughness(catch: Floats, fished: Bools) -> float:
    """The squared CV of a day's catch about its two neighbours' mean, beyond counting error."""
    usable = fished[:-2] & fished[1:-1] & fished[2:]
    before, day, after = catch[:-2][usable], catch[1:-1][usable], catch[2:][usable]
    mean = (before + day + after) / 3
    if np.count_nonzero(mean) < _MIN_WINDOWS:
        return np.inf
    squares = (day - (before + after) / 2) ** 2 / 1.5
    cv2 = float(np.sum((squares - mean)[mean > 0] / mean[mean > 0]) / mean.sum())
    # A pulse raises the mean that it is measured against, which hides part of it.
    return max(0.0, cv2 / max(1 - cv2 / 3, 0.1))


def share_out(catch: Floats, labels: Sequence[str | None]) -> dict[str, Floats]:
    """Daily catch by label. Unlabelled fish follow those of their day, or else of their week."""
    names = sorted({label for label in labels if label is not None})
    if not names:
        return {}
    known = catch @ np.array([[label == name for name in names] for label in labels], dtype=float)
    rest = catch[:, [label is None for label in labels]].sum(axis=1)
    guide = np.where(known.any(axis=1, keepdims=True), known, _around(known, np.ones(7)))
    total = guide.sum(axis=1)
    shared = known + guide * (rest / np.where(total > 0, total, np.inf))[:, None]
    found = dict(zip(names, shared.T, strict=True)) | {UNASSIGNED: rest * (total == 0)}
    return {name: daily for name, daily in found.items() if daily.any()}

"""Readers' own error, from the random sample that senior readers read again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np
from scipy import ndimage

from weirwatch_server.estimate.counter.evidence.readings import Readings
from weirwatch_server.estimate.counter.review.inclusion import Trait, rates_read
from weirwatch_server.estimate.replicates import Bools, Floats, Ints

PRIOR_READINGS: Final = 5  # a class of reading is presumed right, with this much weight
# A week, or a reader, is presumed to be like the rest with the weight of this many second readings.
PRIOR_ALIKE: Final = 40
NEARBY_WEEKS: Final = (0.3, 0.7, 1.0, 0.7, 0.3)


@dataclass(frozen=True)
class Observer:
    """All by reading. Columns are those of the differences given."""

    error: Floats  # known where a senior read it, and predicted elsewhere
    residual: Floats
    chance: Floats  # of a second reading; 0 where none like it had one


def _from_others(
    errors: Floats, drawn: Bools, group: Ints, place: Ints, nearby: Sequence[float], prior: float
) -> Floats:
    """The mean error of the other second readings of each reading's group and place, shrunk to 0.

    Each is predicted from the others, so that its residual is an honest one.
    """
    values = np.column_stack([errors, np.ones(len(errors))]) * drawn[:, None]
    sums = np.zeros((group.max() + 1, place.max() + 1, values.shape[1]))
    np.add.at(sums, (group[drawn], place[drawn]), values[drawn])
    others = ndimage.convolve1d(sums, nearby, axis=1, mode="constant")[group, place] - values
    return np.asarray(others[:, :-1] / (others[:, -1:] + prior))


def reader_error(
    readings: Readings, difference: Floats, sign: Floats, week: Ints, sure: Ints
) -> Observer:
    """The error of every first reading: by its class, then by its week, then by its reader.

    Args:
        readings: Of the season.
        difference: By reading, in fish: the senior's measures less the reader's.
        sign: Of each reading's detection, +1 upstream.
        week: Of each reading.
        sure: 1 for the clips that were bound to be read.
    """
    drawn = readings.second & ~readings.referred
    if not drawn.any():
        return Observer(difference, np.zeros_like(difference), readings.second.astype(float))
    said, way = readings.own.argmax(axis=1), (sign > 0).astype(np.int64)
    several = (readings.fish.sum(axis=(1, 2)) > 1).astype(np.int64)
    traits = [Trait(code) for code in (said, way, several, readings.doubt, week, sure)]
    traits.append(Trait(readings.reader))
    frame = np.flatnonzero(~readings.referred)
    chance = np.ones(len(readings))
    chance[frame], _ = rates_read(frame, drawn, chance, [*traits, Trait(week, ordered=True)])
    group = ((readings.doubt * 5 + said) * 2 + way) * 2 + several
    group = np.unique(group, return_inverse=True)[1]
    predicted = _from_others(difference, drawn, group, 0 * group, [1], PRIOR_READINGS)
    left = difference - predicted
    predicted += _from_others(left, drawn, group, week, NEARBY_WEEKS, PRIOR_ALIKE)
    if np.ptp(readings.reader):
        left = difference - predicted
        predicted += _from_others(left, drawn, group, readings.reader, [1], PRIOR_ALIKE)
    error = np.where(readings.second[:, None], difference, predicted)
    return Observer(error, (difference - predicted) * drawn[:, None], chance)

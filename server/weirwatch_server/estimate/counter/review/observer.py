"""Readers' own error, from the random sample that senior readers read again."""

from dataclasses import dataclass
from typing import Final

import numpy as np

from weirwatch_server.estimate.counter.evidence.readings import Readings
from weirwatch_server.estimate.counter.review.inclusion import Trait, rates_read
from weirwatch_server.estimate.replicates import Floats, Ints

PRIOR_READINGS: Final = 5  # a class of reading is presumed right, with this much weight


@dataclass(frozen=True)
class Observer:
    """All by reading. Columns are those of the differences given."""

    error: Floats  # known where a senior read it, and predicted elsewhere
    residual: Floats
    chance: Floats  # of a second reading; 0 where none like it had one


def reader_error(
    readings: Readings, difference: Floats, sign: Floats, week: Ints, sure: Ints
) -> Observer:
    """`difference` is senior less reader, and `sure` marks the clips that were bound to be read."""
    drawn = readings.second & ~readings.referred
    if not drawn.any():
        return Observer(difference, np.zeros_like(difference), readings.second.astype(float))
    said, way = readings.own.argmax(axis=1), (sign > 0).astype(np.int64)
    several = (readings.fish.sum(axis=(1, 2)) > 1).astype(np.int64)
    traits = [Trait(code) for code in (said, way, several, readings.doubt, week, sure)]
    frame = np.flatnonzero(~readings.referred)
    chance = np.ones(len(readings))
    chance[frame], _ = rates_read(frame, drawn, chance, [*traits, Trait(week, ordered=True)])
    group = ((readings.doubt * 5 + said) * 2 + way) * 2 + several
    sums = np.zeros((group.max() + 1, difference.shape[1]))
    np.add.at(sums, group[drawn], difference[drawn])
    # Each second reading is predicted from the others, so that its residual is an honest one.
    others = np.bincount(group, drawn)[group] - drawn + PRIOR_READINGS
    predicted = (sums[group] - difference * drawn[:, None]) / others[:, None]
    error = np.where(readings.second[:, None], difference, predicted)
    return Observer(error, (difference - predicted) * drawn[:, None], chance)

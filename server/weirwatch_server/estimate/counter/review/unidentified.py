"""Shares unidentified fish out by the identified fish of their week."""

from dataclasses import dataclass
from typing import Final

import numpy as np

from weirwatch_server.estimate.counter.evidence.readings import DOWN, OTHER, TARGET, UNKNOWN, UP
from weirwatch_server.estimate.replicates import Floats, Ints

ENOUGH: Final = 10  # identified fish, for one ladder and direction to have a share of its own


@dataclass(frozen=True)
class Shares:
    share: Floats  # readings by way: the chance that an unidentified fish is the target
    variance: Floats  # by reading: its part in the chance variation of what those fish really were
    influence: Floats  # by reading: how far it moves the total through its week's share

    def value(self, fish: Floats) -> Floats:
        """Readings by way: fish of the target species."""
        return np.asarray(fish[:, TARGET] + self.share * fish[:, UNKNOWN])


def nearest_weeks(sums: Floats, support: Floats) -> Floats:
    """Weeks by columns. A week with no support takes the sums of the nearest that have some."""
    known = np.flatnonzero(support > 0)
    filled = sums.copy()
    for week in np.flatnonzero(support <= 0) if len(known) else ():
        away = np.abs(known - week)
        filled[week] = sums[known[away == away.min()]].sum(axis=0)
    return filled


def share_out(fish: Floats, weight: Floats, week: Ints, ladder: Ints) -> Shares:
    """`weight` is the number of passages that each reading stands for."""
    named = fish[:, TARGET] + fish[:, OTHER]
    if not named.any() or not fish[:, UNKNOWN].any():
        return Shares(np.ones((len(fish), 2)), np.zeros(len(fish)), np.zeros(len(fish)))
    scaled = weight[:, None]
    # Readings by way by: target, identified, unidentified, and identified fish really seen.
    tallies = np.stack(
        [fish[:, TARGET] * scaled, named * scaled, fish[:, UNKNOWN] * scaled, named], 2
    )
    by_ladder = np.zeros((ladder.max() + 1, week.max() + 1, 2, 4))
    np.add.at(by_ladder, (ladder, week), tallies)
    weekly = by_ladder.sum(axis=(0, 2))
    wide, narrow = nearest_weeks(weekly, weekly[:, 3])[week], by_ladder[ladder, week]
    wide[:, 2] = weekly[week, 2]
    pool = np.where(narrow[:, :, 3:] >= ENOUGH, narrow, wide[:, None])
    target, identified, unknown, seen = np.moveaxis(pool, 2, 0)
    share = target / identified
    cautious = (share * seen + 0.5) / (seen + 1)
    # A share from a fish or two has no residuals to show how unsure it is.
    basis = np.where(seen < 3, seen, identified)
    variance = fish[:, UNKNOWN] * scaled * cautious * (1 - cautious) * (1 + unknown / basis)
    pull = (fish[:, TARGET] - share * named) * narrow[:, :, 2] / identified
    return Shares(share, variance.sum(axis=1), pull[:, UP] - pull[:, DOWN])

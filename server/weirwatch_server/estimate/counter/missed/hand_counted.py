"""Puts hand counts in the place of the counter's, on the days when it was out."""

from dataclasses import replace

import numpy as np

from weirwatch_server.estimate.counter.evidence.diel import Exposure
from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.evidence.tally import Tally


def add_hand_counts(season: Season, tally: Tally, exposure: Exposure) -> Exposure:
    """Call it after the counter's own corrections, which do not apply to a hand count.

    Returns the exposure with those days watched, so that they help to fill the gaps beside them.
    """
    hand = season.hand_counts
    if not (cells := hand.share > 0).any():
        return exposure
    tally.add("outages", np.where(cells, hand.count - tally.fish, 0))
    tally.replicates[cells] = hand.count[cells][:, None]
    watched = hand.share * (1 - exposure.breached)
    hours, every_hour = cells[..., None], watched[..., None]
    return replace(
        exposure,
        watched_hours=np.where(hours, every_hour, exposure.watched_hours),
        unseen_hours=np.where(hours, 1 - every_hour, exposure.unseen_hours),
        watched=np.where(cells, watched, exposure.watched),
        unseen=np.where(cells, 1 - watched, exposure.unseen),
        floor=np.where(cells, exposure.breached, exposure.floor),
    )

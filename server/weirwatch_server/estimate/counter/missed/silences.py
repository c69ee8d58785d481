"""Quiet days that are taken as watched, but look like an outage or a record cut short."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Final

import numpy as np

from weirwatch_server.estimate.counter.evidence.diel import Exposure
from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.wording import some

BUSY: Final = 20  # detections in a day


def silence_warnings(season: Season, exposure: Exposure) -> Iterator[str]:
    """Only for passages that come with no account of when they were watched for."""
    calendar = season.calendar
    count = np.bincount(season.events.day, minlength=calendar.days)
    if len(season.tables.watched) or not count.any():
        return
    seen, dark = np.flatnonzero(count), np.asarray(exposure.unseen.any(axis=0))
    silent = [
        f"{calendar.date(before + 1)} to {calendar.date(after - 1)}"
        for before, after in pairwise(seen.tolist())
        if after - before > 2
        and min(count[before], count[after]) >= BUSY
        and calendar.is_chosen[before + 1 : after].any()
        and not dark[before + 1 : after].any()
    ]
    if silent:
        yield (
            f"Nothing was detected between busy days: {some(silent, 4)}. Such days count as "
            "zeros; if the device was down, add them to the outages."
        )
    for verb, day, beyond in (("start", seen[0], -1), ("end", seen[-1], 1)):
        explained = dark[np.clip(day + beyond, 0, calendar.days - 1)]
        if calendar.is_chosen[day] and count[day] >= max(BUSY, count.max() / 2) and not explained:
            yield (
                f"The passages {verb} on a busy day, {calendar.date(day)}, so part of the run "
                "may lie outside the record."
            )

"""What a daily table's operating fraction says of a part day, and what it leaves open.

A stated fraction is believed. But the table does not say which hours were counted, and a counter
that is dark at night loses few fish.
"""

from typing import Final

import numpy as np

from weirwatch_server.estimate.replicates import Bools, Floats

CLEARLY: Final = 3.0  # standard errors
PLAIN_EXCESS: Final = 1.1
POWERS: Final = np.linspace(0.1, 1, 19)
LEAST_SAMPLE: Final = 0.05  # of a day
FEW_HOURS: Final = 0.3
WHOLE_DAY: Final = 0.9
PART_TIME_DAYS: Final = 3
PLANNED_FRACTIONS: Final = 3  # a sampling plan has no more different ones than this


def _beside(count: Floats, operating: Floats) -> Floats:
    """The mean count of the whole days within two of each day, or NaN."""
    whole = operating >= 1
    sums, days = (np.convolve(v, [1, 1, 0, 1, 1])[2:-2] for v in (count * whole, whole * 1.0))
    return np.where(days > 0, sums / days.clip(1), np.nan)


def is_sample(count: Floats, operating: Floats) -> Bools:
    """Of one ladder's days, those of a few hours that can be expanded like any other part day.

    The rest are filled. They are the first or last hours of an outage, or too empty to have been
    spread over the day. A fraction that recurs at a site with few others is a plan, and holds.
    """
    part = (operating >= LEAST_SAMPLE) & (operating < WHOLE_DAY)
    fractions, which, times = np.unique(
        (operating * part).round(2), return_inverse=True, return_counts=True
    )
    planned = (times[which] >= 2) & (np.count_nonzero(fractions) <= PLANNED_FRACTIONS)
    dark = operating <= 0
    by_outage = np.r_[False, dark[:-1]] | np.r_[dark[1:], False]
    empty = count < operating * _beside(count, operating) / 2
    return np.asarray(part & (planned | ~(by_outage | empty)))


def is_part_time(operating: Floats) -> bool:
    """Whether a ladder is counted for some hours of most days, and hardly ever for all of them."""
    days = operating[operating > 0]
    if len(days) < PART_TIME_DAYS:
        return False
    return bool(np.mean(days >= WHOLE_DAY) < 0.1 and np.median(days) >= FEW_HOURS)


def uptime_power(count: Floats, operating: Floats) -> float:
    """The power of the operating fraction that would make part days like the whole days beside
    them. Arrays are ladders by days.

    With the few fractions of a plan, it is 1 unless part days clearly hold too many fish, and also
    if they clearly hold more than whole days do: then they were counted less for being busy.
    Many different fractions are a log of uptime, and there a plain excess is enough.
    """
    usual = np.array(list(map(_beside, count, operating)))
    part = (operating >= FEW_HOURS) & (operating < 1) & np.isfinite(usual)
    usual, seen, time = usual[part], count[part], operating[part]

    def exceeds(due: Floats) -> bool:
        excess = (seen - due) / np.sqrt(np.abs(seen) + np.abs(due) + 1)
        return bool(excess.sum() > CLEARLY * np.sqrt(excess @ excess))

    if (
        len(np.unique(operating[(operating > 0) & (operating < WHOLE_DAY)].round(2)))
        > PLANNED_FRACTIONS
    ):
        too_full = seen.sum() > PLAIN_EXCESS * (usual @ time)
    else:
        too_full = exceeds(usual * time) and not exceeds(usual)
    if not too_full:
        return 1.0
    return float(POWERS[np.argmin(np.abs(time ** POWERS[:, None] @ usual - seen.sum()))])

"""Widens the interval where a part day's count cannot speak for the hours that it left out."""

from typing import Final

import numpy as np

from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.counter.evidence.diel import EXPANDED_FROM, Exposure
from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.evidence.tally import Tally
from weirwatch_server.estimate.counter.evidence.uptime import is_part_time, uptime_power
from weirwatch_server.estimate.replicates import Bools, Floats
from weirwatch_server.estimate.wording import counted

SELDOM: Final = 0.04  # of the best-watched hour's time: an hour with less is as good as unwatched


def _night(season: Season, exposure: Exposure, unseen: Floats) -> Floats:
    """Ladders by days: the share of the unseen fish that is of hours which no day shows."""
    hours = exposure.watched_hours[exposure.timed].sum(axis=0)
    dark = hours < SELDOM * hours.max()
    share = exposure.unseen_hours @ (exposure.rhythm * dark) / exposure.unseen.clip(1e-12)
    share *= exposure.timed.any(axis=1, keepdims=True)
    if fish := float(np.sum(np.abs(unseen) * share)):
        text = (
            f"Hardly any day was watched in {counted(dark.sum(), 'hour')} of the 24. Fish are "
            f"assumed to pass then at the average rate of the other hours, which adds {fish:,.0f}. "
            "A count in daylight says nothing of the night, so the interval allows for almost "
            "none of those and for three times as many. Counting some nights would narrow it."
        )
        season.notes.append(Caution(text, fish))
    for ladder, operating in enumerate(season.daily.operating * ~exposure.timed):
        if is_part_time(operating):
            part = np.where(operating > 0, operating < 1, 1 - np.median(operating[operating > 0]))
            share[ladder] = np.where(exposure.timed[ladder], share[ladder], part)
            fish = float(np.abs(unseen[ladder]) @ (part * ~exposure.timed[ladder]))
            text = (
                "Hardly any day was counted whole, and daily counts do not say which hours were. "
                f"Expanding by the clock adds {fish:,.0f} fish. A count in daylight only says "
                "nothing of the night, so the interval allows for almost none of those and for "
                "three times as many. If a part of every hour was counted, give the counts as "
                "sampled periods."
            )
            season.notes.append(Caution(text, fish))
    return np.asarray(share)


def _too_full(season: Season, exposure: Exposure, short: Bools, unseen: Floats) -> Floats:
    """Ladders by days: the share of the unseen fish that whole days beside them do not support."""
    operating = season.daily.operating * ~exposure.timed
    share = np.zeros(operating.shape)
    if (power := uptime_power(season.daily.count, operating)) < 1:
        part = short & (operating > 0) & (operating < 1)
        share[part] = 1 - (operating[part] ** -power - 1) / (1 / operating[part] - 1)
        fish = float(np.sum(np.abs(unseen) * share))
        text = (
            "Part days hold more fish than their operating time and the whole days beside them "
            "explain. The operating time is believed, as is right if busy days were counted less. "
            f"If the hours left out had few fish, as nights may, the total is about {fish:,.0f} "
            "lower, and the interval reaches down to that."
        )
        season.notes.append(Caution(text, fish))
    return share


def doubt_unknown_hours(
    season: Season, tally: Tally, exposure: Exposure, short: Bools, unseen: Floats, draws: Floats
) -> None:
    """Adds to the tally's replicates, and warns. The estimate is left as it is.

    Args:
        season: Whose notes get the warnings.
        tally: Once the unseen fish are added to it.
        exposure: What was watched.
        short: The days that were expanded.
        unseen: The fish that were added, as ladders by days.
        draws: Their replicates.
    """
    thin = exposure.watched < EXPANDED_FROM * (exposure.watched + exposure.unseen)
    if (sampled := short & thin).any():
        text = (
            f"Under {EXPANDED_FROM:.0%} of the usual passage was watched on "
            f"{counted(sampled.any(axis=0).sum(), 'day')}. Each is expanded as a sample, which is "
            "right only if the watching was spread over the day."
        )
        season.notes.append(Caution(text, max(np.abs(unseen[sampled]).sum() / 2, 1)))
    night = _night(season, exposure, unseen)
    if night.any():
        # With a known mean and no more, the exponential distribution assumes the least.
        factor = tally.generator("night").standard_exponential(tally.size)
        tally.vary("night", draws * night[..., None] * (factor - 1))
    if (too_full := _too_full(season, exposure, short, unseen) * (1 - night)).any():
        towards = tally.generator("uptime").standard_normal(tally.size).clip(0, 1.2)
        tally.vary("gaps", -draws * (too_full[..., None] * towards).clip(0, 1))

"""The hours at which fish pass, and so how much of each day's passage was watched."""

from dataclasses import dataclass
from typing import Final

import numpy as np

from weirwatch_server.estimate.counter.evidence import spans
from weirwatch_server.estimate.counter.evidence.season import Season, ladder_spans
from weirwatch_server.estimate.counter.evidence.spans import DAY
from weirwatch_server.estimate.counter.evidence.uptime import LEAST_SAMPLE, is_sample
from weirwatch_server.estimate.replicates import Bools, Floats

EXPANDED_FROM: Final = 0.3  # of a day's usual passage; with less watched, the day is filled
SAMPLED_DAYS: Final = 7
PRIOR_FISH: Final = 1.0  # in each hour, at an even rate
# The correlation between the times of a day's fish, where there are no times to measure it by.
USUAL_CLUMPING: Final = 0.02
BLOCK_HOURS: Final = (1, 2, 3, 4, 6, 8)


@dataclass(frozen=True)
class Exposure:
    """Hours are ladders by days by 24. The rest is ladders by days, in shares of a usual day."""

    rhythm: Floats  # each hour's share of a day's fish
    support: Floats  # how many independent fish each of those rests on
    watched_hours: Floats
    unseen_hours: Floats
    watched: Floats
    unseen: Floats
    breached: Floats  # a part of `unseen`
    floor: Floats  # the share of the day's count that fell in unseen time
    timed: Bools  # whether it is known which hours of the day were watched
    sample: Bools  # whether the day is expanded however little of it was watched
    schooling: float  # the dispersion of times is 1 + schooling + clumping * (fish - 1)
    clumping: float


def too_short(watched: Floats, whole: Floats) -> Bools:
    """A ladder's days that are not expanded. `whole` is the part of each within the record.

    A site that always samples, such as ten minutes of each hour, is judged by its own usual day.
    """
    shares = watched[watched > 0] / whole[watched > 0]
    least = EXPANDED_FROM
    if len(shares) >= SAMPLED_DAYS and (usual := float(np.median(shares))) < 1.5 * EXPANDED_FROM:
        least = max(usual / 1.5, LEAST_SAMPLE)
    return np.asarray(watched < least * whole)


def _hourly_fish(season: Season, weight: Floats) -> Floats:
    events = season.events
    hour = (events.time % DAY // 3600).astype(np.int64)
    size = events.shape[0] * events.shape[1] * 24
    return np.bincount(events.cell * 24 + hour, weight, size).reshape(-1, 24).astype(float)


def _rates(fish: Floats, hours: Floats) -> tuple[Floats, Floats]:
    """Each hour's rate, allowing for the size of the days on which it was watched."""
    rate = np.ones(24)
    for _ in range(8):
        level = fish.sum(axis=1) / np.maximum(hours @ rate, 1e-9)
        rate = (fish.sum(axis=0) + PRIOR_FISH) / (level @ hours + PRIOR_FISH)
        rate /= rate.mean()
    return rate / 24, fish.sum(axis=0)


def _dispersion(fish: Floats, usual: Floats, block: int) -> tuple[float, float]:
    """Fits the two terms to how unevenly each day's fish fell into blocks of hours."""
    seen, share = (values.reshape(len(fish), -1, block).sum(axis=2) for values in (fish, usual))
    total = seen.sum(axis=1)
    share = share / np.maximum(share.sum(axis=1, keepdims=True), 1e-12)
    spread = 1 - np.sum(share**2, axis=1)
    days = (total >= 3) & (spread > 0.3) & (spread < 1)
    if days.sum() < 5:
        return 0.0, USUAL_CLUMPING
    total, errors = total[days], (seen - total[:, None] * share)[days]
    excess = np.sum(errors**2, axis=1) / (total * spread[days]) - 1
    terms, fitted = np.column_stack([np.ones(len(total)), total - 1]), np.zeros(2)
    for _ in range(3):
        weight = np.sqrt(total) / (1 + terms @ fitted)
        design, response = terms * weight[:, None], excess * weight
        fitted = np.linalg.lstsq(design, response)[0]
        if fitted.min() < 0:
            alone = response @ design / np.sum(design**2, axis=0)
            fitted = np.where(fitted > 0, alone, 0).clip(0)
    return float(fitted[0]), float(min(fitted[1], 1))


def _block(season: Season, missed: Floats) -> int:
    """The length of a typical gap within a day. `missed` is sampled days by hours."""
    gaps = np.concatenate([ladder_spans(season, n)[0] for n in range(len(season.site.ladders))])
    edges = np.flatnonzero(np.diff(np.pad(missed > 0.5, ((0, 0), (1, 1))).ravel()))
    hours = np.r_[(gaps[:, 1] - gaps[:, 0]) / 3600, edges[1::2] - edges[::2]]
    hours = np.minimum(hours, BLOCK_HOURS[-1])
    typical = hours @ hours / hours.sum() if len(hours) else 1
    return min(BLOCK_HOURS, key=lambda block: abs(block - typical))


def make_exposure(season: Season, weight: Floats) -> Exposure:
    """`weight` is how many fish of the target species each event is thought to hold."""
    calendar, site, events = season.calendar, season.site, season.events

    def hours(during: Floats) -> Floats:
        return spans.hourly_share(during, calendar.first, calendar.days)

    record = hours(calendar.record)
    unseen, breached = np.zeros((2, *events.shape, 24))
    in_gap = np.zeros(len(events), bool)
    daily = np.array([site.daily[site.on(n)[0]] for n in range(len(site.ladders))])
    periods, timed = season.periods, ~daily[:, None] | season.periods.days
    sample = np.zeros(events.shape, bool)
    for ladder in range(len(site.ladders)):
        gaps, breach = ladder_spans(season, ladder)
        unseen[ladder], breached[ladder] = hours(gaps), hours(breach)
        in_gap |= (events.ladder == ladder) & spans.holds(gaps, events.time)
        if daily[ladder]:
            operating = season.daily.operating[ladder]
            tight = operating * (1 - breached[ladder].mean(axis=1))
            sample[ladder] = is_sample(season.daily.count[ladder], operating) & ~timed[ladder]
            sample[ladder] &= tight >= operating - 1e-9
            # A few hours, and nobody knows which: beside an outage they are mostly of the night.
            tight[too_short(tight, record.mean(axis=1).clip(1e-9)) & ~sample[ladder]] = 0
            by_hour = record - (periods.share[ladder] > 0) * (1 - breached[ladder])
            by_day = (record.mean(axis=1) - tight)[:, None]
            unseen[ladder] = np.where(timed[ladder, :, None], by_hour, by_day).clip(0)
    watched = (record - unseen).clip(0)
    watched[watched < 1e-7], unseen[unseen < 1e-7] = 0, 0

    fish = _hourly_fish(season, weight.clip(0) * ~in_gap)
    fish += (periods.expanded.clip(0) * watched).reshape(-1, 24)
    rhythm, support = _rates(fish, watched.reshape(-1, 24))
    block = _block(season, unseen[periods.days])
    schooling, clumping = _dispersion(fish, watched.reshape(-1, 24) * rhythm, block)
    size = np.abs(weight) + 1e-6
    floor = events.total(size * in_gap) / np.maximum(events.total(size), 1e-9)
    floor[daily] = np.where(watched[daily].any(axis=2), breached[daily].mean(axis=2), 1)
    size = (np.abs(periods.expanded) + 1e-6 * (periods.share > 0))[periods.days]
    floor[periods.days] = np.sum(size * breached[periods.days], axis=1) / size.sum(axis=1)
    per_day = fish.sum(axis=1)
    dispersion = 1 + schooling + clumping * per_day @ per_day / max(per_day.sum(), 1)
    return Exposure(
        rhythm=rhythm,
        support=support / dispersion + PRIOR_FISH,
        watched_hours=watched,
        unseen_hours=unseen,
        watched=watched @ rhythm,
        unseen=unseen @ rhythm,
        breached=np.minimum(breached @ rhythm, unseen @ rhythm),
        floor=floor,
        timed=timed,
        sample=sample,
        schooling=schooling,
        clumping=clumping,
    )

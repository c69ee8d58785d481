"""How far the reviewed counts may be from the truth, as replicates by ladder and day."""

from dataclasses import dataclass
from typing import Final

import numpy as np

from weirwatch_server.estimate.counter.evidence.calendar import Calendar
from weirwatch_server.estimate.counter.evidence.events import Events
from weirwatch_server.estimate.counter.evidence.tally import Tally
from weirwatch_server.estimate.counter.review.two_phase import FISH_UP, NET, Review
from weirwatch_server.estimate.replicates import Bools, Floats, sum_error
from weirwatch_server.estimate.varying_rate.coverage import days_from

# Where nothing like a passage was read, its prediction may be off by this much of a fish, and by
# more for each day between it and the nearest reading. No data can check these: they are priors.
DRIFT: Final = 0.05
DRIFT_PER_DAY: Final = 0.01
MAX_DRIFT: Final = 0.3
READER_BIAS: Final = 0.06  # of the total: how far off unchecked readers may be. Also a prior.
READER_DRIFT_PER_DAY: Final = 0.002  # of a day's fish, up to READER_BIAS


@dataclass(frozen=True)
class _Terms:
    """Readings by NET and FISH_UP: errors whose squares sum to the variance of each phase."""

    first: Floats
    second: Floats


def _terms(review: Review) -> _Terms:
    chance = review.sample.chance[review.readings.event, None]
    again = np.maximum(review.observer.chance, 1e-9)[:, None]
    slip = review.observer.residual[:, [NET, FISH_UP]]
    error = review.residuals[:, [NET, FISH_UP]] + slip * (1 / again - 1)
    error[:, 0] += review.shares.influence
    # Weighted as it is, `error` holds most of the second phase's variance too. Move that across.
    second = slip * np.sqrt(1 - again) / again / chance
    first = error * np.sqrt(1 - chance) / chance
    whole = np.sum(first**2 + second**2 * chance, axis=0)
    left = (whole - np.sum(second**2, axis=0)).clip(0)
    return _Terms(first * np.sqrt(left / np.maximum(np.sum(first**2, axis=0), 1e-18)), second)


def _unseen_error(weight: float, plausible: float = np.inf) -> Floats:
    """A sample with no errors does not prove that there are none: allow for half of one, though
    not for more fish than are plausible with no sample at all."""
    variance = max(weight * (weight - 1), 0) / 2
    half = float(np.sqrt(variance / (1 + variance / plausible**2) / 2))
    return np.array([half, -half])


def _among_days(
    events: Events, review: Review, calendar: Calendar, size: int, rng: np.random.Generator
) -> Floats:
    """Errors of single days and weeks, which cancel over the chosen days."""
    read, week = review.readings.event, calendar.week
    weight = 1 / review.sample.chance[read] - 1 + 1e-9
    squares = review.residuals[:, NET] ** 2
    usual, mean_weight = np.average(squares, weights=weight), weight.mean()
    of = week[events.day[read]]
    support = np.bincount(of, weight, week[-1] + 1) / mean_weight + 3
    local = (np.bincount(of, weight * squares, week[-1] + 1) / mean_weight + 3 * usual) / support
    unread = events.total(review.unread)
    noise = np.sqrt(unread * local[week])[..., None] * rng.standard_normal((*unread.shape, size))
    weekly = np.sqrt(local / support)[:, None] * rng.standard_normal((len(local), size))
    noise += unread[..., None] * weekly[week]
    noise -= review.spread[..., None] * noise[:, calendar.chosen].sum(axis=(0, 1))
    return np.asarray(noise)


def _unsampled_error(events: Events, review: Review, size: int, rng: np.random.Generator) -> Floats:
    unsampled = events.total(review.unread & (review.sample.chance == 0))
    away = days_from(events.day[review.readings.event], np.arange(events.shape[1]))
    drift = np.minimum(DRIFT + DRIFT_PER_DAY * away, MAX_DRIFT)
    taught = ~review.sample.alone[review.readings.event]
    residual = (np.sum(review.residuals[:, NET] ** 2) + 0.1) / (taught.sum() + 1)
    fitted = residual * (review.unsampled_leverage + unsampled.sum()) / unsampled.sum() ** 2
    return np.asarray(
        (unsampled * np.sqrt(drift**2 + fitted))[..., None] * rng.standard_normal(size)
    )


def unchecked_fish(events: Events, review: Review) -> tuple[Floats, Floats]:
    """Ladders by days: fish whose readers no senior could have checked, and the SD of their error.

    Both are 0 with no second readings at all, when readers' error is not measured.
    """
    readings = review.readings
    drawn = readings.second & ~readings.referred
    if not drawn.any():
        return np.zeros(events.shape), np.zeros(events.shape)
    stands_for = np.abs(review.outcomes[readings.event, NET]) / review.sample.chance[readings.event]
    fish = events.total(stands_for * (review.observer.chance == 0), readings.event)
    away = days_from(events.day[readings.event[drawn]], np.arange(events.shape[1]))
    drift = READER_BIAS / 2 + READER_DRIFT_PER_DAY * away
    return fish, fish * drift.clip(0, READER_BIAS)


def _second_weight(review: Review, inside: Bools) -> float:
    """How many passages a second reading stands for."""
    drawn = review.readings.second & ~review.readings.referred
    weight = 1 / review.sample.chance[review.readings.event]
    if not drawn.any() or review.observer.chance[inside].min(initial=1) >= 1:
        return 1.0
    return float(min(weight.sum() / drawn.sum(), weight[inside].sum()))


def vary_review(tally: Tally, events: Events, review: Review) -> Floats:
    """Adds the errors of reading. Gives replicates of fish per detection, over its estimate."""
    calendar, size, rng = tally.calendar, tally.size, tally.generator("readings")
    read = review.readings.event
    inside = calendar.is_chosen[events.day[read]]
    terms, total = _terms(review), np.zeros(size)
    sampled = review.unread & (review.sample.chance > 0) & calendar.is_chosen[events.day]
    if sampled.any():
        weight = min(float(np.mean(1 / review.sample.chance[sampled])), sampled.sum() + 1.0)
        total = sum_error(np.r_[terms.first[inside, 0], _unseen_error(weight)], size, rng)
        among = _among_days(events, review, calendar, size, rng)
        tally.vary("readings", among + review.spread[..., None] * total)
    if (review.unread & (review.sample.chance == 0)).any():
        tally.vary("readings", _unsampled_error(events, review, size, rng))
    if (weight := _second_weight(review, inside)) > 1:
        fish = events.total(np.abs(review.outcomes[:, NET]) + 0.05)
        unseen = _unseen_error(weight, READER_BIAS * fish[:, calendar.chosen].sum())
        second = sum_error(np.r_[terms.second[inside, 0], unseen], size, rng)
        tally.vary("second_readings", (fish / fish[:, calendar.chosen].sum())[..., None] * second)
        total = total + second
    if (drift := unchecked_fish(events, review)[1]).any():
        tally.vary("second_readings", drift[..., None] * rng.standard_normal(size))
    if review.shares.variance.any():
        tally.scatter("unidentified", events.total(review.shares.variance, read))

    # Fish per detection errs along with the total, and in a raw trial the two largely cancel.
    both = np.concatenate([terms.first, terms.second])
    net = both[:, 0] * np.r_[inside, inside]
    slope = net @ both[:, 1] / max(net @ net, 1e-18)
    apart = np.sqrt(np.sum((both[:, 1] - slope * net) ** 2)) * rng.standard_normal(size)
    fish_up = max(review.cells[..., FISH_UP].sum(), 1)
    return np.asarray(np.maximum(1 + (slope * total + apart) / fish_up, 0.1))

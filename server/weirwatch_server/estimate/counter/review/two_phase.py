"""From detections to fish of the target species, by way of the readings.

Read passages count as they were read. The others are predicted, and the predictions are corrected
by the errors that they make on the read ones, each weighted by its chance of being read. A poor
prediction so widens the interval, and leaves the total unbiased.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np

from weirwatch_server.estimate.counter.evidence.calendar import Calendar
from weirwatch_server.estimate.counter.evidence.events import Events
from weirwatch_server.estimate.counter.evidence.readings import (
    DOWN,
    NOTHING,
    OTHER,
    TARGET,
    UNKNOWN,
    UP,
    WRONG_WAY,
    Readings,
)
from weirwatch_server.estimate.counter.review.inclusion import Sample, make_sample
from weirwatch_server.estimate.counter.review.observer import Observer, reader_error
from weirwatch_server.estimate.counter.review.predictor import Features, Predictor
from weirwatch_server.estimate.counter.review.unidentified import Shares, share_out
from weirwatch_server.estimate.replicates import Bools, Floats, Ints

# The outcomes of an event: three measures of its fish, and then its entries in the ledger.
NET, TARGET_UP, FISH_UP = range(3)
PARTS: Final = {
    "not_fish": 3,
    "wrong_way": 4,
    "other_species": 5,
    "unidentified": 6,
    "unidentified_shared": 7,
    "extra_in_clip": 8,
    "reader_error": 9,
}
OUTCOMES: Final = 10


@dataclass(frozen=True)
class Review:
    readings: Readings
    sample: Sample
    shares: Shares
    observer: Observer
    outcomes: Floats  # by event: as read, or as predicted
    residuals: Floats  # by reading
    unread: Bools
    cells: Floats  # ladders by days by outcomes
    spread: Floats  # ladders by days: where an error in the total is likely to lie
    unsampled_leverage: float


def _measures(fish: Floats, shares: Shares) -> Floats:
    value = shares.value(fish)
    return np.column_stack([value[:, UP] - value[:, DOWN], value[:, UP], fish[:, :, UP].sum(1)])


def outcomes_read(readings: Readings, sign: Floats, shares: Shares) -> Floats:
    """As the first readers had them, so with no entry yet for their error."""
    measures = _measures(readings.fish, shares)
    own = readings.own * sign[:, None]
    shared = own[:, UNKNOWN] * np.where(sign > 0, shares.share[:, UP], shares.share[:, DOWN])
    extra = measures[:, NET] - own[:, TARGET] - shared
    taken = -own[:, [NOTHING, WRONG_WAY, OTHER, UNKNOWN]]
    return np.column_stack([measures, taken, shared, extra, np.zeros(len(sign))])


def _as_outcomes(errors: Floats) -> Floats:
    """Readers' errors in the three measures, as changes to all the outcomes."""
    changes = np.zeros((len(errors), OUTCOMES))
    changes[:, :3], changes[:, PARTS["reader_error"]] = errors, errors[:, NET]
    return changes


def at_face_value(sign: Floats) -> Floats:
    """The outcomes of detections that were each one fish of the target species."""
    outcomes = np.zeros((len(sign), OUTCOMES))
    outcomes[:, NET] = sign
    outcomes[:, TARGET_UP] = outcomes[:, FISH_UP] = sign > 0
    return outcomes


def fit_weights(chance: Floats) -> Floats:
    """Of readings, in fitting the prediction: inverse probabilities, capped so that none rules."""
    weight = 1 / chance
    return np.asarray(np.minimum(weight / weight.mean(), 5))


def _predict(
    events: Events,
    conditions: Sequence[Floats],
    read: Ints,
    sample: Sample,
    outcomes: Floats,
    unread: Bools,
) -> tuple[Floats, float]:
    """Fills in the outcomes of unread events. Gives the residuals and the unsampled leverage."""
    residuals = np.zeros((len(read), OUTCOMES))
    taught = ~sample.alone[read]
    if not unread.any() or not taught.any():
        return residuals, 0.0
    rows, rest = read[taught], np.flatnonzero(unread)
    changes = outcomes[rows] - at_face_value(events.sign[rows])
    features = Features(events, conditions)
    predictor = Predictor(features, rows, changes, fit_weights(sample.chance[rows]))
    outcomes[rest] += predictor.predict(rest)
    residuals[taught] = predictor.residuals
    unsampled = rest[sample.chance[rest] == 0]
    return residuals, predictor.leverage(unsampled) if len(unsampled) else 0.0


def _shares_of(weight: Floats, chosen: Bools) -> Floats:
    """Scaled to sum to one over the chosen days, and to one over the others."""
    shares = np.zeros_like(weight)
    for days in (chosen, ~chosen):
        if (total := weight[:, days].sum()) > 0:
            shares[:, days] = weight[:, days] / total
    return shares


def _keep_days_possible(cells: Floats, least: Floats, chosen: Bools) -> None:
    """Lifts days that a straight-line prediction took below what they can be, at others' cost."""
    room = cells[..., NET] - least
    for days in (chosen, ~chosen):
        lifted = room[:, days].clip(0)
        change = lifted * max(room[:, days].sum(), 0) / max(lifted.sum(), 1e-12) - room[:, days]
        cells[:, days, NET] += change
        cells[:, days, PARTS["other_species"]] += change


def review(
    events: Events,
    readings: Readings,
    calendar: Calendar,
    notes: list[str],
    conditions: Sequence[Floats] = (),
) -> Review:
    """The model-assisted two-phase estimator (Särndal, Swensson and Wretman 1992, chapter 9).

    Args:
        events: The detections.
        readings: Of some of them.
        calendar: The season's days.
        notes: Warnings, to which this adds.
        conditions: Daily values that may help to predict a detection, such as flow.
    """
    read, chosen = readings.event, calendar.is_chosen
    sample = make_sample(events, readings, calendar.week, notes)
    chance, sign, week = sample.chance[read], events.sign[read], calendar.week[events.day[read]]
    shares = share_out(readings.senior_fish, 1 / chance, week, events.ladder[read])
    first = outcomes_read(readings, sign, shares)
    difference = _measures(readings.senior_fish, shares) - first[:, :3]
    observer = reader_error(readings, difference, sign, week, (chance >= 1).astype(np.int64))
    outcomes, unread = at_face_value(events.sign), np.ones(len(events), bool)
    outcomes[read], unread[read] = first + _as_outcomes(observer.error), False
    residuals, leverage = _predict(events, conditions, read, sample, outcomes, unread)

    cells = np.stack([events.total(column) for column in outcomes.T], axis=2)
    size = np.abs(outcomes[:, NET]) + 0.05
    spread = _shares_of(events.total(size * unread), chosen)
    # A lone reading has set the prediction already, and its error must not move it again.
    others = 1 - 1 / max(int(np.sum(chance < 1)), 1)
    beyond_second = observer.residual * (1 / np.maximum(observer.chance, 1e-9) - 1)[:, None]
    for terms, over in (
        (residuals * (1 / chance - 1)[:, None] * others, spread),
        (_as_outcomes(beyond_second / chance[:, None]), _shares_of(events.total(size), chosen)),
    ):
        for days in (chosen, ~chosen):
            cells[:, days] += over[:, days, None] * terms[days[events.day[read]]].sum(axis=0)
    if unread.any():
        least = np.where(unread, np.minimum(events.sign, 0) * 2, np.minimum(outcomes[:, NET], 0))
        _keep_days_possible(cells, events.total(least), chosen)
    return Review(
        readings, sample, shares, observer, outcomes, residuals, unread, cells, spread, leverage
    )

"""Which passages to read: chances in proportion to how badly each is likely to be predicted.

That is Neyman's allocation for the estimator's residuals. A chance depends only on readings made
before it is drawn on, so the estimate stays unbiased however poor the forecast is.
"""

from collections.abc import Iterator, Sequence
from typing import Final

import numpy as np
import pandas as pd

from weirwatch.errors import InputError
from weirwatch_server.estimate.counter.evidence.calendar import make_calendar
from weirwatch_server.estimate.counter.evidence.events import Events, make_events
from weirwatch_server.estimate.counter.evidence.readings import TARGET, Readings, make_readings
from weirwatch_server.estimate.counter.evidence.site import make_site
from weirwatch_server.estimate.counter.review.predictor import Features, Predictor, ranks
from weirwatch_server.estimate.counter.review.two_phase import NET, outcomes_read
from weirwatch_server.estimate.counter.review.unidentified import share_out
from weirwatch_server.estimate.counter.settings import CounterSettings
from weirwatch_server.estimate.counter.tables import CounterTables
from weirwatch_server.estimate.replicates import Bools, Floats, Ints

LEAST_CHANCE: Final = 0.01
LEAST_READINGS: Final = 20
LATEST_READINGS: Final = 3000
LEAST_SHARE: Final = 0.25  # of the average chance, so that no reading stands for too many
OVERDRAFT: Final = 3  # readings beyond the share
LARGEST_ERROR: Final = 3.0  # fish; one crowded clip should not set its neighbours' chances
REACH: Final = 15  # readings either side that show how hard a time is
CLASS_PRIOR: Final = 60  # readings' worth of belief that a class is as hard as the rest


def _classes(events: Events) -> Iterator[Ints]:
    def band(values: Floats, bands: int) -> Ints:
        return np.nan_to_num(ranks(values) * (bands - 1e-9), nan=bands).astype(np.int64)

    guess = pd.factorize(events.guess)[0]
    yield from (band(events.confidence, 5), pd.factorize(events.model)[0] * len(events) + guess)
    yield from ((events.sign > 0).astype(np.int64), events.seen_by, band(events.length, 4))


def _nearby(values: Floats) -> Floats:
    """Sums in which each value counts for less with each place that it is away."""
    kernel = np.exp(-np.abs(np.arange(-8 * REACH, 8 * REACH + 1)) / REACH)
    return np.convolve(values, kernel)[len(kernel) // 2 :][: len(values)]


def _likely_errors(events: Events, readings: Readings) -> Floats:
    """By event: the root of a product of factors, for its time and for each class it is in."""
    read, one = readings.event, np.ones(len(readings))
    shares = share_out(readings.senior_fish, one, events.day[read] // 7, events.ladder[read])
    net = outcomes_read(readings, events.sign[read], shares)[:, NET] - events.sign[read]
    taught = np.flatnonzero(~readings.hand_picked)[-LATEST_READINGS:]
    read = read[taught]
    errors = Predictor(Features(events), read, net[taught, None], one[taught]).residuals[:, 0]
    squares = np.minimum(errors**2, LARGEST_ERROR**2)
    usual = (squares.sum() + 0.5) / len(read)
    local = (_nearby(squares) + usual / 2) / (_nearby(one[taught]) + 0.5)
    variance = np.interp(np.arange(len(events)), read, local)
    prior = CLASS_PRIOR * usual
    for codes in _classes(events):
        code = pd.factorize(codes)[0]
        found, due = (np.bincount(code[read], v, code.max() + 1) for v in (squares, variance[read]))
        variance *= ((found + prior) / (due + prior))[code]
    return np.asarray(np.sqrt(variance))


def _in_the_run(events: Events, readings: Readings, species: str) -> Bools:
    """False where neither the machine nor any reading nearby has the target species."""
    seen = readings.senior_fish[:, TARGET].sum(axis=1)
    near = np.convolve(seen, np.ones(2 * LEAST_READINGS + 1))[LEAST_READINGS:][: len(seen)]
    found = np.interp(np.arange(len(events)), readings.event, near) > 0
    return np.asarray(found | (events.guess == species))


def _scaled(weight: Floats, mean: float, least: float) -> Floats:
    """In proportion to the weights as far as the limits allow, with the given mean."""
    low, high = 0.0, 1 / weight.min()
    for _ in range(50):
        middle = (low + high) / 2
        under = np.clip(weight * middle, least, 1).mean() < mean
        low, high = (middle, high) if under else (low, middle)
    return np.asarray(np.clip(weight * high, least, 1))


def reading_chances(
    tables: CounterTables, new: Sequence[str], share: float, species: str = "chinook"
) -> Floats:
    """The probability with which to draw each new passage for reading (Neyman allocation).

    Args:
        tables: The passages so far, the new ones among them, and their readings.
        new: The ids of the passages to draw from.
        share: Of passages to read. Over a season the probabilities average this or less.
        species: The one whose total is to be most precise.

    Returns:
        An inclusion probability for each id. Store it as the passage's `review_chance`.
    """
    if not 0 < share <= 1:
        raise InputError("the share to read must be above 0, and at most 1")
    wanted = pd.Index(np.array(new, object))
    rows = pd.Index(tables.passages["id"]).get_indexer(wanted)
    if (rows < 0).any():
        raise InputError(f"no passage has the id {wanted[int(rows.argmin())]}")
    equal = np.full(len(rows), share)
    if share == 1 or share <= LEAST_CHANCE or not len(rows):
        return equal
    try:
        calendar = make_calendar(tables, CounterSettings(species), [])
        events = make_events(tables.passages, calendar, make_site(tables, calendar, []), None, [])
    except InputError:
        return equal  # a wrong clock or too many devices must not stop the reading
    readings = make_readings(tables, events, species, [])
    if np.sum(~readings.hand_picked) < LEAST_READINGS:
        return equal

    own, errors = events.of_passage[rows], _likely_errors(events, readings)
    least = max(LEAST_SHARE * share, LEAST_CHANCE)
    running = _in_the_run(events, readings, species)
    settled = (events.chance > 0) & (events.chance < 1)
    settled[own] = False
    saved = float(np.sum(share - events.chance[settled]))
    chances = np.full(len(events), least)
    if len(due := np.unique(own[running[own]])):
        spared = (share - least) * np.sum(~running[own])
        # Earlier savings go slowly, since the hardest passages may be still to come.
        mean = share + min(spared / len(due), share) + saved / max(len(due), 3 * settled.sum())
        # New passages are weighed against all of the run so far, so that one alone has a scale.
        pool = np.union1d(due, np.flatnonzero(settled & running))
        chances[pool] = _scaled(errors[pool], mean, least)
        most = share * len(due) + spared + max(saved + OVERDRAFT, -share * len(due) / 2)
        chances[due] *= min(most / chances[due].sum(), 1)
    return np.asarray(chances[own].clip(least))

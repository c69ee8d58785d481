"""What readers saw, gathered into one first and one senior reading of each event."""

from dataclasses import dataclass
from typing import Any, Final

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from weirwatch.domain import NOT_FISH, UNIDENTIFIED
from weirwatch_server.estimate.counter.evidence.events import Events
from weirwatch_server.estimate.counter.tables import CounterTables
from weirwatch_server.estimate.replicates import Bools, Floats, Ints

# What a fish is. The last two say only why a detection had no fish of its own.
TARGET, UNKNOWN, OTHER, WRONG_WAY, NOTHING = range(5)
UP: Final = 0
DOWN: Final = 1


@dataclass(frozen=True)
class Readings:
    """One row for each event that was read. Where several people read it, their mean."""

    event: Ints
    fish: Floats  # events by kind (TARGET, UNKNOWN, OTHER) by way (UP, DOWN)
    own: Floats  # events by the five kinds: what the device itself detected
    hand_picked: Bools
    second: Bools  # whether a senior read it after a reader
    senior_fish: Floats  # equal to `fish` where no senior did
    referred: Bools  # the senior's reading was not a random draw
    doubt: Ints  # the reader's certainty, or disagreement between readers, as a code
    reader: Ints  # who read it first, as a code
    rows: Ints  # the rows of the reviews table that have the last word
    row_reading: Ints
    row_weight: Floats

    def __len__(self) -> int:
        return len(self.event)


def kinds(species: NDArray[Any], target: str) -> Ints:
    tests = [species == target, (species == UNIDENTIFIED) | (species == ""), species == NOT_FISH]
    return np.select(tests, [TARGET, UNKNOWN, NOTHING], OTHER)


def _fish(viewing: Ints, count: int, kind: Ints, ways: Floats) -> Floats:
    fish = np.zeros((count, 5, 2))
    np.add.at(fish, (viewing, kind), ways)
    return fish[:, :3]


def _own(fish: Floats, sign: Floats) -> Floats:
    """The detection stands for one fish going its way, and for the target's if there is one."""
    present = np.where(sign[:, None] > 0, fish[:, :, UP], fish[:, :, DOWN]) > 0
    choices = np.column_stack([present, fish.sum(axis=(1, 2)) > 0, np.ones(len(fish), bool)])
    return np.asarray(np.eye(5)[choices.argmax(axis=1)])


def _located(tables: CounterTables, events: Events, notes: list[str]) -> Ints:
    """The event of each row of reviews, or -1."""
    ids = tables.reviews["passage_id"]
    row = pd.Index(tables.passages["id"]).get_indexer(ids)
    stray = ids[row < 0]
    if len(stray := stray[~stray.isin(tables.motion["id"])]):
        notes.append(
            f"{len(stray):,} rows of reviews are left out, because no passage has their id "
            f"(such as {stray.iloc[0]})."
        )
    return np.asarray(np.r_[events.of_passage, -1][row])


def make_readings(tables: CounterTables, events: Events, target: str, notes: list[str]) -> Readings:
    located = _located(tables, events, notes)
    rows = np.flatnonzero(located >= 0)

    def column(name: str) -> NDArray[Any]:
        return tables.reviews[name].to_numpy()[rows]

    event, reading = np.unique(located[rows], return_inverse=True)
    senior = column("role") == "senior"
    # A viewing is one person's look at one clip, and has a row for each species seen.
    clip, reader = pd.factorize(column("passage_id"))[0], pd.factorize(column("reader"))[0]
    key = (clip * (reader.max(initial=0) + 1) + reader) * 2 + senior
    _, head, viewing = np.unique(key, return_index=True, return_inverse=True)
    kind, ways = kinds(column("species"), target), np.column_stack([column("up"), column("down")])
    fish = _fish(viewing, len(head), kind, ways)
    at_device = _fish(viewing, len(head), kind, ways * ~column("added")[:, None])
    of, by_senior = reading[head], senior[head]
    own = _own(at_device, events.sign[event][of])

    def count(flags: Bools) -> Floats:
        return np.bincount(of, flags, len(event)).astype(float)

    def mean(values: Floats, among: Bools) -> Floats:
        sums = np.zeros((len(event), *values.shape[1:]))
        np.add.at(sums, of[among], values[among])
        return np.asarray((sums.T / count(among)).T)

    has_reader, has_senior = count(~by_senior) > 0, count(by_senior) > 0
    first, last = by_senior != has_reader[of], by_senior == has_senior[of]
    picked = column("hand_picked")[head]
    first_fish = mean(fish, first)
    disputed = count(first & (np.abs(fish - first_fish[of]).sum(axis=(1, 2)) > 1e-9)) > 0
    doubt = np.zeros(len(event), np.int64)
    doubt[of[first]] = pd.factorize(column("certainty")[head])[0][first].clip(0, 6) + 1
    who = np.zeros(len(event), np.int64)
    who[of[first]] = reader[head][first]
    return Readings(
        event=event,
        fish=first_fish,
        own=mean(own, first),
        hand_picked=count(first & ~picked) == 0,
        second=has_reader & has_senior,
        senior_fish=mean(fish, last),
        referred=has_reader & has_senior & (count(last & ~picked) == 0),
        doubt=np.where(disputed, 0, doubt),
        reader=who,
        rows=rows[last[viewing]],
        row_reading=reading[last[viewing]],
        row_weight=1 / count(last)[reading[last[viewing]]],
    )

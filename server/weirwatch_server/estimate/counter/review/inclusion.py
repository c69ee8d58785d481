"""The chance with which each passage really came to be read.

Stated chances are used as they are while the readings bear them out. Where none is stated, or
readers are behind, passages are split into strata that were read at clearly different rates.
"""

from dataclasses import dataclass
from typing import Final

import numpy as np
import pandas as pd

from weirwatch_server.estimate.cautions import Caution
from weirwatch_server.estimate.counter.evidence.events import Events
from weirwatch_server.estimate.counter.evidence.readings import Readings
from weirwatch_server.estimate.replicates import Bools, Floats, Ints
from weirwatch_server.estimate.wording import counted

CLEAR: Final = 14.0  # a likelihood-ratio statistic that chance seldom reaches
MAX_STRATA: Final = 64
CHOSEN_DOUBT: Final = 0.1  # for the size of a warning: how far off each unread clip may be


@dataclass(frozen=True)
class Trait:
    code: Ints
    ordered: bool = False


@dataclass(frozen=True)
class Sample:
    chance: Floats  # by event; 0 where none like it could have been read
    alone: Bools  # read, but standing for no other


def _surprise(read: Floats, expected: Floats, size: Floats) -> Floats:
    """Binomial deviance."""
    expected = np.clip(expected, 1e-9, np.maximum(size - 1e-9, 1e-9))
    unread, rest = size - read, np.maximum(size - expected, 1e-9)
    hits = read * np.log(np.maximum(read, 1e-9) / expected)
    return np.asarray(2 * (hits + unread * np.log(np.maximum(unread, 1e-9) / rest)))


def _best_split(rows: Ints, read: Bools, base: Floats, traits: list[Trait]) -> Bools | None:
    weights = (read[rows].astype(float), base[rows], np.ones(len(rows)))
    totals = np.array([w.sum() for w in weights])[:, None]
    if totals[0, 0] in (0, len(rows)):
        return None
    rate = np.array([1, totals[0, 0] / totals[1, 0], 1])[:, None]
    best, split = CLEAR, None
    for trait in traits:
        code = trait.code[rows]
        side = np.array([np.bincount(code, w) for w in weights])
        side = side.cumsum(axis=1) if trait.ordered else side
        score = _surprise(*side * rate) + _surprise(*(totals - side) * rate)
        score[(side[2] == 0) | (side[2] == len(rows))] = 0
        if score.max() > best:
            best, at = float(score.max()), score.argmax()
            split = code <= at if trait.ordered else code == at
    return split


def rates_read(rows: Ints, read: Bools, base: Floats, traits: list[Trait]) -> tuple[Floats, int]:
    """For these rows: `base`, scaled in each stratum to the number read. And how many strata."""
    chance = np.zeros(len(read))
    waiting, strata = [rows], 0
    while waiting:
        group = waiting.pop(0)
        room = strata + len(waiting) < MAX_STRATA
        if room and (split := _best_split(group, read, base, traits)) is not None:
            waiting += [group[split], group[~split]]
            continue
        strata += 1
        done = read[group].sum()
        chance[group] = 1 if done == len(group) else base[group] * done / base[group].sum()
    return chance[rows].clip(0, 1), strata


def _banded(values: Floats, bands: int) -> Trait:
    known = values[np.isfinite(values)]
    cuts = np.unique(np.quantile(known, np.linspace(0, 1, bands))) if len(known) else known
    return Trait(np.where(np.isfinite(values), np.searchsorted(cuts, values, "right"), 0), True)


def _traits(events: Events, week: Ints) -> list[Trait]:
    confidence = np.floor(np.nan_to_num(events.confidence, nan=-0.01) * 100 + 1 + 1e-9)
    traits = [
        Trait(events.day, ordered=True),
        Trait(week[events.day]),
        Trait((events.sign > 0).astype(np.int64)),
        Trait(pd.factorize(events.seen_by)[0]),
        Trait(pd.factorize(events.guess)[0]),
        Trait(events.flagged.astype(np.int64)),
        Trait(confidence.astype(np.int64), ordered=True),
        _banded(events.length, 40),
        _banded(events.chance, 20),
    ]
    return [trait for trait in traits if np.ptp(trait.code)]


def _stated_for_read_only(stated: Floats, read: Bools, frame: Bools) -> bool:
    """Whether chances are given for the clips that were read, and account for all the others."""
    drawn = stated[frame & read & (stated > 0)]
    if (stated[frame & ~read] > 0).any() or not (drawn < 1).any():
        return False
    spread = np.sqrt(np.sum((1 - drawn) / drawn**2))
    return bool(abs(np.sum(1 / drawn - 1) - np.sum(frame & ~read)) <= 4 * spread + 1)


def _possible(chance: Floats, read: Bools) -> Floats:
    """One reading cannot stand for more passages than are unread."""
    return np.where(read, chance.clip(1 / (np.sum(~read) + 1)), chance)


def make_sample(events: Events, readings: Readings, week: Ints, notes: list[str]) -> Sample:
    """Each event's inclusion probability. `week` is by day, and warnings are added to `notes`."""
    read, alone = np.zeros((2, len(events)), bool)
    read[readings.event] = True
    if read.all():
        return Sample(np.ones(len(events)), alone)
    alone[readings.event] = readings.hand_picked
    stated = events.chance
    if _stated_for_read_only(stated, read, ~alone):
        alone |= read & ~(stated > 0)
        typical = np.sum(read & ~alone & (stated < 1)) / np.sum(~alone & ~(stated >= 1))
        return Sample(_possible(np.where(alone, 1, np.where(read, stated, typical)), read), alone)
    alone |= read & (stated == 0)
    blank = np.isnan(stated)
    if (read & blank).any() and read[blank].all():
        alone |= blank
    chance, traits = alone.astype(float), _traits(events, week)
    behind = 0.0
    for name, group in (("blank", blank), ("sure", stated >= 1), ("drawn", stated < 1)):
        rows = np.flatnonzero(group & ~alone & (stated != 0))
        if not len(rows):
            continue
        base = np.where(blank, 1, stated)
        chance[rows], strata = rates_read(rows, read, base, traits)
        done, due = read[rows].sum(), base[rows].sum()
        if name == "blank":
            if 0 < done < len(rows):
                text = (
                    "No clip's inclusion probability is given, so readings are assumed to be "
                    f"random within strata ({strata} found). If readers chose what to read, the "
                    "total is biased."
                )
                notes.append(Caution(text, max(CHOSEN_DOUBT * (len(rows) - done), 1)))
        elif name == "drawn" and strata == 1 and done and (done - due) ** 2 < 9 * due:
            chance[rows] = base[rows]
        else:
            behind += max(due - done, 0)
    if behind >= 1:
        lost = int(np.sum(events.clip_lost & ~read))
        text = (
            f"A reading is lacking for about {counted(behind, 'drawn clip')}"
            + (f" ({counted(lost, 'clip')} never arrived or cannot be played)" if lost else "")
            + ". They are assumed to be like the others of their stratum."
        )
        notes.append(Caution(text, max(CHOSEN_DOUBT * behind, 1)))
    return Sample(_possible(chance, read), alone)

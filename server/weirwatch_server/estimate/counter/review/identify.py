"""Enters in the ledger what the detections were: by the readings, or failing them the machine."""

from dataclasses import dataclass

import numpy as np

from weirwatch_server.estimate.counter.evidence.readings import (
    NOTHING,
    OTHER,
    TARGET,
    UNKNOWN,
    kinds,
)
from weirwatch_server.estimate.counter.evidence.season import Season
from weirwatch_server.estimate.counter.evidence.tally import Tally
from weirwatch_server.estimate.counter.missed.detection import Detections
from weirwatch_server.estimate.counter.review.two_phase import (
    FISH_UP,
    NET,
    PARTS,
    TARGET_UP,
    Review,
    review,
)
from weirwatch_server.estimate.counter.review.unidentified import share_out
from weirwatch_server.estimate.counter.review.variance import vary_review
from weirwatch_server.estimate.replicates import Floats
from weirwatch_server.estimate.wording import counted, some


@dataclass(frozen=True)
class Identified:
    target: Floats  # by event: fish of the target species, whichever way they went
    ascents: Floats  # theirs, by ladder and day
    chance: Floats  # by event, of being read
    target_share: float  # of all fish
    detections: Detections


def _unread(season: Season, tally: Tally) -> Identified:
    events, species = season.events, season.settings.species
    kind, up = kinds(events.guess, species), events.sign > 0
    target, real = np.ones(len(events)), up.astype(float)
    judged = bool((kind != UNKNOWN).any())
    if judged and season.settings.trust_guesses:
        fish = np.eye(5)[kind, :3, None] * np.column_stack([up, ~up])[:, None]
        shares = share_out(fish, target, season.calendar.week[events.day], events.ladder)
        target, real = shares.value(fish).sum(axis=1), real * (kind != NOTHING)
        for part, taken in (
            ("not_fish", NOTHING),
            ("other_species", OTHER),
            ("unidentified", UNKNOWN),
        ):
            tally.add(part, -events.total(events.sign * (kind == taken)))
        tally.add("unidentified_shared", events.total(events.sign * target * (kind == UNKNOWN)))
        season.notes.append(
            "No clip has been read, so species are the machine's guesses. Their error is not "
            "measured, and is not in the interval."
        )
    elif len(events):
        guessed = tally.total(events.total(events.sign * (kind == TARGET)))
        season.notes.append(
            f"No clip has been read, so every detection counts as {species}."
            + f" By the machine's unchecked guesses the net count is {guessed:,.0f}." * judged
        )
    unknown = np.full(len(season.site.ladders), np.nan)
    detections = Detections(real, unknown, np.ones(tally.size))
    return Identified(target, events.total(target * up), np.zeros(len(events)), 1.0, detections)


def _warn(season: Season, found: Review) -> None:
    events, calendar, readings = season.events, season.calendar, season.readings
    inside = calendar.is_chosen[events.day]
    if unsampled := int(np.sum(inside & found.unread & (found.sample.chance == 0))):
        season.notes.append(
            f"No clip like {counted(unsampled, 'of the passages', 'of the passages')} was drawn "
            "and read. They are predicted from the others, and no reading checks that prediction."
        )
    drawn = int(np.sum(found.sample.chance[readings.event] < 1))
    if 0 < drawn < 20 and np.sum(inside & found.unread) > drawn:
        season.notes.append(
            f"The unread clips are judged from only {counted(drawn, 'random reading')}, "
            "so the interval is a rough one."
        )
    week = calendar.week[events.day]
    passed, read = (np.bincount(week, rows) for rows in (inside, ~found.unread))
    if len(bare := np.flatnonzero((passed >= 10) & (read == 0))):
        days = np.maximum(np.searchsorted(calendar.week, bare), calendar.chosen.start)
        season.notes.append(
            f"No clip was read in the week of {some(map(calendar.date, days), 4)}. "
            "Species there are predicted from other weeks."
        )
    if not readings.senior_fish[:, [TARGET, OTHER]].any() and readings.fish[:, UNKNOWN].any():
        season.notes.append(f"No fish is identified, so all count as {season.settings.species}.")
    elif not readings.senior_fish[:, TARGET].any():
        named = some(sorted(set(season.tables.reviews["species"])))
        season.notes.append(f"No reader saw {season.settings.species}; they name {named}.")


def identify(season: Season, tally: Tally) -> Identified:
    events, readings = season.events, season.readings
    if not len(readings):
        return _unread(season, tally)
    found = review(events, readings, season.calendar, season.notes)
    _warn(season, found)
    for part, column in PARTS.items():
        if part != "reader_error" or readings.second.any():
            tally.add(part, found.cells[..., column])
    relative = vary_review(tally, events, found)
    up, fish_up = events.sign > 0, found.cells[..., FISH_UP].sum(axis=1)
    detected = events.total(up).sum(axis=1)
    fish_each = np.where(detected > 0, fish_up.clip(0) / detected.clip(1), np.nan)
    return Identified(
        target=np.abs(found.outcomes[:, NET]),
        ascents=found.cells[..., TARGET_UP],
        chance=found.sample.chance,
        target_share=float(
            np.clip(found.cells[..., TARGET_UP].sum() / max(fish_up.sum(), 1), 0, 1)
        ),
        detections=Detections(found.outcomes[:, FISH_UP].clip(0, 1) * up, fish_each, relative),
    )

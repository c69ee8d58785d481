"""Enters in the ledger what the detections were: by the readings, or else the classifier."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Final

import numpy as np

from weirwatch_server.estimate.cautions import Caution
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
from weirwatch_server.estimate.counter.review.variance import (
    MAX_DRIFT,
    READER_BIAS,
    unchecked_fish,
    vary_review,
)
from weirwatch_server.estimate.replicates import Floats
from weirwatch_server.estimate.varying_rate.coverage import UNSEEN_SHARE, span_cautions
from weirwatch_server.estimate.wording import counted, some

RIVER: Final = ("turbidity_ntu", "flow_cfs")  # the first that is known helps to predict detections
OTHER_SHARE: Final = 0.25  # for the size of a warning: the detections that may not be the target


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
    target, real = np.ones((2, len(events)))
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
        text = (
            "No clip has been read, so species are the classifier's predictions. Their error is "
            "not measured, and is not in the interval."
        )
        season.notes.append(Caution(text, share=OTHER_SHARE / 2))
    elif len(events):
        guessed = tally.total(events.total(events.sign * (kind == TARGET)))
        text = (
            f"No clip has been read, so every detection counts as {species}."
            + f" By the classifier's unchecked word the net count is {guessed:,.0f}." * judged
        )
        apart = float(tally.total(events.total(events.sign)) - guessed) * judged
        season.notes.append(Caution(text, apart, share=OTHER_SHARE / 2))
    unknown = np.full(len(season.site.ladders), np.nan)
    detections = Detections(real, events.total(target * ~up), unknown, np.ones(tally.size))
    return Identified(target, events.total(target * up), np.zeros(len(events)), 1.0, detections)


def _sample_cautions(season: Season, found: Review) -> Iterator[Caution]:
    events, calendar, readings = season.events, season.calendar, season.readings
    inside = calendar.is_chosen[events.day]
    if unsampled := int(np.sum(inside & found.unread & (found.sample.chance == 0))):
        yield Caution(
            f"No clip like {counted(unsampled, 'of the passages', 'of the passages')} was drawn "
            "and read. They are predicted from the others, and no reading checks that prediction.",
            max(unsampled * MAX_DRIFT, 1),
        )
    drawn, unread = int(np.sum(found.sample.chance[readings.event] < 1)), inside & found.unread
    if 0 < drawn < 20 and unread.sum() > drawn:
        yield Caution(
            f"The unread clips are judged from only {counted(drawn, 'random reading')}, "
            "so the interval is a rough one.",
            max(unread.sum() / drawn, 1),
        )
    week = calendar.week[events.day]
    passed, read = (np.bincount(week, rows) for rows in (inside, ~found.unread))
    if len(bare := np.flatnonzero((passed >= 10) & (read == 0))):
        days = np.maximum(np.searchsorted(calendar.week, bare), calendar.chosen.start)
        yield Caution(
            f"No clip was read in the week of {some(map(calendar.date, days), 4)}. "
            "Species there are predicted from other weeks.",
            passed[bare].sum() * MAX_DRIFT / 2,
        )


def _reader_cautions(season: Season, found: Review) -> Iterator[Caution]:
    events, calendar, readings = season.events, season.calendar, season.readings
    species = season.settings.species
    if not readings.senior_fish[:, [TARGET, OTHER]].any() and readings.fish[:, UNKNOWN].any():
        yield Caution(f"No fish is identified, so all count as {species}.", share=OTHER_SHARE)
    elif not readings.senior_fish[:, TARGET].any():
        named = some(sorted(set(season.tables.reviews["species"])))
        yield Caution(f"No reader saw {species}; they name {named}.", len(events))
    checked = calendar.first + events.day[readings.event[readings.second & ~readings.referred]]
    if not len(checked):
        return
    fish = found.cells[..., NET].sum(axis=0).clip(0) * calendar.is_chosen
    unit = ("second reading", "second readings")
    late = list(span_cautions(checked, calendar.numbers, fish, "readers' error", unit, READER_BIAS))
    yield from late
    unchecked = unchecked_fish(events, found)[0][:, calendar.chosen].sum()
    if not late and unchecked > UNSEEN_SHARE * fish.sum():
        yield Caution(
            f"About {counted(unchecked, 'fish', 'fish')} rest on readers, weeks or kinds of clip "
            "that no senior reader checked. Their error is taken to be like that of the others.",
            unchecked * READER_BIAS,
        )


def identify(season: Season, tally: Tally) -> Identified:
    """Enters the false, mixed and observer lines, and the extra fish that readers saw in clips."""
    events, readings = season.events, season.readings
    if not len(readings):
        return _unread(season, tally)
    days = season.calendar.numbers
    known = (season.conditions[name] for name in RIVER if name in season.conditions)
    river = [one.on(days) for one in known if one.known(days).mean() >= 0.5]
    found = review(events, readings, season.calendar, season.notes, river[:1])
    season.notes.extend([*_sample_cautions(season, found), *_reader_cautions(season, found)])
    for part, column in PARTS.items():
        if part != "reader_error" or readings.second.any():
            tally.add(part, found.cells[..., column])
    relative = vary_review(tally, events, found)
    up, fish_up = events.sign > 0, found.cells[..., FISH_UP].sum(axis=1)
    detected = events.total(up).sum(axis=1)
    fish_each = np.where(detected > 0, fish_up.clip(0) / detected.clip(1), np.nan)
    down = found.outcomes[:, TARGET_UP] - found.outcomes[:, NET]
    real = np.where(up, found.outcomes[:, FISH_UP], down).clip(0, 1)
    return Identified(
        target=np.abs(found.outcomes[:, NET]),
        ascents=found.cells[..., TARGET_UP],
        chance=found.sample.chance,
        target_share=float(
            np.clip(found.cells[..., TARGET_UP].sum() / max(fish_up.sum(), 1), 0, 1)
        ),
        detections=Detections(real, events.total(down).clip(0), fish_each, relative),
    )

"""Decides what a finished track was: a passage, something doubtful, debris or noise."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import median
from typing import Final, Literal

import numpy as np

from weirwatch_edge.sonar.current import Current
from weirwatch_edge.sonar.detect import Target
from weirwatch_edge.sonar.geometry import Geometry
from weirwatch_edge.sonar.settings import SonarSettings
from weirwatch_edge.vision.counting_rule import Crossing, Rule
from weirwatch_edge.vision.tracks import Sighting, Track

CLEAR_SIGMAS: Final = 7.0  # noise alone almost never stands this high
# Specks of noise chain by chance, so a faint track must be seen more, and go further.
FAINT_SIGHTINGS: Final = 8
FAINT_TRAVEL: Final = 0.15  # of the fan's width
MIN_TRAVEL_M: Final = 0.25
LENGTH_CUT: Final = "length_cut"  # never wholly in view
LENGTH_QUANTILE: Final = 0.65  # parts of a fish drop out of a frame more often than noise adds any


@dataclass(frozen=True)
class Verdict:
    kind: Literal["passage", "doubtful", "debris"]
    track: Track[Target]  # in beam space
    geometry: Geometry
    crossing: Crossing | None  # of a passage only
    time: float
    range: float
    length: float
    speed: float
    strength: float
    flags: list[str]


def _length(sightings: list[Sighting[Target]]) -> float:
    """Each place has one say, or a fish would be measured only where it held longest."""
    places = defaultdict(list)
    for sighting in sightings:
        places[round(sighting.box.centre[0] * 40)].append(sighting.note.length)
    return float(np.quantile([median(lengths) for lengths in places.values()], LENGTH_QUANTILE))


def judge(
    track: Track[Target], geometry: Geometry, current: Current, settings: SonarSettings
) -> Verdict | None:
    """None for what is not worth a reader's time: noise, weed, and fish that turned back."""
    alone = track.alone
    if len(alone) < 3 or alone[-1].time <= alone[0].time:
        return None
    times, x, y, strengths = np.array(
        [(s.time, s.note.x, s.note.y, s.note.strength) for s in alone]
    ).T
    first, last = track.sightings[0].box, track.sightings[-1].box
    distance, strength = float(np.median(np.hypot(x, y))), float(np.median(strengths))
    width = 2 * geometry.half_angle * distance
    across, along = np.subtract(last.centre, first.centre)
    travel = float(np.hypot(across * width, along * geometry.length))
    faint = strength < CLEAR_SIGMAS
    if travel < min(MIN_TRAVEL_M, 0.3 * width):
        return None
    if faint and (len(alone) < FAINT_SIGHTINGS or travel < FAINT_TRAVEL * width):
        return None

    whole = [sighting for sighting in alone if sighting.note.whole]
    length = _length(whole) if whole else max(sighting.note.length for sighting in alone)
    # A box that the fan's edge cuts moves at half its fish's speed.
    inside = np.array([sighting.note.whole or len(whole) < 3 for sighting in alone])
    velocity = np.polyfit(times[inside] - times[0], np.c_[x, y][inside], 1)[0]
    rule = Rule(settings.upstream, settings.line, min_travel=0)
    crossing = rule.crossing(track)

    kind: Literal["passage", "doubtful", "debris"] = "passage"
    speck = length < settings.debris_cm / 100
    if speck and current.carries(track.end, distance, velocity[0], 1.5):
        kind = "debris"
    elif speck and faint and current.carries(track.end, distance, velocity[0], 3):
        kind = "doubtful"  # the track may have hopped from speck to speck
    elif crossing is None:
        # It may have crossed unseen if it came or went in open water, near the line.
        if not any(box.whole and abs(rule.beyond(box)) < 0.25 for box in (first, last)):
            return None
        kind = "doubtful"
    elif geometry.measured and whole and length < settings.min_length_cm / 100:
        kind = "doubtful"
    sides = np.sign([b for s in track.sightings if abs(b := rule.beyond(s.box)) > 0.05])
    flags = {
        "faint": faint,
        "overlap": len(alone) < 0.8 * len(track.sightings),
        "milling": np.count_nonzero(np.diff(sides)) > 1,
        LENGTH_CUT: not whole,
    }
    return Verdict(
        kind=kind,
        track=track,
        geometry=geometry,
        crossing=crossing if kind == "passage" else None,
        time=crossing.time if crossing else (track.start + track.end) / 2,
        range=distance,
        length=length,
        speed=float(np.hypot(*velocity)),
        strength=strength,
        flags=[name for name, raised in flags.items() if raised],
    )

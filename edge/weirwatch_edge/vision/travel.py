"""Tells a track that goes somewhere from one that sways about one place."""

from itertools import pairwise
from math import dist
from statistics import median
from typing import Final

from weirwatch_edge.vision.pieces import WIRY
from weirwatch_edge.vision.shape import Shape
from weirwatch_edge.vision.tracks import Track

MOVED: Final = 0.04  # of the picture
SAME_PLACE: Final = 0.3  # intersection over union
RECENT: Final = 8  # sightings


def moved(track: Track[Shape]) -> bool:
    """Whether it is no longer where it was first seen."""
    return dist(track.sightings[0].box.centre, track.sightings[-1].box.centre) > MOVED


def leaps(track: Track[Shape], axis: int) -> bool:
    """Whether most of its way was made in jumps, as when unrelated specks are strung together."""
    sightings = track.sightings
    steps = [
        after.box.centre[axis] - before.box.centre[axis] for before, after in pairwise(sightings)
    ]
    usual, way = median(map(abs, steps)), sum(steps)
    own = track.alone[0].time
    jumped = sum(
        step
        for step, (before, after) in zip(steps, pairwise(sightings), strict=True)
        if abs(step) > 4 * usual
        and before.box.distance(after.box) > 0
        # Behind another fish its place is only a guess, which is put right as it comes out.
        and not (before.shared and before.time > own)
    )
    return jumped * way > 0.5 * way**2


def swims(track: Track[Shape], axis: int) -> bool:
    """Whether it has left its first place. A strand must have been seen to do so steadily."""
    first, recent = track.sightings[0].box, track.sightings[-RECENT:]
    if not moved(track) or first.likeness(recent[-1].box) > SAME_PLACE:
        return False
    if median(sighting.note.wiry for sighting in recent) < WIRY:
        return True
    places = [sighting.box.centre[axis] for sighting in recent]
    way = sum(abs(after - before) for before, after in pairwise(places))
    return len(recent) == RECENT and abs(places[-1] - places[0]) > max(0.9 * way, MOVED)


def stayed_s(track: Track[Shape], axis: int) -> float:
    """For how long it has gone nowhere, as weed does, and as a holding fish may."""
    return 0.0 if swims(track, axis) else track.end - track.start

"""Tells a track that goes somewhere from one that sways about one place."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from math import dist
from statistics import median
from typing import Final

from weirwatch_edge.vision.pieces import WIRY
from weirwatch_edge.vision.shape import Shape
from weirwatch_edge.vision.track_stitching import at_end
from weirwatch_edge.vision.tracks import Box, Track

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
    spans = [max(after.time - before.time, 1e-3) for before, after in pairwise(sightings)]
    speed = median(step / seconds for step, seconds in zip(steps, spans, strict=True))
    own, jumped = track.alone[0].time, 0.0
    for step, seconds, (before, after) in zip(steps, spans, pairwise(sightings), strict=True):
        # Behind another fish its place is only a guess, which is put right as it comes out.
        guessed = after.shared or (before.shared and (before.time > own or before is sightings[0]))
        on_course = 0 < step * speed * seconds < 2 * (speed * seconds) ** 2
        if abs(step) > 4 * usual and before.box.distance(after.box) and not (guessed or on_course):
            jumped += step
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


def follow_through_weed(
    track: Track[Shape], axis: int, hides: Callable[[Box, float], bool], span: tuple[float, float]
) -> None:
    """Carry a fish on to the picture's end, if weed that `hides` it runs all the way there.

    It must have swum from the other end, or to it. `span` is the time for which the view was seen.
    """
    alone = track.alone
    depth = max(sighting.note.depth for sighting in alone[len(alone) // 4 :][: len(alone) // 2 + 1])
    if median(sighting.note.wiry for sighting in alone) > WIRY or leaps(track, axis):
        return
    for at, way in ((-1, 1), (0, -1)):
        end, other = track.sightings[at], track.sightings[-1 - at]
        travel = end.box.centre[axis] - other.box.centre[axis]
        waited = span[1] - end.time if at else end.time - span[0]
        if abs(travel) < 0.15 or waited < 1 or at_end(end.box, axis) or not at_end(other.box, axis):
            continue
        lane, last = list(end.box), list(end.box)
        rim = 1.0 if travel > 0 else 0.0
        lane[axis], lane[axis + 2] = sorted((end.box[axis + 2 * (travel > 0)], rim))
        last[axis], last[axis + 2] = sorted((rim, abs(rim - 0.02)))
        if hides(Box(*lane), depth):
            speed = abs(travel) / (track.end - track.start)
            seconds = min(abs(rim - end.box.centre[axis]) / speed, waited)
            unseen = replace(end, time=end.time + way * seconds, box=Box(*last), shared=True)
            track.sightings.insert(len(track.sightings) if at else 0, unseen)
            return


def stayed_s(track: Track[Shape], axis: int) -> float:
    """For how long it has gone nowhere, as weed does, and as a holding fish may."""
    return 0.0 if swims(track, axis) else track.end - track.start

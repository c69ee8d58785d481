"""Judges a finished track as a whole: a fish that passed, doubtful motion, or nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median
from typing import Final

from weirwatch_edge.vision.appearance import Appearance
from weirwatch_edge.vision.clip_files import Cutout
from weirwatch_edge.vision.counting_rule import Crossing, Rule
from weirwatch_edge.vision.fish_or_not import PART, FishOrNot, Looks
from weirwatch_edge.vision.morphology import (
    FAINT,
    LARGE,
    Morphology,
    attends,
    brushes,
    build_of,
    drifts,
    is_strand,
    on_rim,
    same_body,
    swells,
)
from weirwatch_edge.vision.shape import Shape
from weirwatch_edge.vision.track_stitching import UNBROKEN_S, at_end
from weirwatch_edge.vision.tracks import Track
from weirwatch_edge.vision.travel import leaps

LEAN: Final = 0.015


@dataclass
class Verdict:
    track: Track[Shape]
    crossing: Crossing | None  # None where it is not counted
    doubt: str  # why a reader should see it, though it is not counted; mostly empty
    length: float | None  # as a share of the picture's width; None if never seen whole
    speed: float  # in widths a second
    visibility: float
    flags: list[str]
    cutouts: list[Cutout] = field(default_factory=list)
    appearance: Appearance | None = None  # None where the network was not asked, or is absent
    not_fish: bool = False  # it would have been counted or doubted, but is surely no fish

    @property
    def time(self) -> float:
        return self.crossing.time if self.crossing else (self.track.start + self.track.end) / 2


class Judge:
    """`tall` is the picture's height over its width. A detector's boxes are `trusted` as fish.

    `appearance` tells how a track looks, and is asked only about those that matter.
    """

    def __init__(
        self,
        rule: Rule,
        min_length: float,
        tall: float,
        trusted: bool,
        appearance: Looks = lambda track: None,
    ) -> None:
        self._rule, self._min_length, self._tall, self._trusted = rule, min_length, tall, trusted
        self._fish_or_not = FishOrNot(rule.axis, min_length, appearance)

    def notable(self, track: Track[Shape]) -> bool:
        """Whether it is large and lasting enough to be worth a thought."""
        sized = sum(s.note.length >= 0.7 * self._min_length for s in track.alone)
        brief = track.end - track.start < 0.19 and len(track.sightings) < 3
        return sized >= max(2, len(track.alone) / 3) and not brief

    def shows_well(self, track: Track[Shape]) -> bool:
        build = build_of(track)
        clear = build.visibility > 1.5 * FAINT and build.contrast > 0.3
        return clear and self._rule.crossing(track) is not None

    def alike(self, earlier: Track[Shape], later: Track[Shape]) -> bool:
        """Whether the later may be the earlier come back, and no other fish."""
        if self._trusted:
            return True
        one, other = build_of(earlier), build_of(later)
        lengths = sorted((one.length, other.length))
        axis = self._rule.axis
        strands = is_strand(earlier, one, axis), is_strand(later, other, axis)
        if strands[0] != strands[1] and not 0.6 < one.wiry / other.wiry < 1.67:
            return False
        if later.start - earlier.end < UNBROKEN_S and lengths[0] > 0.75 * lengths[1]:
            return 0.5 < one.mass / other.mass < 2
        if not at_end(earlier.sightings[-1].box, self._rule.axis):
            sizeable = lengths[0] > max(0.6 * lengths[1], 2 * self._min_length)
            return sizeable and not (one.soft or other.soft)
        # A fish that falls back still faces upstream; one that swims down may be any fish.
        same_way = one.lean * other.lean > 0 and min(abs(one.lean), abs(other.lean)) > LEAN
        return same_way and lengths[0] > max(0.9 * lengths[1], 2.5 * self._min_length)

    def judge(self, track: Track[Shape], others: Sequence[Track[Shape]]) -> Verdict:
        build, crossing = build_of(track), self._rule.crossing(track)
        fault = self._fault(track, build, crossing, others)
        beyond = [self._rule.beyond(sighting.box) for sighting in track.sightings]
        crossed = sum((a > 0) != (b > 0) for a, b in pairwise(b for b in beyond if abs(b) > 0.03))
        ends = track.sightings[0].box, track.sightings[-1].box
        large = build.length > LARGE  # so that it may touch the bed wherever it is
        lost = any((box.whole or large) and not at_end(box, self._rule.axis) for box in ends)
        if crossing:
            doubt = fault
        elif fault or max(beyond) - min(beyond) < 0.15 or is_strand(track, build, self._rule.axis):
            doubt = ""
        elif crossed:
            doubt = "milling"
        else:
            doubt = "lost near the line" if lost and min(map(abs, beyond)) < 0.15 else ""
        looks, not_fish = None, False
        if (crossing or doubt) and not self._trusted:
            doubt, not_fish, looks = self._fish_or_not.rule(track, crossing, doubt, others)
        merged = len(track.alone) < 0.9 * len(track.sightings) or swells(track, build)
        crowded = any(brushes(track, other) and self._rule.crossing(other) for other in others)
        flags = {
            "overlap": merged or crowded,
            "partial": lost and any(abs(self._rule.beyond(box)) < 0.2 for box in ends),
            "milling": crossed > 1,
            "unlike_a_fish": bool(looks and looks.nothing_like),
            "faint": build.visibility < FAINT,
        }
        return Verdict(
            track,
            None if doubt or not_fish else crossing,
            doubt,
            build.length if build.whole else None,
            self._speed(track, crossing.time if crossing else track.end),
            round(build.visibility, 2),
            [name for name, raised in flags.items() if raised],
            appearance=looks,
            not_fish=not_fish,
        )

    def _fault(
        self,
        track: Track[Shape],
        build: Morphology,
        crossing: Crossing | None,
        others: Sequence[Track[Shape]],
    ) -> str:
        """Why it is no fish, if it is not."""
        if build.length < self._min_length:
            return "small"
        if self._trusted:
            return ""
        if crossing and self._erratic(track, build):
            return "erratic"
        if build.soft:
            return "shadow"
        if crossing and any(self._carries(other, track, crossing) for other in others):
            return PART
        if any(attends(track, build, other) for other in others):
            return PART
        diving = build.length > LARGE and 2 < build.slender < 5 and build.shade < 0.6
        if build.level < 0.2 and build.slender > 1.5 and not diving:
            return "broadside"
        if build.slender < 1.3 and build.length < 2 * self._min_length:
            return "round"
        # Debris can only come down, so what comes down must look more like a fish.
        down = crossing is not None and crossing.direction == "down"
        tangled = len(track.alone) < 0.9 * len(track.sightings) and build.slender > 6
        adrift = tangled or drifts(build, on_rim(track, self._rule.axis) > 0.3)
        return "debris" if down and adrift else ""

    def _carries(self, other: Track[Shape], track: Track[Shape], crossing: Crossing) -> bool:
        """Whether another track stands for the same fish, and the same crossing."""
        if (len(other.sightings), other.number) <= (len(track.sightings), track.number):
            return False
        its = self._rule.crossing(other)
        return its is not None and its.direction == crossing.direction and same_body(track, other)

    def _erratic(self, track: Track[Shape], build: Morphology) -> bool:
        """Bubbles and ripples can be strung into a track, but not into a swim."""
        axis, first, last = self._rule.axis, track.sightings[0].box, track.sightings[-1].box
        travel = abs(last.centre[axis] - first.centre[axis])
        followed = len(track.parts) > 1 and len(track.alone) >= 20  # it hid, and came back
        if not followed and leaps(track, axis):
            return True
        if travel < 0.3 and not at_end(first, axis) and not at_end(last, axis):
            return True
        if build.length > 2.5 * self._min_length:
            return False
        lengths = [sighting.note.length for sighting in track.alone]
        if len(lengths) < 3 or (
            build.length < 2 * self._min_length and on_rim(track, self._rule.axis) > 0.6
        ):
            return True
        aside = sum(
            abs(a.box.centre[1 - axis] - b.box.centre[1 - axis])
            for a, b in pairwise(track.sightings)
        )
        return travel < 0.3 or aside > 1.5 * travel or median(lengths) < 0.65 * build.length

    def _speed(self, track: Track[Shape], time: float) -> float:
        """Over the ground, in the seconds around a time, by the edges that are in view."""
        near = sorted(track.sightings, key=lambda sighting: abs(sighting.time - time))[:30]
        near.sort(key=lambda sighting: sighting.time)
        axis, speeds = self._rule.axis, []
        for before, after in zip(near, near[max(1, len(near) // 4) :], strict=False):
            speeds += [
                abs(after.box[edge] - before.box[edge]) / (after.time - before.time)
                for edge in (axis, axis + 2)
                if all(0.01 < s.box[edge] < 0.99 for s in (before, after))
            ]
        return median(speeds or [0.0]) * (self._tall if axis else 1)

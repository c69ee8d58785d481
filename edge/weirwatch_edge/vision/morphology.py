"""The build of what a track followed, and the signs in it of things that are no single fish."""

from dataclasses import dataclass
from itertools import groupby
from math import radians, sqrt
from statistics import median
from typing import Final

import numpy as np

from weirwatch_edge.vision.pieces import WIRY
from weirwatch_edge.vision.shape import Shape
from weirwatch_edge.vision.track_stitching import at_end
from weirwatch_edge.vision.tracks import Track

LARGE: Final = 0.3  # of the picture's width
LEVEL: Final = radians(35)
SHADOW_BLUR: Final = 7.5
FAINT: Final = 0.35  # visibility
BAR_TAPER: Final = 0.91
PIECE_MASS: Final = 0.15
SWOLLEN: Final = 1.25


@dataclass(frozen=True)
class Morphology:
    """A track's shapes, summed up from the frames that show the most of it."""

    length: float
    whole: bool
    slender: float
    wiry: float
    level: float  # the share of frames in which it lay along its way
    taper: float
    lean: float
    contrast: float
    blur: float
    shade: float
    soft: bool  # in outline, as a shadow is

    @property
    def mass(self) -> float:
        return self.length**2 / self.slender * self.contrast

    @property
    def visibility(self) -> float:
        return sqrt(min(self.contrast / 0.5, 1) * min(3.5 / max(self.blur, 1), 1))


def build_of(track: Track[Shape]) -> Morphology:
    alone = track.alone
    longest = float(np.quantile([s.note.length for s in alone], 0.8))
    whole = [s.note for s in alone if s.box.whole and s.note.length > 0.6 * longest]
    shapes = whole or [s.note for s in alone if s.note.length >= 0.6 * longest]
    return Morphology(
        length=float(np.quantile([shape.length for shape in shapes], 0.6)),
        whole=bool(whole),
        slender=median(shape.slender for shape in shapes),
        wiry=median(shape.wiry for shape in shapes),
        level=sum(shape.tilt < LEVEL for shape in shapes) / len(shapes),
        taper=median(shape.taper for shape in shapes),
        lean=median(shape.lean for shape in shapes),
        contrast=median(shape.contrast for shape in shapes),
        blur=float(np.quantile([shape.blur for shape in shapes], 0.3)),
        shade=median(shape.shade for shape in shapes),
        soft=sum(shape.soft(SHADOW_BLUR) for shape in shapes) > 0.7 * len(shapes),
    )


def on_rim(track: Track[Shape], axis: int) -> float:
    """The share of its sightings that touch an edge along `axis`, the line of travel."""
    return sum(at_end(s.box, 1 - axis) for s in track.sightings) / len(track.sightings)


def is_strand(track: Track[Shape], build: Morphology, axis: int) -> bool:
    """Too thin for a salmon, and not because only its back or its belly is in view."""
    return build.wiry > WIRY and on_rim(track, axis) < 0.5


def swells(track: Track[Shape], build: Morphology) -> bool:
    """Whether it was for a while far too long for one fish: two may never have come apart."""
    lengths = [sighting.note.length for sighting in track.alone]
    return build.whole and sum(n > SWOLLEN * build.length for n in lengths) >= 0.1 * len(lengths)


def drifts(build: Morphology, skims: bool) -> bool:
    """Whether it is shaped or held like a stick, a leaf or a weed.

    What `skims` the surface or the bed is the more likely to be adrift.
    """
    large = build.length > LARGE
    stick = max(build.slender, build.wiry - 1) > 7.5 or (
        build.slender > 4 and build.taper < BAR_TAPER
    )
    stubby = build.slender < (2.6 if skims and not large else 1.8) and (build.whole or not large)
    tumbling = build.level < 0.65 and (build.slender > 5 or not large)
    return stick or stubby or tumbling


def same_body(track: Track[Shape], other: Track[Shape]) -> bool:
    """Whether two tracks follow the parts of one fish, which came in pieces for a moment.

    They then share one silhouette of a steady length. That of two fish stretches and shrinks.
    """
    theirs = {sighting.time: sighting for sighting in other.sightings}
    pairs = [(own, theirs[own.time]) for own in track.sightings if own.time in theirs]
    runs = groupby(pairs, lambda p: p[0].shared and p[1].shared and p[0].note is p[1].note)
    merged = max((list(run) for shared, run in runs if shared), key=len, default=[])
    joint = [(own.note, own.box.joined(its.box)) for own, its in merged]
    lengths = [shape.length for shape, box in joint if box.whole]
    if len(joint) < 0.4 * len(track.sightings) or len(lengths) < 3:
        return False
    least, most = np.quantile(lengths, (0.1, 0.9))
    apart = sum(
        all(not s.shared and s.note.slender > 2.5 and s.note.length > 0.3 * most for s in pair)
        for pair in pairs
    )
    return bool(most < SWOLLEN * least) and apart < 3


def brushes(track: Track[Shape], other: Track[Shape]) -> bool:
    """Whether two came within a body's depth, as fish do in a school that may hide more."""
    if other is track or other.start > track.end or other.end < track.start:
        return False
    places = {sighting.time: sighting.box for sighting in other.sightings}
    return any(s.box.distance(places[s.time]) < 0.06 for s in track.sightings if s.time in places)


def attends(track: Track[Shape], build: Morphology, other: Track[Shape]) -> bool:
    """Whether it only keeps a fish company, as a fin, a reflection or a shadow does."""
    if other is track or other.start > track.end or other.end < track.start:
        return False
    places = {sighting.time: sighting.box for sighting in other.sightings}
    pairs = [(s.box, places[s.time]) for s in track.sightings if s.time in places]
    if len(pairs) < 0.7 * len(track.sightings):
        return False
    fish = build_of(other)
    apart = float(np.quantile([own.distance(its) for own, its in pairs], 0.75))
    faint = build.contrast < 0.35 * fish.contrast
    size = median(own.area / max(its.area, 1e-6) for own, its in pairs)
    if size * min(build.contrast / fish.contrast, 1) < PIECE_MASS and apart < (
        0.25 if faint else 0.04
    ):
        return True
    # A shadow is only darker, is softer than its fish, and keeps step with it.
    if build.shade < 0.8 or build.blur < 1.3 * fish.blur or build.contrast > 1.2 * fish.contrast:
        return False
    if faint and build.blur > 1.7 * fish.blur:  # too vague for its steps to be measured
        return apart < max(fish.length, 0.25)
    offsets = np.array([np.subtract(own.centre, its.centre) for own, its in pairs])
    wander = float(np.median(np.hypot(*(offsets - np.median(offsets, axis=0)).T)))
    return apart < max(fish.length, 0.15) and wander < 0.12 * fish.length

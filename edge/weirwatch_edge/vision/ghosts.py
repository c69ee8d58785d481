"""A ghost is the place that something has left, after it was learnt as background."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Final

import cv2
import numpy as np

from weirwatch_edge.vision.background import Difference
from weirwatch_edge.vision.pieces import Piece, outlines, widened
from weirwatch_edge.vision.preprocess import Image, gradient
from weirwatch_edge.vision.shape import Shape
from weirwatch_edge.vision.tracks import Box, Track

SHARPER: Final = 1.8  # its outline in the background, than in the frame
LEAST_PART: Final = 150  # pixels
OUTLINED: Final = 0.65
_SPECK: Final = np.ones((3, 3), np.uint8)


def _outline(piece: Piece, frame: Image, background: Image) -> tuple[Image, Image]:
    """The steepness of the frame and of the background, along a piece's outline."""
    around, own = widened(piece.where, 2), np.zeros_like(piece.region)
    own[piece.where] = piece.pixels
    rim = cv2.morphologyEx(own[around], cv2.MORPH_GRADIENT, _SPECK).view(bool)
    return gradient(frame[around])[rim], gradient(background[around])[rim]


def is_ghost(piece: Piece, frame: Image, background: Image) -> bool:
    """Whether its outline is in the background's tones and not in the frame's."""
    now, before = _outline(piece, frame, background)
    return bool(before.sum() > SHARPER * now.sum())


def part_ghost(
    piece: Piece, seen: Difference, background: Image
) -> tuple[list[Piece], list[Piece]]:
    """Parts a fish from its own ghost while they still touch. Returns bodies, and ghosts.

    One is lighter than the background and the other darker.
    """
    if piece.area < 2 * LEAST_PART:
        return [piece], []
    lighter = (seen.tone[piece.where] > 0).view(np.uint8)
    for side in (lighter, 1 - lighter):
        for where, pixels in list(outlines(side & piece.pixels, 12))[:1]:
            part = piece.part(where, pixels)
            if not LEAST_PART < part.area < piece.area - LEAST_PART / 2:
                continue
            now, before = _outline(part, seen.look.tone, background)
            if np.mean(before > SHARPER * now + 0.005) > OUTLINED:
                rest = piece.pixels.copy()
                rest[where] &= 1 - pixels
                rest = cv2.morphologyEx(rest, cv2.MORPH_OPEN, _SPECK)
                return [piece.part(*found) for found in outlines(rest, 8)], [part]
    return [piece], []


def trace_back(track: Track[Shape], ghosts: Iterable[tuple[float, Box]], axis: int) -> None:
    """Begin a track where its fish lay as background, if `ghosts` (times and boxes) show that.

    Such a fish is first seen by its head alone, which may already be past the line.
    """
    first, boxes = track.sightings[0], [sighting.box for sighting in track.sightings]
    onward = boxes[-1].centre[axis] > first.box.centre[axis]
    if (first.box[axis] if onward else 1 - first.box[axis + 2]) < 0.03:
        return
    largest, reach = max(box.area for box in boxes), max(box[axis + 2] - box[axis] for box in boxes)
    origin = first.box
    for time, box in ghosts:
        across = min(box[3 - axis], first.box[3 - axis]) > max(box[1 - axis], first.box[1 - axis])
        behind = (box.centre[axis] < first.box.centre[axis]) == onward
        near = first.box.distance(box) < reach / 2 and box.area > 0.05 * largest
        if across and behind and near and track.start - 1 <= time <= track.end:
            origin = origin.joined(box)
    if origin.area > max(1.5 * first.box.area, 0.3 * largest):
        track.sightings.insert(0, replace(first, time=first.time - 0.001, box=origin, shared=True))

"""Cuts a difference into bodies, and measures each."""

from dataclasses import dataclass
from math import cos, sin
from typing import Final

import cv2
import numpy as np

from weirwatch_edge.vision.background import Difference
from weirwatch_edge.vision.pieces import MAX_PIECES, Piece, outlines, widened
from weirwatch_edge.vision.preprocess import Image, quantile
from weirwatch_edge.vision.schools import parted, two_fish
from weirwatch_edge.vision.shadows import without_shade
from weirwatch_edge.vision.shape import Shape, Spread, measure

LEAST_CONTRAST: Final = 0.035
NOISE_TIMES: Final = 3.0
MAX_SLENDER: Final = 5.5  # length over depth, of pieces that may be one fish
_SPECK: Final = np.ones((3, 3), np.uint8)


@dataclass(frozen=True)
class Blob:
    piece: Piece
    shape: Shape


def find_pieces(
    seen: Difference, threshold: Image, axis: int, least: float
) -> tuple[list[Piece], float]:
    """The solid parts of what differs, and the share of the picture that does.

    `axis` is that of travel, and `least` the length in pixels of the shortest body.
    """
    changed = (seen.size > threshold).view(np.uint8)
    along = np.ones((5, 1) if axis else (1, 5), np.uint8)
    regions = cv2.morphologyEx(changed, cv2.MORPH_CLOSE, _SPECK)
    regions = cv2.morphologyEx(regions, cv2.MORPH_OPEN, _SPECK)
    regions = cv2.morphologyEx(regions, cv2.MORPH_CLOSE, along)
    pieces: list[Piece] = []
    for where, pixels in outlines(regions, least / 2):
        if quantile((seen.size[where] / threshold[where])[pixels.view(bool)], 0.95) < 1.6:
            continue
        region = np.zeros_like(regions)
        region[where] = pixels
        around = widened(where, 4)
        solid = np.zeros_like(regions)
        solid[around] = without_shade(seen, threshold, around, region[around])
        parts = outlines(cv2.morphologyEx(solid, cv2.MORPH_CLOSE, along), least / 2)
        pieces += [Piece(place, own, region) for place, own in parts]
    return pieces, cv2.countNonZero(changed) / changed.size


def find_blobs(seen: Difference, pieces: list[Piece], axis: int, least: float) -> list[Blob]:
    """Parts and joins the pieces into bodies, and measures those of `least` pixels or more."""
    singles = [part for piece in pieces for part in parted(piece, least, axis)]
    parts = _joined(singles, axis)
    return [
        Blob(part, measure(seen, part.where, part.pixels, axis))
        for part in parts
        if max(part.pixels.shape) >= least
    ]


def _joined(pieces: list[Piece], axis: int) -> list[Piece]:
    """A fish that partly matches the background comes in pieces: the largest takes the others."""
    bodies: list[Piece] = []
    for piece in sorted(pieces, key=lambda piece: -piece.area)[:MAX_PIECES]:
        at = next((at for at, body in enumerate(bodies) if _one_fish(body, piece, axis)), None)
        if at is None:
            bodies.append(piece)
            continue
        bodies[at] = bodies[at].joined(piece)
    return bodies


def _in_line(body: Piece, piece: Piece) -> bool:
    """Whether a piece lies on the long axis of a tilted body."""
    one, other = Spread.of(body.pixels), Spread.of(piece.pixels)
    dx: float = other.x + piece.where[1].start - one.x - body.where[1].start
    dy: float = other.y + piece.where[0].start - one.y - body.where[0].start
    return abs(dy * cos(one.angle) - dx * sin(one.angle)) < 0.7 * one.minor


def _one_fish(body: Piece, piece: Piece, axis: int) -> bool:
    (length, depth), (its_length, its_depth) = (
        (part.pixels.shape[1 - axis], part.pixels.shape[axis]) for part in (body, piece)
    )
    along, across = (
        min(body.where[way].stop, piece.where[way].stop)
        - max(body.where[way].start, piece.where[way].start)
        for way in (1 - axis, axis)
    )
    size = piece.area / body.area
    if two_fish(body, piece, axis):
        return False
    if along > 0.7 * its_length and across > 0.7 * its_depth:
        return size < 0.5  # it lies within the body's box
    if length < 1.5 * depth or not (across >= 0.6 * min(depth, its_depth) or _in_line(body, piece)):
        return False
    if size > 0.4 and min(length / depth, its_length / its_depth) > 2.2:
        return False  # each is a whole fish
    reach = 1.2 if body.region is piece.region else 0.5
    deepest = depth + its_depth - max(across, 0.6 * min(depth, its_depth))
    return bool(-along <= reach * deepest and length + its_length - along <= MAX_SLENDER * deepest)

"""Cuts a difference into bodies, and measures each."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import cos, sin
from typing import Final, NamedTuple

import cv2
import numpy as np

from weirwatch_edge.vision.background import Difference
from weirwatch_edge.vision.preprocess import Image, gradient, quantile
from weirwatch_edge.vision.shape import Shape, Spread, measure
from weirwatch_edge.vision.tracks import Box

Window = tuple[slice, slice]

LEAST_CONTRAST: Final = 0.035
NOISE_TIMES: Final = 3.0
EDGE_SHARE: Final = 0.3  # of the crispest edges nearby
SURE_EDGE: Final = 0.025
MAX_SLENDER: Final = 5.5  # length over depth, of pieces that may be one fish
MAX_BLOBS: Final = 40  # in one frame; the largest are kept
_ROUND: Final = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))
_CROSS: Final = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
_SPECK: Final = np.ones((3, 3), np.uint8)


@dataclass(frozen=True)
class Blob:
    box: Box
    shape: Shape
    where: Window
    pixels: Image  # which of `where` are its own
    region: Image  # over the whole picture: all that changed around it, its shadow included


class _Piece(NamedTuple):
    where: Window
    pixels: Image
    region: Image


def _outlines(mask: Image, least: float) -> Iterator[tuple[Window, Image]]:
    """The largest shapes in a mask, each with its holes filled."""
    contours, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    for contour in sorted(contours, key=cv2.contourArea, reverse=True)[:MAX_BLOBS]:
        x, y, wide, tall = cv2.boundingRect(contour)
        if max(wide, tall) >= least:
            pixels = np.zeros((tall, wide), np.uint8)
            cv2.drawContours(pixels, [contour], 0, (1,), cv2.FILLED, offset=(-x, -y))
            yield (slice(y, y + tall), slice(x, x + wide)), pixels


def widened(where: Window, by: int) -> Window:
    rows, columns = (slice(max(part.start - by, 0), part.stop + by) for part in where)
    return rows, columns


def find_blobs(
    seen: Difference, threshold: Image, axis: int, least_length: float
) -> tuple[list[Blob], float]:
    """Also returns the share of the picture that has changed."""
    changed = (seen.size > threshold).view(np.uint8)
    height, width = changed.shape
    least = least_length * width
    along = np.ones((5, 1) if axis else (1, 5), np.uint8)
    regions = cv2.morphologyEx(changed, cv2.MORPH_CLOSE, _SPECK)
    regions = cv2.morphologyEx(regions, cv2.MORPH_OPEN, _SPECK)
    regions = cv2.morphologyEx(regions, cv2.MORPH_CLOSE, along)
    pieces: list[_Piece] = []
    for where, pixels in _outlines(regions, least / 2):
        if quantile((seen.size[where] / threshold[where])[pixels.view(bool)], 0.95) < 1.6:
            continue
        region = np.zeros_like(regions)
        region[where] = pixels
        around = widened(where, 4)
        solid = np.zeros_like(regions)
        solid[around] = _without_shade(seen, threshold, around, region[around])
        parts = _outlines(cv2.morphologyEx(solid, cv2.MORPH_CLOSE, along), least / 2)
        pieces += [_Piece(place, own, region) for place, own in parts]
    blobs = []
    bodies = _joined(pieces, axis)
    for (rows, columns), own, region in (part for body in bodies for part in _parted(body, least)):
        if max(own.shape) >= least:
            edges = columns.start / width, rows.start / height, columns.stop / width
            shape = measure(seen, (rows, columns), own, axis)
            box = Box(*edges, rows.stop / height)
            blobs.append(Blob(box, shape, (rows, columns), own.view(bool), region))
    return blobs, cv2.countNonZero(changed) / changed.size


def _parted(body: _Piece, least: float) -> list[_Piece]:
    """Two fish that touch side by side have two thick cores, with a waist between them."""
    if max(body.pixels.shape) < 4 * least:
        return [body]
    padded = cv2.copyMakeBorder(body.pixels, 1, 1, 1, 1, cv2.BORDER_CONSTANT, value=(0,))
    depth = cv2.distanceTransform(padded, cv2.DIST_L2, 3)[1:-1, 1:-1]
    for share in (0.45, 0.65):
        cores = (depth > share * depth.max()).view(np.uint8)
        count, labels, stats, _ = cv2.connectedComponentsWithStats(cores)
        if count < 3:
            continue
        one, other = np.argsort(-stats[1:, cv2.CC_STAT_AREA])[:2] + 1
        reach = [
            cv2.distanceTransform((labels != at).view(np.uint8), cv2.DIST_L2, 3)
            for at in (one, other)
        ]
        halves = [body.pixels & (reach[0] <= reach[1]), body.pixels & (reach[0] > reach[1])]
        if _abreast(halves):
            return [_cropped(half, body.where, body.region) for half in halves]
    return [body]


def _abreast(halves: list[Image]) -> bool:
    one, other = sorted(map(Spread.of, halves), key=lambda spread: -spread.area)
    slender = all(spread.major > 2.3 * spread.minor for spread in (one, other))
    dx, dy = other.x - one.x, other.y - one.y
    aside = abs(dy * cos(one.angle) - dx * sin(one.angle))
    parallel = abs(sin(one.angle - other.angle)) < 0.4
    return slender and parallel and other.area > 0.35 * one.area and aside > 0.5 * one.minor


def _cropped(pixels: Image, where: Window, region: Image) -> _Piece:
    x, y, wide, tall = cv2.boundingRect(pixels)
    top, left = where[0].start + y, where[1].start + x
    place = slice(top, top + tall), slice(left, left + wide)
    return _Piece(place, pixels[y : y + tall, x : x + wide].copy(), region)


def _joined(pieces: list[_Piece], axis: int) -> list[_Piece]:
    """A fish that partly matches the background comes in pieces: the largest takes the others."""
    bodies: list[_Piece] = []
    for piece in sorted(pieces, key=lambda piece: -cv2.countNonZero(piece.pixels))[:MAX_BLOBS]:
        at = next((at for at, body in enumerate(bodies) if _one_fish(body, piece, axis)), None)
        if at is None:
            bodies.append(piece)
            continue
        body, both = bodies[at], np.zeros_like(piece.region)
        both[body.where] = body.pixels
        both[piece.where] |= piece.pixels
        bodies[at] = _cropped(both, (slice(0, None), slice(0, None)), body.region | piece.region)
    return bodies


def _in_line(body: _Piece, piece: _Piece) -> bool:
    """Whether a piece lies on the long axis of a tilted body."""
    one, other = Spread.of(body.pixels), Spread.of(piece.pixels)
    dx: float = other.x + piece.where[1].start - one.x - body.where[1].start
    dy: float = other.y + piece.where[0].start - one.y - body.where[0].start
    return abs(dy * cos(one.angle) - dx * sin(one.angle)) < 0.7 * one.minor


def _one_fish(body: _Piece, piece: _Piece, axis: int) -> bool:
    (length, depth), (its_length, its_depth) = (
        (part.pixels.shape[1 - axis], part.pixels.shape[axis]) for part in (body, piece)
    )
    along, across = (
        min(body.where[way].stop, piece.where[way].stop)
        - max(body.where[way].start, piece.where[way].start)
        for way in (1 - axis, axis)
    )
    size = cv2.countNonZero(piece.pixels) / cv2.countNonZero(body.pixels)
    if along > 0.7 * its_length and across > 0.7 * its_depth:
        return size < 0.5  # it lies within the body's box
    if length < 1.5 * depth or not (across >= 0.6 * min(depth, its_depth) or _in_line(body, piece)):
        return False
    if size > 0.4 and min(length / depth, its_length / its_depth) > 2.2:
        return False  # each is a whole fish
    reach = 1.2 if body.region is piece.region else 0.5
    deepest = depth + its_depth - max(across, 0.6 * min(depth, its_depth))
    return bool(-along <= reach * deepest and length + its_length - along <= MAX_SLENDER * deepest)


def _without_shade(seen: Difference, threshold: Image, where: Window, region: Image) -> Image:
    """A fish has an outline, and its shadow fades away: drop what no outline encloses."""
    tone, size, inside = seen.tone[where], seen.size[where], region.view(bool)
    crisp = gradient(tone - cv2.blur(tone, (9, 9)))
    level = min(EDGE_SHARE * quantile(crisp[inside], 0.97), SURE_EDGE)
    # Deep shade brings out noise, and is no sharper for that.
    floor = 0.2 * threshold[where] + 0.02 * np.minimum(size, 0.5)
    sharp = (crisp > np.maximum(level, floor)) & ~seen.see_through[where]
    edges: Image = cv2.morphologyEx(sharp.view(np.uint8), cv2.MORPH_CLOSE, _ROUND)
    # Shade darkens, and changes no colour.
    strong = size > 0.45 * quantile(size[inside], 0.95)
    fishy = strong & (tone > -0.7 * size) & ~seen.see_through[where]
    walls = cv2.erode(edges, _CROSS) | fishy.view(np.uint8)
    count, rooms = cv2.connectedComponents(1 - (edges | walls), connectivity=4)
    open_air = np.zeros(count, bool)
    open_air[rooms[~inside]] = True
    open_air[0] = False
    solid = cv2.erode((~open_air[rooms]).view(np.uint8), _CROSS) | walls
    return cv2.morphologyEx(solid & region, cv2.MORPH_OPEN, _CROSS)

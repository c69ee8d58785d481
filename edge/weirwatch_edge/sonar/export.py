"""Turns the frames of an exported fan video back into beam space."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from weirwatch.errors import InputError
from weirwatch_edge.sonar.geometry import Echo, Floats, Geometry

BEAMS = 96
MAX_SAMPLES = 800
ASSUMED_END_M = 8.0  # an export has no scale; this only sets the sizes at which to look for fish


@dataclass(frozen=True)
class Outline:
    """A fan in pixels. Its apex may lie outside the picture."""

    apex: tuple[float, float]
    near: float
    far: float
    half_angle: float
    upside_down: bool = False


def _lit_region(pictures: Sequence[Echo]) -> Echo:
    """The largest region that is not surround. Captions and scales stand apart from it."""
    stack = np.array(pictures)
    corners = stack[-1][[0, 0, -1, -1], [0, -1, 0, -1]]
    surround = np.sort(corners)[1]
    differs = np.abs(stack.mean(axis=0, dtype=np.float32) - surround) > 4
    lit = cv2.morphologyEx(differs.astype(np.uint8), cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
    lit = cv2.morphologyEx(lit, cv2.MORPH_OPEN, np.ones((5, 5), np.uint8))
    contours, _ = cv2.findContours(lit, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    region = np.zeros(lit.shape, np.uint8)
    if contours:
        cv2.fillConvexPoly(region, cv2.convexHull(max(contours, key=cv2.contourArea)), (1,))
    return region


def _side(rows: Floats, columns: Floats) -> tuple[float, float]:
    """Slope and intercept of a side, by medians, which a caption that touches it cannot move."""
    half = len(rows) // 2
    slope = np.median((columns[-half:] - columns[:half]) / (rows[-half:] - rows[:half]))
    return float(slope), float(np.median(columns - slope * rows))


def find_outline(pictures: Sequence[Echo]) -> Outline | None:
    region = _lit_region(pictures)
    widths = region.sum(axis=1, dtype=int)
    rows = np.flatnonzero(widths)
    if len(rows) < 40:
        return None
    upside_down = bool(np.average(rows, weights=widths[rows]) > rows.mean())
    if upside_down:
        region, widths = region[::-1], widths[::-1]
        rows = np.flatnonzero(widths)
    widest = int(np.flatnonzero(widths >= widths.max() - 1)[-1])
    sides = np.arange(widest, rows[-1] - (rows[-1] - widest) // 8)
    if len(sides) < 20:
        return None
    left = _side(sides.astype(float), region[sides].argmax(axis=1).astype(float))
    right = _side(sides.astype(float), region.shape[1] - 1.0 - region[sides, ::-1].argmax(axis=1))
    if min(left[0], -right[0]) < 0.05:
        return None
    y = (right[1] - left[1]) / (left[0] - right[0])
    x = left[0] * y + left[1]
    half_angle = float(np.arctan((left[0] - right[0]) / 2))
    near = max(0.0, (y - rows[-1]) / np.cos(half_angle))
    return Outline((x, y), near, y - rows[0], half_angle, upside_down)


class Unwrapper:
    """`end` is the range of the fan's far edge in metres, if it is known."""

    def __init__(self, pictures: Sequence[Echo], end: float | None = None) -> None:
        outline = find_outline(pictures)
        if outline is None:
            raise InputError("no sonar fan was found in the picture; is it a camera's video?")
        # The rim itself flickers with compression.
        near, far = max(outline.near + 2, 0.05 * outline.far), outline.far - 2
        samples = int(min(far - near, MAX_SAMPLES))
        metres = (end or ASSUMED_END_M) / outline.far
        angles = ((np.arange(BEAMS) + 0.5) / BEAMS * 2 - 1) * outline.half_angle * 0.99
        degrees = tuple(np.degrees(angles).tolist())
        self.geometry = Geometry(degrees, near * metres, (far - near) * metres, samples, bool(end))
        # Each cell is the mean of several pixels, since a far beam is several pixels wide.
        across = int(np.clip(round(2 * outline.half_angle * far / BEAMS), 1, 4))
        along = int(np.clip(round((far - near) / samples), 1, 3))
        fine = np.linspace(-1, 1, 2 * BEAMS * across + 1)[1::2] * outline.half_angle * 0.99
        radius = np.linspace(near, far, 2 * samples * along + 1)[1::2, None]
        x, y = outline.apex[0] + radius * np.sin(fine), outline.apex[1] - radius * np.cos(fine)
        if outline.upside_down:
            y = len(pictures[0]) - 1 - y
        self._maps = cv2.convertMaps(x.astype("f4"), y.astype("f4"), cv2.CV_16SC2)

    def unwrap(self, picture: Echo) -> Echo:
        fine = cv2.remap(picture, *self._maps, cv2.INTER_LINEAR)
        size = (BEAMS, self.geometry.samples)
        return np.asarray(cv2.resize(fine, size, interpolation=cv2.INTER_AREA), np.uint8)

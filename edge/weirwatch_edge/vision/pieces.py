"""A connected patch of changed pixels, before it is known what it belongs to."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import hypot, pi
from typing import Final

import cv2
import numpy as np

from weirwatch_edge.vision.preprocess import Image
from weirwatch_edge.vision.tracks import Box

Window = tuple[slice, slice]

MAX_PIECES: Final = 40  # in one frame; the largest are kept
WIRY: Final = 6.5  # length over depth by area; a salmon's is 4 to 5.5


@dataclass(frozen=True, eq=False)
class Piece:
    where: Window
    pixels: Image  # 1 for those of `where` that are its own
    region: Image  # over the whole picture: all that changed around it, its shadow included

    @cached_property
    def area(self) -> int:
        return cv2.countNonZero(self.pixels)

    @cached_property
    def box(self) -> Box:
        (rows, columns), (height, width) = self.where, self.region.shape
        edges = columns.start / width, rows.start / height, columns.stop / width
        return Box(*edges, rows.stop / height)

    @cached_property
    def inwardness(self) -> Image:
        """Each pixel's distance from the outline."""
        padded = cv2.copyMakeBorder(self.pixels, 1, 1, 1, 1, cv2.BORDER_CONSTANT, value=(0,))
        return cv2.distanceTransform(padded, cv2.DIST_L2, 3)[1:-1, 1:-1]

    @property
    def depth(self) -> float:
        """Of its thickest part, in pixels."""
        return 2 * float(self.inwardness.max()) - 1

    @property
    def strand(self) -> bool:
        """Whether it is too thin for a salmon, and not because the picture's edge cuts it."""
        box, pixels = self.box, self.pixels
        rims = (pixels[:, 0], pixels[0], pixels[:, -1], pixels[-1])
        touches = (box.left == 0, box.top == 0, box.right == 1, box.bottom == 1)
        length = hypot(*pixels.shape)
        cut = any(at and rim.sum() > 0.4 * length for rim, at in zip(rims, touches, strict=True))
        return pi / 4 * length**2 / self.area > WIRY and not cut

    def part(self, where: Window, pixels: Image) -> "Piece":
        """A piece of this one, whose window is given within this one's."""
        rows, columns = (
            slice(own.start + inner.start, own.start + inner.stop)
            for own, inner in zip(self.where, where, strict=True)
        )
        return Piece((rows, columns), pixels, self.region)

    def only(self, pixels: Image) -> "Piece":
        """The part made of some of its pixels."""
        x, y, wide, tall = cv2.boundingRect(pixels)
        where = slice(y, y + tall), slice(x, x + wide)
        return self.part(where, pixels[where].copy())

    def joined(self, other: "Piece") -> "Piece":
        both = np.zeros_like(self.region)
        both[self.where] = self.pixels
        both[other.where] |= other.pixels
        height, width = both.shape
        whole = Piece((slice(0, height), slice(0, width)), both, self.region | other.region)
        return whole.only(both)


def outlines(mask: Image, least: float) -> Iterator[tuple[Window, Image]]:
    """The largest shapes in a mask that are `least` pixels long, each with its holes filled."""
    contours, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    for contour in sorted(contours, key=cv2.contourArea, reverse=True)[:MAX_PIECES]:
        x, y, wide, tall = cv2.boundingRect(contour)
        if max(wide, tall) >= least:
            pixels = np.zeros((tall, wide), np.uint8)
            cv2.drawContours(pixels, [contour], 0, (1,), cv2.FILLED, offset=(-x, -y))
            yield (slice(y, y + tall), slice(x, x + wide)), pixels


def widened(where: Window, by: int) -> Window:
    rows, columns = (slice(max(part.start - by, 0), part.stop + by) for part in where)
    return rows, columns

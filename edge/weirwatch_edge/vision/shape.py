"""What is measured of a body in one frame."""

from dataclasses import dataclass
from math import atan2, cos, pi, sin, sqrt
from typing import NamedTuple, Self

import cv2
import numpy as np

from weirwatch_edge.vision.background import Difference
from weirwatch_edge.vision.preprocess import Image, gradient, quantile


@dataclass(frozen=True, slots=True)
class Shape:
    length: float  # as a share of the picture's width
    slender: float = 4.0  # length over depth
    wiry: float = 4.0  # the same by its area, so that bending does not hide thinness
    tilt: float = 0.0  # of its long axis from the line of travel, in radians
    taper: float = 1.0  # 0.87 for a bar, 1 for an ellipse
    lean: float = 0.0  # where its bulk lies along the line of travel; a fish's is towards its head
    contrast: float = 0.5
    blur: float = 3.0  # the width of its outline, in working pixels
    shade: float = 0.0  # the share of it that is only darker than the background, in no new colour
    depth: float = 0.0  # across its long axis, in working pixels

    def soft(self, blur: float) -> bool:
        """Whether its outline is wider than `blur`, and not from being a near, strong body."""
        return self.blur > max(blur, 0.25 * self.depth if self.contrast > 0.45 else 0)


class Spread(NamedTuple):
    """The ellipse that has the same centre and spread as some pixels."""

    area: float
    x: float
    y: float
    angle: float
    major: float
    minor: float

    @classmethod
    def of(cls, pixels: Image) -> Self:
        moments = cv2.moments(pixels, binaryImage=True)
        area = moments["m00"]
        x, y, xx, yy, xy = (moments[name] / area for name in ("m10", "m01", "mu20", "mu02", "mu11"))
        apart = sqrt((xx - yy) ** 2 + 4 * xy**2)
        major, minor = (4 * sqrt((xx + yy + way * apart) / 2 + 1 / 12) for way in (1, -1))
        return cls(area, x, y, atan2(2 * xy, xx - yy) / 2, major, minor)


def measure(seen: Difference, where: tuple[slice, slice], pixels: Image, axis: int) -> Shape:
    own = pixels.view(bool)
    area, x, y, angle, major, minor = Spread.of(pixels)
    rows, columns = np.nonzero(own)
    length = float(np.ptp(columns * cos(angle) + rows * sin(angle))) + 1
    size, tone = seen.size[where][own], seen.tone[where][own]
    steepest = quantile(gradient(seen.tone[where])[own], 0.93)
    return Shape(
        length=length / seen.size.shape[1],
        slender=major / minor,
        wiry=pi / 4 * length**2 / area,
        tilt=pi / 2 - abs(angle) if axis else abs(angle),
        taper=length / major,
        lean=((y if axis else x) + 0.5) / own.shape[1 - axis] - 0.5,
        contrast=quantile(size, 0.9),
        blur=quantile(np.abs(tone), 0.9) / max(steepest, 1e-4),
        shade=np.count_nonzero(tone < -0.9 * size) / area,
        depth=minor,
    )

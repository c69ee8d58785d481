"""Draws beam space as the fan that people know: the sonar at the bottom, range upwards."""

from functools import lru_cache

import cv2
import numpy as np
from numpy.typing import ArrayLike

from weirwatch_edge.sonar.geometry import Echo, Floats, Geometry


class Fan:
    """The picture is the box around the fan, so shares of it mean the same at any size."""

    def __init__(self, geometry: Geometry, height: int) -> None:
        self.geometry = geometry
        self.half_width = geometry.end * float(np.sin(geometry.half_angle))
        self.depth = geometry.end - geometry.start * float(np.cos(geometry.half_angle))
        self.height = height
        self.scale = height / self.depth  # pixels to the metre
        self.width = min(2 * max(8, round(self.half_width * self.scale)), 4 * height)
        self._maps: tuple[cv2.typing.MatLike, cv2.typing.MatLike] | None = None

    def shares(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Metres as shares of the picture, from its top left."""
        across = 0.5 + np.asarray(x, float) / (2 * self.half_width)
        return across, (self.geometry.end - np.asarray(y, float)) / self.depth

    def draw(self, echo: Echo) -> Echo:
        geometry = self.geometry
        rows = min(geometry.samples, self.height)
        if self._maps is None:
            x = ((np.arange(self.width) + 0.5) / self.width - 0.5) * 2 * self.half_width
            y = geometry.end - (np.arange(self.height)[:, None] + 0.5) / self.scale
            row = (np.hypot(x, y) - geometry.start) / geometry.length * rows - 0.5
            column = np.interp(np.arctan2(x, y), geometry.angles, np.arange(geometry.beams), -9, -9)
            self._maps = cv2.convertMaps(column.astype("f4"), row.astype("f4"), cv2.CV_16SC2)
        # Averaging first keeps a thin fish that would fall between two rows of the picture.
        shrunk = cv2.resize(echo, (geometry.beams, rows), interpolation=cv2.INTER_AREA)
        return np.asarray(cv2.remap(shrunk, *self._maps, cv2.INTER_LINEAR), np.uint8)


@lru_cache(maxsize=4)
def fan_of(geometry: Geometry, height: int = 720) -> Fan:
    return Fan(geometry, height)

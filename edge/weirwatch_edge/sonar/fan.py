"""Draws beam space as the fan that people know: the sonar at the bottom, range upwards."""

from functools import lru_cache

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from weirwatch_edge.sonar.geometry import Echo, Floats, Geometry
from weirwatch_edge.sonar.settings import SonarSettings
from weirwatch_edge.vision.tracks import Box, Sighting, T, Track

HEIGHT = 720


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

    def place(self, across: ArrayLike, down: ArrayLike) -> tuple[Floats, Floats]:
        """Shares of beam space as shares of the picture."""
        edges = self.geometry.edges
        angle = edges[0] + np.asarray(across, float) * (edges[-1] - edges[0])
        distance = self.geometry.end - np.asarray(down, float) * self.geometry.length
        return self.shares(distance * np.sin(angle), distance * np.cos(angle))

    def track(self, track: Track[T], last: int = 0) -> Track[T]:
        """A track of beam space, or its `last` sightings, as it lies in the picture."""
        sightings = track.sightings[-last:]
        boxes = np.array([sighting.box for sighting in sightings])
        x, y = self.place(boxes[:, [0, 2, 0, 2]], boxes[:, [1, 1, 3, 3]])
        placed = np.c_[x.min(axis=1), y.min(axis=1), x.max(axis=1), y.max(axis=1)].tolist()
        pairs = zip(sightings, placed, strict=True)
        return Track(track.number, [Sighting(s.time, Box(*b), s.note, s.shared) for s, b in pairs])

    def draw(self, echo: Echo) -> Echo:
        geometry = self.geometry
        rows = min(geometry.samples, self.height)
        if self._maps is None:
            x = ((np.arange(self.width) + 0.5) / self.width - 0.5) * 2 * self.half_width
            y = geometry.end - (np.arange(self.height)[:, None] + 0.5) / self.scale
            row = (np.hypot(x, y) - geometry.start) / geometry.length * rows - 0.5
            column = np.interp(np.arctan2(x, y), geometry.angles, np.arange(geometry.beams), -9, -9)
            self._maps = column.astype("f4"), row.astype("f4")
        # Averaging first keeps a thin fish that would fall between two rows of the picture.
        shrunk = cv2.resize(echo, (geometry.beams, rows), interpolation=cv2.INTER_AREA)
        across, down = self._maps
        return np.asarray(cv2.remap(shrunk, across, down, cv2.INTER_LINEAR), np.uint8)


@lru_cache(maxsize=4)
def fan_of(geometry: Geometry, height: int = HEIGHT) -> Fan:
    return Fan(geometry, height)


def watched_cells(grid: Geometry, settings: SonarSettings) -> NDArray[np.float32] | None:
    """0 for the cells that are masked or out of range, and 1 for the rest. None if all are 1."""
    watched = np.ones((grid.samples, grid.beams), np.float32)
    if grid.measured:
        watched[(grid.ranges < settings.min_range_m) | (grid.ranges > settings.max_range_m)] = 0
    if settings.masks:
        side = 1000
        masked = np.zeros((side + 1, side + 1), np.uint8)
        for polygon in settings.masks:
            cv2.fillPoly(masked, [np.round(np.array(polygon) * side).astype(np.int32)], (1,))
        x, y = (np.clip(s * side, 0, side).astype(int) for s in fan_of(grid).shares(*grid.metres()))
        watched[masked[y, x] == 1] = 0
    return None if watched.all() else watched

"""Simulated fish, drawn into beam space over any background."""

from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np

from weirwatch_edge.sonar.geometry import Echo, Geometry


@dataclass(frozen=True)
class Fish:
    """It is on the sonar's axis at `time`, at `range` metres."""

    time: float
    range: float
    length: float = 0.7
    speed: float = -0.8  # metres a second, to the right
    slope: float = 0.0  # metres further away for each metre to the right
    contrast: float = 60.0  # grey levels over the background

    def seconds_to_leave(self, geometry: Geometry) -> float:
        reach = self.range * np.tan(geometry.half_angle) * (1 + abs(self.slope)) + self.length
        return float(reach / abs(self.speed))

    def position(self, time: float) -> tuple[float, float]:
        x = (time - self.time) * self.speed
        return x, self.range + self.slope * x


class Scene:
    def __init__(self, geometry: Geometry, seed: int = 0, noise: float = 10.0) -> None:
        self.geometry = geometry
        self._random = np.random.default_rng(seed)
        self._noise = noise
        self._x, self._y = geometry.metres()
        stones = self._random.standard_normal(self._x.shape, np.float32)
        fading = np.linspace(95, 55, geometry.samples, dtype=np.float32)[:, None]
        self._bed = fading + 70 * cv2.GaussianBlur(stones, (0, 0), 1.5)

    def water(self) -> Echo:
        """A stony bed under fresh noise."""
        noise = self._noise * self._random.standard_normal(self._x.shape, np.float32)
        return np.clip(self._bed + noise, 0, 255).astype(np.uint8)

    def frame(self, time: float, fish: Iterable[Fish], background: Echo | None = None) -> Echo:
        echo = self.water() if background is None else background.copy()
        for one in fish:
            if abs(time - one.time) <= one.seconds_to_leave(self.geometry):
                self._draw(echo, one, time)
        return echo

    def _draw(self, echo: Echo, fish: Fish, time: float) -> None:
        """A tapered body with a beating tail, blurred by the beam and broken up by speckle."""
        x, y = fish.position(time)
        rows = np.flatnonzero(np.abs(self.geometry.ranges - np.hypot(x, y)) < fish.length * 0.6)
        if not len(rows):
            return
        heading = np.arctan(fish.slope)
        dx, dy = self._x[rows] - x, self._y[rows] - y
        along = (dx * np.cos(heading) + dy * np.sin(heading)) / (fish.length / 2)
        aside = dy * np.cos(heading) - dx * np.sin(heading)
        tailward = (1 - np.clip(along, -1, 1) * np.sign(fish.speed)) / 2
        aside -= 0.05 * fish.length * tailward**2 * np.sin(9 * time - 4 * tailward)
        half_thick = 0.06 * fish.length * np.sqrt(np.clip(1 - along**2, 0, 1))
        cover = np.clip((half_thick - np.abs(aside)) / self.geometry.step + 0.5, 0, 1)
        body = cv2.GaussianBlur(cover * (np.abs(along) < 1), (3, 1), 0.6)
        speckle = self._random.gamma(8, 1 / 8, body.shape)
        echo[rows] = np.clip(echo[rows] + fish.contrast * body * speckle, 0, 255)


def random_fish(
    random: np.random.Generator, geometry: Geometry, time: float, contrast: float = 60.0
) -> Fish:
    """An adult salmon. Four in five swim to the left."""
    return Fish(
        time=time,
        range=max(1.5, geometry.start + geometry.length * random.uniform(0.1, 0.9)),
        length=random.uniform(0.4, 1.0),
        speed=random.uniform(0.4, 1.4) * (-1 if random.random() < 0.8 else 1),
        slope=random.uniform(-0.25, 0.25),
        contrast=contrast,
    )

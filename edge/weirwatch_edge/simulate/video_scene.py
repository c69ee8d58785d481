"""A simulated counting window: salmon, and what is mistaken for them. Places are shares."""

from dataclasses import dataclass, field
from functools import cached_property
from math import degrees, sin, tau
from typing import Any, Literal

import cv2
import numpy as np
from numpy.typing import NDArray

from weirwatch_edge.simulate.fish import Fish, Pixels, Pose, Water, draw_fish, paste

Waypoint = tuple[float, float, float]  # seconds, across and down
Backboard = Literal["plain", "panels", "gravel"]


@dataclass(frozen=True)
class Mover:
    path: tuple[Waypoint, ...]
    length: float  # as a share of the picture's width
    kind: Fish | Literal["leaf", "stick", "shadow"] = field(default_factory=Fish)
    facing_left: bool = True

    def place(self, time: float) -> tuple[float, float] | None:
        times, across, down = zip(*self.path, strict=True)
        if not times[0] <= time <= times[-1]:
            return None
        return float(np.interp(time, times, across)), float(np.interp(time, times, down))


def crossing(
    start: float,
    seconds: float,
    length: float = 0.3,
    height: float = 0.5,
    *,
    leftward: bool = True,
    kind: Fish | Literal["leaf", "stick", "shadow"] | None = None,
    rise: float = 0.0,
) -> Mover:
    """From out of view to out of view, at a steady speed. It is at the middle half-way."""
    ends = (1.02 + length / 2, -0.02 - length / 2)[:: 1 if leftward else -1]
    path = ((start, ends[0], height), (start + seconds, ends[1], height - rise))
    return Mover(path, length, kind or Fish(seed=abs(round(start * 100))), leftward)


@dataclass
class Scene:
    size: tuple[int, int] = (640, 360)
    movers: list[Mover] = field(default_factory=list)
    water: Water = field(default_factory=Water)
    backboard: Backboard = "panels"
    noise: float = 3.0  # of the sensor, in levels
    shadows: float = 0.0  # how much light a fish takes from the backboard
    bubbles: int = 0  # in view at once
    ripple: float = 0.0  # sunlight through waves
    exposure: tuple[tuple[float, float], ...] = ((0.0, 1.0),)  # seconds, and gain then
    lamp_on: float | None = None  # when a lamp at one side comes on
    seed: int = 0
    weed: tuple[float, ...] = ()  # the heights at which strands are tethered, at the left

    @cached_property
    def _board(self) -> Pixels:
        rng, (width, height) = np.random.default_rng(self.seed), self.size

        def mottle(cells: int, strength: float) -> NDArray[Any]:
            coarse = rng.normal(0, strength, (max(2, cells * height // width), cells))
            return cv2.resize(coarse, self.size, interpolation=cv2.INTER_CUBIC)

        shade = 1.05 - 0.2 * np.linspace(0, 1, height)[:, None] + mottle(5, 0.05)
        if self.backboard == "gravel":
            shade += mottle(30, 0.12) + mottle(90, 0.12)
        elif self.backboard == "panels":
            shade += mottle(40, 0.02)
            shade[:, np.arange(width) % (width // 5) < max(1, width // 200)] *= 0.6
        shade = 1 + (shade - 1) * (1 - self.water.turbidity)
        colour = np.array(self.water.colour) * self.water.light
        return np.asarray(np.clip(shade[..., None] * colour, 0, 255), np.uint8)

    @cached_property
    def _grain(self) -> NDArray[np.int8]:
        shape = (self.size[1] + 64, self.size[0] + 64, 1)
        grain = np.random.default_rng(self.seed).normal(0, self.noise, shape)
        return np.asarray(grain.round().repeat(3, axis=2), np.int8)

    def draw(self, time: float) -> Pixels:
        """The picture at a time, in BGR."""
        width, height = self.size
        present = [(mover, place) for mover in self.movers if (place := mover.place(time))]
        picture = self._board.copy()
        if self.ripple or any(self.shadows or mover.kind == "shadow" for mover, _ in present):
            picture = self._lit(picture, self._shade(time, present))
        for mover, (x, y) in present:
            if mover.kind != "shadow":
                paste(picture, self._sprite(mover, time), x * width, y * height)
        self._draw_weed(picture, time)
        self._draw_bubbles(picture, time)
        if self.lamp_on is not None and time >= self.lamp_on:
            picture = self._lit(picture, np.array([[1.0, 1.2, 1.7], [1.0, 1.1, 1.3]]))
        moments, gains = zip(*self.exposure, strict=True)
        gain = float(np.interp(time, moments, gains))
        top, left = np.random.default_rng(round(time * 1000)).integers(64, size=2)
        grain = self._grain[top : top + height, left : left + width]
        exposed = picture if gain == 1 else cv2.convertScaleAbs(picture, alpha=gain)
        noisy = cv2.add(exposed, grain, dtype=cv2.CV_8U)
        return np.asarray(cv2.cvtColor(noisy, cv2.COLOR_RGB2BGR), np.uint8)

    def _lit(self, picture: Pixels, light: NDArray[Any]) -> Pixels:
        gain = cv2.resize(np.clip(light * 128, 0, 255).astype(np.uint8), self.size)
        return np.asarray(cv2.multiply(picture, cv2.merge([gain] * 3), scale=1 / 128), np.uint8)

    def _shade(self, time: float, present: list[tuple[Mover, tuple[float, float]]]) -> NDArray[Any]:
        tall = self.size[1] / self.size[0]
        x, y = np.linspace(0, 1, 96)[None, :], np.linspace(0, tall, round(96 * tall))[:, None]
        waves = np.sin(31 * x + 3 * time + 2 * np.sin(17 * y + time)) * np.sin(23 * y - 2.3 * time)
        light: NDArray[Any] = 1 + self.ripple * waves
        for mover, (across, down) in present:
            cast = mover.kind == "shadow"
            dx = (x - across + (0 if cast else 0.15 * mover.length)) / (0.45 * mover.length)
            dy = (y - down * tall - (0 if cast else 0.3 * mover.length)) / (0.13 * mover.length)
            reach = dx**2 + (dy / 4 if cast else dy) ** 2
            light = light * (1 - (0.4 if cast else self.shadows) * np.exp(-(reach**1.5)))
        return light

    def _sprite(self, mover: Mover, time: float) -> Pixels:
        length = mover.length * self.size[0]
        if isinstance(mover.kind, Fish):
            pose = Pose(mover.facing_left, 4 * sin(time + mover.kind.seed), 0, 2 * time)
            return draw_fish(mover.kind, length, pose, self.water)
        side, stick = round(length) + 4, mover.kind == "stick"
        sprite = np.zeros((side, side, 4), np.uint8)
        sprite[..., :3] = np.array((84, 62, 36)) * self.water.light
        turn = degrees(mover.path[0][0] + (0.2 if stick else 1.5) * time)
        outline = ((side / 2, side / 2), (length, length * (0.06 if stick else 0.6)), turn)
        cover = np.zeros((side, side), np.uint8)
        cv2.ellipse(cover, outline, (255,), -1, cv2.LINE_AA)
        sprite[..., 3] = cover
        return sprite

    def _draw_weed(self, picture: Pixels, time: float) -> None:
        along, colour = np.linspace(0, 1, 30), np.array((50, 80, 30)) * self.water.light
        for height in self.weed:
            phase = 7 * along - 4 * time + 20 * height
            across = along * (0.55 + 0.07 * sin(1.7 * time + 9 * height))
            down = height + along * (0.04 * np.sin(phase) + 0.03 * sin(1.1 * time))
            strand = (np.column_stack([across, down]) * self.size).round().astype(np.int32)
            thick = max(1, self.size[0] // 100)
            cv2.polylines(picture, [strand], False, colour.tolist(), thick, cv2.LINE_AA)

    def _draw_bubbles(self, picture: Pixels, time: float) -> None:
        width, height = self.size
        tone = (min(255.0, 240 * self.water.light),) * 3
        for x, phase, pace, size in np.random.default_rng(self.seed).random((self.bubbles, 4)):
            lap, risen = divmod(phase + time * (0.3 + 0.5 * pace), 1)
            across = (x + 0.37 * lap + 0.15 * risen + 0.01 * sin(tau * 3 * risen)) % 1
            centre = round(across * width), round((1.05 - 1.1 * risen) * height)
            radius = max(1, round(width * (0.002 + 0.008 * size**2)))
            cv2.circle(picture, centre, radius, tone, -1, cv2.LINE_AA)

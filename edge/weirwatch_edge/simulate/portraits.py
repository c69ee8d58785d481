"""Crops of drawn salmon, as a camera would save them, with the truth about each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Final, Literal, TypeVar

import cv2
import numpy as np
from PIL import Image

from weirwatch.tables import csv_bytes
from weirwatch_edge.simulate.fish import (
    ADIPOSE_ALONG,
    Colour,
    Fish,
    Pixels,
    Pose,
    Water,
    draw_fish,
    paste,
    random_fish,
)
from weirwatch_edge.simulate.video_scene import Backboard, Scene
from weirwatch_edge.vision.clip_files import cut_out
from weirwatch_edge.vision.frame import frame_of
from weirwatch_edge.vision.tracks import Box

T = TypeVar("T")
Span = tuple[float, float]
Cover = Literal["fish", "edge", "weed", "bubbles", "leaf", "silt"]

_HEADER: Final = ("file", "label", "video", "day", "length_cm", "adipose", "facing", "simulated")


@dataclass(frozen=True)
class Conditions:
    """The ranges from which each fish's size, pose and water are drawn."""

    pixels_per_cm: Span = (2.0, 5.0)
    pitch: Span = (0, 12)  # degrees either way
    yaw: Span = (0, 20)
    light: Span = (0.6, 1.1)
    turbidity: Span = (0, 0.45)
    colours: Sequence[Colour] = ((150, 172, 164), (140, 160, 180), (120, 140, 120))
    backboards: Sequence[Backboard] = ("plain", "panels")
    covers: Sequence[Cover] = ("fish", "edge")
    hidden_share: float = 0.15


def _any(options: Sequence[T], rng: np.random.Generator) -> T:
    return options[int(rng.integers(len(options)))]


def _hide(
    frame: Pixels, cover: Cover, fin: Span, length: float, water: Water, rng: np.random.Generator
) -> None:
    x, y = fin + rng.uniform(-0.015, 0.015, 2) * length
    if cover == "fish":
        other = random_fish(rng, "coho")
        pose = Pose(bool(rng.integers(2)), rng.uniform(-20, 20))
        paste(frame, draw_fish(other, length * rng.uniform(0.7, 1), pose, water), x, y)
    elif cover == "weed":
        lean = np.array([rng.uniform(-0.3, 0.3), 1]) * length
        ends = [(round(x + side * lean[0]), round(y + side * lean[1])) for side in (-1, 1)]
        green = [water.light * tone for tone in (70, 96, 58)]
        cv2.line(
            frame, ends[0], ends[1], green, round(length * rng.uniform(0.11, 0.16)), cv2.LINE_AA
        )
    elif cover == "leaf":
        outline = ((x, y), (0.22 * length, 0.13 * length), rng.uniform(0, 180))
        cv2.ellipse(frame, outline, [water.light * tone for tone in (120, 84, 40)], -1, cv2.LINE_AA)
    elif cover == "silt":
        rows, columns = np.indices(frame.shape[:2])
        cloud = np.exp(-((np.hypot(columns - x, rows - y) / (0.11 * length)) ** 4))[..., None]
        frame[:] = frame + cloud * (np.array((150, 140, 115)) * water.light - frame)
    elif cover == "bubbles":
        for dx, dy in rng.normal(0, 0.04 * length, (90, 2)):
            white = [water.light * rng.uniform(170, 230)] * 3
            radius = max(1, round(length * rng.uniform(0.008, 0.02)))
            cv2.circle(frame, (round(x + dx), round(y + dy)), radius, white, -1, cv2.LINE_AA)


def portraits(
    fish: Fish, conditions: Conditions, cover: Cover | None, crops: int, rng: np.random.Generator
) -> list[Pixels]:
    """RGB crops of one fish that faces right. A cover hides its adipose fin in all of them."""
    colour = _any(conditions.colours, rng)
    water = Water(rng.uniform(*conditions.light), rng.uniform(*conditions.turbidity), colour)
    length = fish.length_cm * rng.uniform(*conditions.pixels_per_cm)
    pitch = rng.uniform(*conditions.pitch) * rng.choice((-1, 1))
    yaw = rng.uniform(*conditions.yaw)
    width, height = round(length * 1.5), round(length * 0.9)
    backboard = _any(conditions.backboards, rng)
    scene = Scene((2 * width, height), [], water, backboard, noise=0, seed=fish.seed)
    board, found = scene.draw(0)[..., ::-1], []
    for _ in range(crops):
        left = rng.integers(width)
        frame = board[:, left : left + width].copy()
        pose = Pose(False, pitch + rng.normal(0, 1.5), yaw, rng.random())
        box = paste(frame, draw_fish(fish, length, pose, water), width / 2, height / 2)
        behind = (ADIPOSE_ALONG - 0.5) * length * np.cos(np.radians(yaw))
        turned = complex(-behind, -0.075 * length) * np.exp(-1j * np.radians(pose.pitch))
        fin = (width / 2 + turned.real, height / 2 + turned.imag)
        if cover:
            _hide(frame, cover, fin, length, water, rng)
        # A tracker's box is never exact.
        corners = np.array(box) + rng.normal(0, 0.012 * length, 4)
        if cover == "edge":
            start = round(fin[0] + length * rng.uniform(0.06, 0.2))
            frame, corners = frame[:, start:], corners - (start, 0, start, 0)
        shares = (corners / np.tile(frame.shape[1::-1], 2)).clip(0, 1)
        crop = cut_out(frame_of(0, frame[..., ::-1].copy()), Box(*shares)).pixels[..., ::-1]
        noisy = cv2.GaussianBlur(crop, (0, 0), 0.6) + rng.normal(0, 3, (*crop.shape[:2], 1))
        found.append(noisy.clip(0, 255).astype(np.uint8))
    return found


def write_portraits(
    folder: Path,
    count: int,
    conditions: Conditions,
    *,
    species: Sequence[str] = ("chinook", "coho", "steelhead"),
    first_day: date = date(2000, 10, 1),
    crops: int = 3,
    seed: int = 0,
    advance: Callable[[float], None] = lambda share: None,
) -> None:
    """A folder that `weirwatch model train` takes, with a fish of ten days in turn."""
    rng, rows = np.random.default_rng(seed), []
    for number in range(count):
        fish = random_fish(rng, _any(species, rng), clipped_share=0.5)
        hidden = rng.random() < conditions.hidden_share
        cover = _any(conditions.covers, rng) if hidden else None
        fin = "unknown" if hidden else "present" if fish.adipose else "clipped"
        day, video = (
            first_day + timedelta(days=number % 10),
            f"simulated{number}_{cover or 'clear'}",
        )
        (folder / fish.species).mkdir(parents=True, exist_ok=True)
        for at, pixels in enumerate(portraits(fish, conditions, cover, crops, rng), start=1):
            name = f"{fish.species}/{video}_crop{at}.jpg"
            Image.fromarray(pixels).save(folder / name, quality=85)
            rows.append((name, fish.species, video, day, round(fish.length_cm), fin, "right", True))
        advance(1 / count)
    (folder / "labels.csv").write_bytes(csv_bytes(_HEADER, rows))

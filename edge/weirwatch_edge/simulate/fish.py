"""Draws salmon from the side, for simulated cameras. Real fish are far less tidy."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Final, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[np.uint8]
Colour = tuple[float, float, float]  # red, green, blue


class Look(NamedTuple):
    length_cm: tuple[float, float]  # mean and standard deviation
    depth: float  # of the body, as a share of its length
    fork: float
    back: Colour
    flank: Colour
    stripe: Colour | None
    spots: int
    spot_size: float
    spotted_tail: bool
    head: Colour | None = None
    bars: bool = False


LOOKS: Final = {
    "chinook": Look((80, 11), 0.235, 0.030, (52, 60, 44), (128, 116, 84), None, 45, 0.0065, True),
    "coho": Look((64, 7), 0.225, 0.035, (38, 62, 60), (146, 78, 74), None, 22, 0.004, False),
    "steelhead": Look(
        (62, 9), 0.190, 0.010, (66, 84, 84), (176, 182, 180), (196, 122, 132), 130, 0.003, True
    ),
    "sockeye": Look(
        (58, 5), 0.250, 0.040, (140, 36, 32), (186, 54, 44), None, 0, 0, False, (74, 104, 60)
    ),
    "chum": Look(
        (68, 7), 0.240, 0.050, (58, 68, 50), (140, 144, 104), None, 0, 0, False, bars=True
    ),
    "pink": Look((48, 5), 0.290, 0.040, (70, 74, 62), (150, 150, 132), None, 26, 0.009, True),
}

# The outline, from the snout (0) to the root of the tail, in shares of the body's depth.
_ALONG: Final = (0.0, 0.03, 0.10, 0.22, 0.38, 0.52, 0.66, 0.78, 0.85, 0.89)
_BACK: Final = (0.0, 0.13, 0.29, 0.45, 0.52, 0.48, 0.36, 0.22, 0.16, 0.18)
_BELLY: Final = (0.02, 0.12, 0.27, 0.41, 0.48, 0.47, 0.37, 0.22, 0.16, 0.18)
_HEIGHT: Final = 0.5  # of the flat drawing, as a share of its length
ADIPOSE_ALONG: Final = 0.755  # where the fin sits, from the snout


@dataclass(frozen=True)
class Fish:
    species: str = "chinook"
    adipose: bool = True
    length_cm: float = 80.0
    seed: int = 0  # gives the individual its build, shade and spots


@dataclass(frozen=True)
class Pose:
    facing_left: bool = False
    pitch: float = 0.0  # degrees, nose up
    yaw: float = 0.0  # degrees away from side-on, which shortens the fish
    beat: float = 0.0  # tail beats since any moment: about two a second


@dataclass(frozen=True)
class Water:
    light: float = 1.0  # 0.3 is dusk
    turbidity: float = 0.1  # 0 is clear, and at 1 nothing can be seen
    colour: Colour = (150, 172, 164)


def random_fish(rng: np.random.Generator, species: str, clipped_share: float = 0.25) -> Fish:
    mean, spread = LOOKS[species].length_cm
    length = float(np.clip(rng.normal(mean, spread), mean / 2, mean * 1.5))
    return Fish(species, bool(rng.random() >= clipped_share), length, int(rng.integers(2**31)))


def _silhouette(
    fish: Fish, width: int, rng: np.random.Generator
) -> tuple[Pixels, Pixels, NDArray[np.float64]]:
    """Masks of the body and of the fins, snout at the left, and the back's height by column."""
    look, height = LOOKS[fish.species], round(width * _HEIGHT)
    depth = look.depth * rng.uniform(0.92, 1.08)
    along = np.linspace(0, _ALONG[-1], 60)

    def back(at: float) -> float:
        return -depth * float(np.interp(at, _ALONG, _BACK))

    def belly(at: float) -> float:
        return depth * float(np.interp(at, _ALONG, _BELLY))

    def fill(mask: Pixels, points: list[tuple[float, float]]) -> None:
        corners = (np.array(points) * width + (0, height / 2)) * 16
        cv2.fillPoly(mask, [corners.round().astype(np.int32)], 255, cv2.LINE_AA, shift=4)

    def fin(side: float, start: float, end: float, tall: float, sweep: float) -> None:
        edge = back if side < 0 else belly
        root = [(end, edge(end) - side * 0.01), (start, edge(start) - side * 0.01)]
        tip = (start + sweep, edge(start + sweep) + side * tall)
        fill(fins, [*root, tip, (end + 0.012, edge(end) + side * tall * 0.3)])

    body, fins = np.zeros((height, width), np.uint8), np.zeros((height, width), np.uint8)
    fill(body, [(at, back(at)) for at in along] + [(at, belly(at)) for at in along[::-1]])
    fin(-1, 0.41, 0.53, rng.uniform(0.05, 0.085), 0.055)
    fin(1, 0.49, 0.535, rng.uniform(0.03, 0.05), 0.06)
    fin(1, 0.67, 0.77, rng.uniform(0.045, 0.065), 0.05)
    fin(1, 0.19, 0.235, rng.uniform(0.02, 0.045), 0.08)
    span = rng.uniform(0.095, 0.12)
    tail = [(0.995, -span), (1 - look.fork, 0.0), (0.995, span)]
    fill(fins, [(0.86, back(0.86)), *tail, (0.86, belly(0.86))])
    # A clip heals to a low scar.
    tall = rng.uniform(0.022, 0.034) * (1 if fish.adipose else rng.uniform(0, 0.15))
    at = ADIPOSE_ALONG + rng.uniform(-0.012, 0.012)
    lobe = [(-0.03, -0.2), (-0.012, 0.6), (0.012, 1.0), (0.032, 0.95), (0.034, 0.6), (0.018, -0.2)]
    fill(fins, [(at + dx, back(at + dx) - tall * rise) for dx, rise in lobe])
    return body, fins, depth * np.interp(np.arange(width) / width, _ALONG, _BACK)


@lru_cache(maxsize=32)
def _flat(fish: Fish, length_px: int) -> Pixels:
    """The fish laid flat in good light, snout at the left, as RGBA."""
    look, rng = LOOKS[fish.species], np.random.default_rng(fish.seed)
    width = max(length_px, 256)
    body, fins, back = _silhouette(fish, width, rng)
    height = len(body)
    along = np.arange(width) / width
    down = (np.arange(height)[:, None] - height / 2) / width / np.maximum(back, 0.02)
    tones = np.array([look.back, look.flank, look.flank, (214, 212, 200)], float)
    skin = np.stack([np.interp(down, (-0.8, -0.1, 0.35, 1.0), tone) for tone in tones.T], axis=-1)

    def tint(colour: Colour, strength: NDArray[np.float64]) -> None:
        skin[:] += (np.array(colour) - skin) * strength[..., None]

    if look.stripe:
        tint(look.stripe, 0.8 * np.exp(-((down / 0.22) ** 2)) * (along > 0.12))
    if look.bars:
        waves = np.sin(along * rng.uniform(55, 70) + 1.5 * np.sin(down * 3)) > 0.1
        tint((96, 48, 76), 0.7 * waves * (abs(down) < 0.7) * (along > 0.22))
    if look.head:
        tint(look.head, np.clip((0.21 - along) * 40, 0, 1))
    skin[body < 128] = np.array(look.back) * 0.6 + np.array(look.flank) * 0.25
    picture = np.clip(skin * rng.uniform(0.85, 1.15) * rng.uniform(0.94, 1.06, 3), 0, 255)
    flat = picture.astype(np.uint8)

    def dot(at: float, below: float, radius: float, shade: int) -> None:
        centre = (round(at * width * 16), round((below * width + height / 2) * 16))
        cv2.circle(flat, centre, round(radius * width * 16), (shade,) * 3, -1, cv2.LINE_AA, 4)

    for _ in range(round(look.spots * rng.uniform(0.6, 1.4))):
        at = rng.uniform(0.15, 0.98 if look.spotted_tail else 0.85)
        below = rng.uniform(-0.07, 0.07) if at > 0.88 else -rng.random() * back[int(at * width)]
        dot(at, below, look.spot_size * rng.uniform(0.6, 1.3), 24)
    dot(0.06, -0.012, 0.011, 190)
    dot(0.06, -0.012, 0.007, 12)
    gill = ((round(0.13 * width), height // 2), (round(0.06 * width), round(0.07 * width)))
    cv2.ellipse(flat, *gill, 0, -60, 70, (50, 50, 46), max(1, width // 300), cv2.LINE_AA)
    drawing = np.dstack([flat, np.maximum(body, (fins * 0.92).astype(np.uint8))])
    size = (length_px, max(2, round(length_px * _HEIGHT)))
    return np.asarray(cv2.resize(drawing, size, interpolation=cv2.INTER_AREA), np.uint8)


def draw_fish(fish: Fish, length_px: float, pose: Pose, water: Water) -> Pixels:
    """The fish as RGBA, centred in a picture just large enough to hold it."""
    flat = _flat(fish, max(8, round(length_px)))
    rows, columns = flat.shape[:2]
    cos, sin = math.cos(math.radians(pose.pitch)), math.sin(math.radians(pose.pitch))
    shortened = max(0.2, math.cos(math.radians(pose.yaw)))
    width = math.ceil(columns * shortened * abs(cos) + rows * abs(sin)) + 6
    height = math.ceil(columns * shortened * abs(sin) + rows * abs(cos)) + 6
    x = np.arange(width, dtype=np.float32)[None, :] - (width - 1) / 2
    y = np.arange(height, dtype=np.float32)[:, None] - (height - 1) / 2
    ahead = -x if pose.facing_left else x
    along = 0.5 - (ahead * cos - y * sin) / (columns * shortened)
    # From the side, a tail beat shows as a slight sway that grows towards the tail.
    sway = 0.014 * columns * along**2 * np.sin(math.tau * (along * 0.9 - pose.beat % 1))
    across = ahead * sin + y * cos + sway + (rows - 1) / 2
    lengthwise, across = np.array([along * (columns - 1), across], np.float32)
    sprite = cv2.remap(flat, lengthwise, across, cv2.INTER_LINEAR)
    clear = water.light * (1 - water.turbidity)
    haze = np.array([*water.colour, 0]) * water.light * water.turbidity
    sprite = cv2.transform(sprite, np.column_stack([np.diag([clear, clear, clear, 1]), haze]))
    if (blur := water.turbidity * columns * 0.006) > 0.3:
        sprite[..., 3] = cv2.GaussianBlur(sprite[..., 3], (0, 0), blur)
    return np.asarray(sprite, np.uint8)


def paste(frame: Pixels, sprite: Pixels, x: float, y: float) -> tuple[int, int, int, int] | None:
    """Lay a sprite on an RGB frame, centred at x, y. Returns left, top, right, bottom of it."""
    left, top = round(x - sprite.shape[1] / 2), round(y - sprite.shape[0] / 2)
    part = sprite[max(0, -top) : max(0, frame.shape[0] - top)]
    part = part[:, max(0, -left) : max(0, frame.shape[1] - left)]
    if not part.size:
        return None
    left, top = max(0, left), max(0, top)
    under = frame[top : top + part.shape[0], left : left + part.shape[1]]
    cover = part[..., 3].astype(np.float32) / 255
    under[:] = cv2.blendLinear(np.ascontiguousarray(part[..., :3]), under, cover, 1 - cover)
    dx, dy, width, height = cv2.boundingRect((part[..., 3] > 64).astype(np.uint8))
    return (left + dx, top + dy, left + dx + width, top + dy + height) if width else None

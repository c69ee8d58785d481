"""Lays photographs of real fish over real video of an empty tunnel, in many manners of swimming.

The fish and the tunnel are real. The swim, the shadow and the camera's answer to it are simulated.
"""

from dataclasses import dataclass
from itertools import chain, cycle

import cv2
import numpy as np

from weirwatch_edge.vision.frame import frame_of
from weirwatch_edge.vision.reader import VideoFile

RATE = 10
MANNERS = (
    "plain",
    "dark",
    "bright",
    "near",
    "partly seen",
    "slow",
    "fast",
    "small",
    "lingers",
    "there from the start",
    "through the weed",
    "goes down",
    "turns back",
    "nose to tail",
)


def cut_out(path):
    """The fish of a crop as BGRA, 1 being the level of its backdrop. None if it is not distinct."""
    picture = cv2.imread(str(path)).astype(np.float32)
    inside = cv2.erode((picture.max(axis=2) > 25).astype(np.uint8), np.ones((9, 9)), borderValue=0)
    rim = (inside - cv2.erode(inside, np.ones((13, 13)), borderValue=0)).astype(bool)
    y, x = np.indices(inside.shape) / inside.shape[1]
    terms = np.dstack([np.ones_like(x), x, y, x * x, x * y])
    backdrop = terms @ np.linalg.lstsq(terms[rim], picture[rim], rcond=None)[0]
    ratio = (picture / backdrop.clip(1)).astype(np.float32)
    change = cv2.GaussianBlur(np.abs(ratio - 1).mean(axis=2), (0, 0), 1.5) * inside
    if (strong := np.quantile(change[inside > 0], 0.9)) < 0.15:
        return None
    mask = cv2.morphologyEx(
        (change > 0.35 * strong).astype(np.uint8), cv2.MORPH_CLOSE, np.ones((7, 7))
    )
    outline = max(cv2.findContours(mask, cv2.RETR_EXTERNAL, 1)[0], key=cv2.contourArea)
    left, top, wide, tall = cv2.boundingRect(outline)
    alpha = cv2.drawContours(np.zeros_like(change), [outline], 0, 1, cv2.FILLED)
    filled = alpha.sum() / (wide * tall)
    if (
        not (2.4 < wide / tall < 5 and 0.5 < filled < 0.72 and wide > 150)
        or alpha[rim].mean() > 0.02
    ):
        return None
    sprite = np.dstack([ratio, cv2.GaussianBlur(alpha, (0, 0), 1)])[
        top : top + tall, left : left + wide
    ]
    # The deepest part of a fish lies towards its head, which is to be on the right.
    depths = sprite[..., 3].sum(axis=0)
    front = (
        depths[wide * 7 // 10 : wide * 17 // 20].sum()
        > depths[wide * 3 // 20 : wide * 3 // 10].sum()
    )
    return np.ascontiguousarray(sprite if front else sprite[:, ::-1])


def real_fish(folder):
    """One cut-out for each video of a trout, chub or nase that has a distinct one."""
    sprites = {}
    for species in ("brown_trout", "rainbow_trout", "chub", "nase"):
        for path in sorted((folder / species).glob("*.jpg"))[::2]:
            video = path.name[:20]
            if video not in sprites and (sprite := cut_out(path)) is not None:
                sprites[video] = sprite
    return [sprites[video] for video in sorted(sprites)]


@dataclass
class Swim:
    sprite: np.ndarray
    length: float  # as a share of the width
    path: list  # seconds, across and down
    level: float  # its brightness, where the backboard's is 1
    facing_right: bool = True


def swims(manner, sprite, rng):
    """What swims, and the true count up and down. Upstream is right."""
    between = rng.uniform
    length = {"near": between(0.95, 1.5), "small": between(0.14, 0.22)}.get(
        manner, between(0.35, 0.75)
    )
    level = {"dark": between(0.2, 0.4), "bright": between(1.3, 1.7)}.get(manner, between(0.5, 1.0))
    low = {"partly seen": between(0.95, 1.0), "through the weed": between(0.78, 0.88)}
    height = low.get(manner, between(0.35, 0.7) if manner == "near" else between(0.3, 0.9))
    seconds = {"slow": between(10, 14), "fast": between(0.7, 1.2)}.get(manner, between(2, 4.5))
    enter, leave, start, stop = (
        -length / 2 - 0.02,
        1.02 + length / 2,
        between(1, 6),
        between(0.2, 0.7),
    )
    stops = {
        "lingers": [
            (0, enter),
            (1.5, stop),
            (4, stop - 0.08),
            (7, stop + 0.04),
            (9, stop),
            (10.5, leave),
        ],
        "there from the start": [(-start, 0.22), (between(0, 4), 0.25), (6.5, leave)],
        "turns back": [(0, enter), (2, between(0.4, 0.65)), (3, 0.5), (5, enter)],
        "goes down": [(0, leave), (seconds, enter)],
    }.get(manner, [(0, enter), (seconds, leave)])
    sway = 0.01 if manner in low else 0.06
    path = [(start + at, x, height + between(-sway, sway)) for at, x in stops]
    fish = [Swim(sprite, length, path, level, manner != "goes down" or rng.random() < 0.5)]
    if manner == "nose to tail":
        lag = seconds * (length + between(0.05, 0.25)) / (leave - enter)
        fish.append(Swim(sprite, length, [(t + lag, x, y - 0.08) for t, x, y in path], level))
    return fish, {"goes down": (0, 1), "turns back": (0, 0)}.get(manner, (len(fish), 0))


def _layer(swim, time, size):
    times, across, down = zip(*swim.path, strict=True)
    if not times[0] <= time <= times[-1]:
        return None
    tall, wide = swim.sprite.shape[:2]
    scale = wide / (swim.length * size[0])
    x, y = (np.arange(side, dtype=np.float32) for side in size)
    along = (
        (x - np.interp(time, times, across) * size[0]) * scale * (1 if swim.facing_right else -1)
    )
    beat = 0.02 * wide * (0.5 - along / wide).clip(0, 1) ** 2 * np.sin(9 * time + 5 * along / wide)
    aside = (y[:, None] - np.interp(time, times, down) * size[1]) * scale + beat
    maps = np.broadcast_to(along + wide / 2, aside.shape), aside + tall / 2
    return cv2.remap(
        swim.sprite, *(np.ascontiguousarray(m, np.float32) for m in maps), cv2.INTER_LINEAR
    )


def overlaid(clip, fish, size=(480, 300)):
    """Frames of a clip, played to and fro for as long as is needed, with the fish laid over it."""
    with VideoFile(clip) as video:
        empty = [cv2.resize(frame.bgr(), size, interpolation=cv2.INTER_AREA) for frame in video]
    board, gain = np.float32(np.median(empty[0])), 1.0
    end = max(swim.path[-1][0] for swim in fish) + 1.5
    for time, plain in zip(np.arange(0, end, 1 / RATE), cycle(chain(empty, empty[-2:0:-1]))):
        picture, bright = plain, 0.0
        for swim in fish:
            if (layer := _layer(swim, time, size)) is not None:
                alpha = np.ascontiguousarray(layer[..., 3])
                shade = cv2.resize(cv2.GaussianBlur(alpha[::6, ::6], (0, 0), 2.5), size)
                shade = 1 - 0.3 * np.vstack([shade[15:], np.repeat(shade[-1:], 15, 0)])
                behind = cv2.multiply(
                    picture, cv2.merge([shade * (1 - alpha)] * 3), dtype=cv2.CV_32F
                )
                body = cv2.merge([alpha * (board * swim.level)] * 3) * layer[..., :3]
                picture = behind + body
                bright += float(alpha.mean()) * (swim.level - 0.8)
        # The camera stops down for a bright fish and opens for a dark one, a little late.
        gain += 0.3 * (np.clip(np.exp(-6 * bright), 0.55, 1.5) - gain)
        levels = np.arange(256)
        response = (levels * gain ** (0.4 + 0.6 * levels / 255)).clip(0, 255).astype(np.uint8)
        yield frame_of(float(time), cv2.LUT(cv2.convertScaleAbs(picture), response))

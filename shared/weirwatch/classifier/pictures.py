"""Turns a crop of a fish into the views that the backbone sees: level, and free of the water.

A camera's colour cast and the day's turbidity say which camera and day it was, not which fish.
So each view is the difference from the water around the fish, stretched to full contrast.
"""

import math
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Final

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageFilter, ImageOps, UnidentifiedImageError

from weirwatch.errors import InputError

Floats = NDArray[np.float32]

FORMATS: Final = ("JPEG", "PNG", "BMP", "TIFF", "WEBP")
MAX_PIXELS: Final = 50_000_000
MIN_SIDE: Final = 8
BODY_SIZE: Final = (224, 112)
BACK_SIZE: Final = (128, 80)

_SKETCH_SIDE: Final = 96
_BLACK: Final = 12
_MAX_TILT: Final = math.radians(30)
_NOISE: Final = 5.0  # grey levels: less contrast than this is not stretched further


def open_picture(path: Path) -> Image.Image:
    try:
        with Image.open(path, formats=FORMATS) as file:
            if file.width * file.height > MAX_PIXELS:
                raise ValueError(f"it has more than {MAX_PIXELS:,} pixels")
            if min(file.size) < MIN_SIDE:
                raise ValueError(f"it is less than {MIN_SIDE} pixels across")
            picture = ImageOps.exif_transpose(file)
    except UnidentifiedImageError:
        raise InputError(f"{path}: this is not a JPEG, PNG, BMP, TIFF or WebP picture") from None
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError(f"{path}: the picture cannot be read: {error}") from None
    if picture.mode.startswith(("I", "F")):  # deeper than 8 bits, which `convert` would clip
        deep = np.asarray(picture, float)
        picture = Image.fromarray((deep.clip(0) * 255 / (deep.max() or 1)).astype(np.uint8))
    return picture.convert("RGB")


def _moments(weight: NDArray[np.floating]) -> tuple[float, float, float]:
    """The angle of a blob's long axis, and the sides of a rectangle with the same spread."""
    y, x = np.indices(weight.shape).reshape(2, -1)
    (xx, xy), (_, yy) = np.cov(x, y, aweights=weight.ravel() + 1e-9, bias=True)
    middle, half = (xx + yy) / 2, math.hypot((xx - yy) / 2, xy)
    long, short = (math.sqrt(12 * max(middle + sign * half, 0.1)) for sign in (1, -1))
    return math.atan2(2 * xy, xx - yy) / 2, long, short


def _unpadded(pixels: Floats) -> NDArray[np.bool_] | None:
    """Some tools save a tilted box on black. The part that is picture, if this is such a crop."""
    lit = pixels.max(axis=2) > _BLACK
    inside = np.maximum.accumulate(lit, axis=1) & np.maximum.accumulate(lit[:, ::-1], 1)[:, ::-1]
    reaches_sides = all(side.any() for side in (lit[:3], lit[-3:], lit[:, :3], lit[:, -3:]))
    return inside if reaches_sides and 0.3 < inside.mean() < 0.995 else None


def _shrunk(mask: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """By two pixels on every side."""
    for _ in range(2):
        wide = np.pad(mask, ((2, 2), (0, 0)))
        mask = np.logical_and.reduce([wide[shift : shift + len(mask)] for shift in range(5)]).T
    return mask


def _water(pixels: Floats, rim: NDArray[np.bool_]) -> Floats:
    """The water's colour as a plane through the crop's rim, heedless of a fin that crosses it."""
    y, x = np.indices(rim.shape) / _SKETCH_SIDE
    terms = np.stack([np.ones(rim.shape), x, y], axis=-1)
    known, colours = terms[rim], pixels[rim]
    misfit = colours - np.median(colours, axis=0)
    for _ in range(3):
        weighted = known.T / (np.abs(misfit).mean(axis=1) + 2)
        plane = np.linalg.solve(weighted @ known + 1e-6 * np.eye(3), weighted @ colours)
        misfit = colours - known @ plane
    return np.asarray(terms @ plane, np.float32)


@dataclass(frozen=True)
class Crop:
    """A picture, and where the fish's box lies in it."""

    picture: Image.Image
    sketch: (
        Image.Image
    )  # small: three bands of the water without the fish, and a mask of no padding
    tilt: float
    length: float
    height: float
    contrast: float

    @property
    def quality(self) -> float:
        return self.contrast * min(self.length, 2 * BODY_SIZE[0])

    def body(self) -> Floats:
        span = max(self.length, self.height * BODY_SIZE[0] / BODY_SIZE[1])
        return self._view(0, 0, span, BODY_SIZE)

    def back(self, facing_left: bool) -> Floats:
        """From the dorsal fin to the tail, cut from the picture at its own resolution."""
        along = self.length * (0.21 if facing_left else -0.21)
        view = self._view(along, -0.06 * self.length, 0.38 * self.length, BACK_SIZE)
        return view[:, ::-1] if facing_left else view

    def _view(self, along: float, below: float, span: float, size: tuple[int, int]) -> Floats:
        step = span / size[0]
        cos, sin = math.cos(self.tilt), math.sin(self.tilt)
        u, v = along - span / 2, below - step * size[1] / 2
        x = self.picture.width / 2 + u * cos - v * sin
        y = self.picture.height / 2 + u * sin + v * cos

        def sample(source: Image.Image) -> Floats:
            sx, sy = source.width / self.picture.width, source.height / self.picture.height
            across = (step * cos * sx, -step * sin * sx, x * sx)
            down = (step * sin * sy, step * cos * sy, y * sy)
            affine, smooth = Image.Transform.AFFINE, Image.Resampling.BILINEAR
            return np.asarray(source.transform(size, affine, across + down, smooth), np.float32)

        # Sampling skips pixels, so average them first.
        pixels = sample(self.picture.reduce(max(1, round(step))))
        sketch = sample(self.sketch)
        view = (pixels - sketch[..., :3]) * (0.8 / self.contrast)
        return np.asarray(view.clip(-1, 1) * (sketch[..., 3:] / 255), np.float32)


def find_fish(picture: Image.Image) -> Crop:
    scale = max(picture.size) / _SKETCH_SIDE
    size = (max(8, round(picture.width / scale)), max(8, round(picture.height / scale)))
    pixels = np.asarray(picture.resize(size, Image.Resampling.BOX), np.float32)
    unpadded = _unpadded(pixels)
    whole = np.ones(pixels.shape[:2], bool) if unpadded is None else unpadded
    inside = _shrunk(whole) if _shrunk(whole).any() else whole
    rim = inside & ~_shrunk(inside)
    water = _water(pixels, rim)
    difference = np.abs(pixels - water).mean(axis=2) * inside
    contrast = max(float(np.quantile(difference[inside], 0.98)), _NOISE)
    tilt, long, short = _moments((difference > contrast / 3).astype(float))
    tilt = float(np.clip(tilt, -_MAX_TILT, _MAX_TILT)) if long > 1.8 * short else 0.0
    if unpadded is None:
        length = picture.width / math.cos(tilt)
        height = picture.height - length * abs(math.sin(tilt))
    else:
        length, height = (side * scale for side in _moments(unpadded.astype(float))[1:])
    soft = Image.fromarray(inside.astype(np.uint8) * 255).filter(ImageFilter.BoxBlur(1))
    bands = Image.fromarray(water.clip(0, 255).round().astype(np.uint8)).split()
    # CMYK only as four plain bands: Pillow would multiply RGBA by its last.
    return Crop(picture, Image.merge("CMYK", [*bands, soft]), tilt, length, height, contrast)


def painted_over(back: Floats) -> Floats:
    """A view of a back with a patch of chance size, tone and grain over the place of the fin."""
    rng, (width, height) = np.random.default_rng(zlib.crc32(back.tobytes())), BACK_SIZE

    def mottle(cells: int) -> Floats:
        coarse = Image.fromarray(rng.standard_normal((cells, cells * 2), np.float32))
        return np.asarray(coarse.resize(BACK_SIZE, Image.Resampling.BICUBIC))

    y, x = np.indices((height, width))
    wide, tall = rng.uniform(0.17, 0.3) * width, rng.uniform(0.27, 0.6) * height
    apart = np.hypot((x - 0.48 * width) / wide, (y - 0.45 * height) / tall) + 0.12 * mottle(5)
    cover = ((1.1 - apart) / rng.uniform(0.02, 0.4)).clip(0, 1)[..., None]
    grain = rng.uniform(0, 0.3) * mottle(int(rng.integers(3, 16)))[..., None]
    patch = rng.uniform(-0.9, 0.9) + rng.normal(0, 0.12, 3) + grain
    return np.asarray(back + cover * (patch.clip(-1, 1) - back), np.float32)

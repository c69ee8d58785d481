"""A frame, shrunk and put in terms in which a change of light is only an offset."""

import base64
import zlib
from collections.abc import Sequence
from functools import cached_property
from math import log, sqrt
from typing import Any, Final

import cv2
import numpy as np
from numpy.typing import NDArray

from weirwatch_edge.vision.frame import Frame, Pixels, fitted, shrink

# OpenCV's stubs do not keep an array's element type.
Image = NDArray[Any]
Polygon = Sequence[tuple[float, float]]

WORKING_PIXELS: Final = 256 * 144
CELL: Final = 8  # pixels to a side, in the coarse grid on which light is measured
HAZE: Final = 14.0  # added to every level, so that noise in the dark is not taken for contrast
WHITE: Final = log(255 + HAZE)

_LEVELS: Final = {
    True: np.arange(256, dtype=np.float32),
    False: np.clip((np.arange(256, dtype=np.float32) - 16) * (255 / 219), 0, 255),
}
_TONES: Final = {full: np.log(levels + HAZE) for full, levels in _LEVELS.items()}


def working_size(width: float, height: float, pixels: int = WORKING_PIXELS) -> tuple[int, int]:
    """The same area for any camera, so that thresholds in pixels hold for all."""
    scale = sqrt(pixels / (width * height)) / CELL
    return CELL * max(2, round(width * scale)), CELL * max(2, round(height * scale))


def watched_pixels(size: tuple[int, int], masks: Sequence[Polygon]) -> Pixels:
    """1 where the picture is watched, and 0 under a mask."""
    watched = np.ones(size[::-1], np.uint8)
    for mask in masks:
        cv2.fillPoly(watched, [(np.array(mask) * size).round().astype(np.int32)], (0,))
    return watched


def quantile(image: Image, share: float = 0.5) -> float:
    values = image.ravel()
    at = int(share * (len(values) - 1))
    return float(np.partition(values, at)[at])


def packed(image: Image) -> str:
    """Values from 0 to 255 as a short text, for a station's memory."""
    values = image.round().clip(0, 255).astype(np.uint8).tobytes()
    return base64.b64encode(zlib.compress(values)).decode()


def unpacked(text: object, shape: tuple[int, ...]) -> Image | None:
    """The reverse of `packed`. None for what is damaged, or is of a picture of another shape."""
    try:
        values = np.frombuffer(zlib.decompress(base64.b64decode(str(text))), np.uint8)
        return values.reshape(shape).astype(np.float32)
    except (ValueError, zlib.error):
        return None


def gradient(image: Image) -> Image:
    across = cv2.Sobel(image, cv2.CV_32F, 1, 0, scale=1 / 8, borderType=cv2.BORDER_REPLICATE)
    down = cv2.Sobel(image, cv2.CV_32F, 0, 1, scale=1 / 8, borderType=cv2.BORDER_REPLICATE)
    return cv2.magnitude(across, down)


class Preprocessed:
    """Each part is worked out only if it is asked for."""

    def __init__(self, frame: Frame, size: tuple[int, int], dark_level: float) -> None:
        self.frame, self.time, self.size = frame, frame.time, size
        self._dark_level = dark_level
        self._tones = _TONES[frame.full_range]

    @cached_property
    def _luma(self) -> Pixels:
        return shrink(self.frame.luma, self.size)

    @cached_property
    def _colour(self) -> Image:
        half = self.size[0] // 2, self.size[1] // 2
        return cv2.merge([shrink(self.frame.plane(index), half) for index in (1, 2)])

    def lighten(self, longest: int) -> None:
        """Keep only a smaller copy of the frame, having taken what is needed of the full one."""
        frame = self.frame
        _ = self._luma, self._colour
        smaller = frame.resized(fitted(frame.width, frame.height, longest))
        self.frame = Frame(frame.time, smaller, suspect=frame.suspect)

    @cached_property
    def thumb(self) -> Image:
        """The logarithm of brightness, at a quarter of the working size."""
        small = shrink(self._luma, (self.size[0] // 4, self.size[1] // 4))
        return cv2.LUT(small, self._tones)

    @cached_property
    def dark(self) -> bool:
        """Too dark for a fish to show. A lamp or a burnt-in clock does not make it otherwise."""
        lit = int(np.count_nonzero(self.thumb > log(self._dark_level + HAZE)))
        return self._dark_level > 0 and lit < 0.08 * self.thumb.size

    @cached_property
    def tone(self) -> Image:
        """The logarithm of brightness."""
        tone = cv2.LUT(self._luma, self._tones)
        return cv2.GaussianBlur(tone, (3, 3), 0.7)

    @cached_property
    def hue(self) -> Image:
        """Two channels of colour over brightness, which shade leaves alone, at half the size."""
        half = self.size[0] // 2, self.size[1] // 2
        level = cv2.exp(cv2.resize(self.tone, half, interpolation=cv2.INTER_AREA)) + 20
        return cv2.divide(self._colour.astype(np.float32) - 128, cv2.merge([level, level]))

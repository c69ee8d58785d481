"""One decoded picture, and the cheap ways to look at it."""

from functools import cached_property
from typing import Final, cast

import cv2
import numpy as np
from av import VideoFrame
from numpy.typing import NDArray

from weirwatch_edge.vision.tracks import Box

Pixels = NDArray[np.uint8]

_PLANAR: Final = ("yuv420p", "yuvj420p")


def even(length: float) -> int:
    """H.264 and half-size colour both need even sides."""
    return max(2, 2 * round(length / 2))


def fitted(width: int, height: int, longest: int) -> tuple[int, int]:
    """An even size of the same shape, no longer than `longest`, and never enlarged."""
    scale = min(1.0, longest / max(width, height))
    return even(width * scale - 0.01), even(height * scale - 0.01)


def shrink(plane: Pixels, size: tuple[int, int]) -> Pixels:
    """Averages, as INTER_AREA does, but by halves, which OpenCV does many times faster."""
    image: cv2.typing.MatLike = plane
    while image.shape[1] >= 2 * size[0] and image.shape[0] >= 2 * size[1]:
        height, width = image.shape[0] // 2, image.shape[1] // 2
        whole = image[: 2 * height, : 2 * width]
        image = cv2.resize(whole, (width, height), interpolation=cv2.INTER_AREA)
    if image is plane or image.shape[1::-1] != size:
        image = cv2.resize(image, size, interpolation=cv2.INTER_LINEAR)
    return np.asarray(image, np.uint8)


class Frame:
    """`suspect` says that it was decoded from a damaged one, so parts of it may be smeared."""

    def __init__(
        self, time: float, picture: VideoFrame, *, turns: int = 0, suspect: bool = False
    ) -> None:
        self.time, self.suspect = time, suspect
        self._picture, self._turns = picture, turns % 4
        self.width, self.height = (picture.width, picture.height)[:: -1 if turns % 2 else 1]

    @cached_property
    def _planar(self) -> VideoFrame:
        picture = self._picture
        return picture if picture.format.name in _PLANAR else picture.reformat(format="yuv420p")

    @property
    def full_range(self) -> bool:
        """Whether luma runs from 0 to 255, as in a JPEG, and not from 16 to 235."""
        return self._planar.format.name == "yuvj420p" or self._planar.color_range == 2

    def plane(self, index: int) -> Pixels:
        """A view of luma (0), or of a half-size colour plane (1 and 2). Nothing is copied."""
        plane = self._planar.planes[index]
        rows: Pixels = np.frombuffer(cast(bytes, plane), np.uint8).reshape(-1, plane.line_size)
        pixels = rows[: plane.height, : plane.width]
        return np.rot90(pixels, self._turns) if self._turns else pixels

    @property
    def luma(self) -> Pixels:
        return self.plane(0)

    def resized(self, size: tuple[int, int], box: Box | None = None) -> VideoFrame:
        """The picture or a part of it, at an even size, as an encoder takes it."""
        parts = []
        for index in range(3):
            plane = self.plane(index)
            if box:
                plane = _cut(plane, box)
            part = shrink(plane, (size[0] // 2, size[1] // 2) if index else size)
            if self.full_range:
                scale, offset = (224 / 255, 15.6) if index else (219 / 255, 16)
                part = np.asarray(cv2.convertScaleAbs(part, alpha=scale, beta=offset), np.uint8)
            parts.append(part.ravel())
        return VideoFrame.from_ndarray(np.concatenate(parts).reshape(-1, size[0]), format="yuv420p")

    def bgr(self, longest: int = 4096, box: Box | None = None) -> Pixels:
        """In colour, in OpenCV's order."""
        height, width = (_cut(self.luma, box) if box else self.luma).shape
        planar = self.resized(fitted(width, height, longest), box).to_ndarray()
        return np.asarray(cv2.cvtColor(planar, cv2.COLOR_YUV2BGR_I420), np.uint8)


def _cut(plane: Pixels, box: Box) -> Pixels:
    height, width = plane.shape
    top = min(max(round(box.top * height), 0), height - 1)
    left = min(max(round(box.left * width), 0), width - 1)
    bottom, right = round(box.bottom * height), round(box.right * width)
    return plane[top : max(bottom, top + 1), left : max(right, left + 1)]


def frame_of(time: float, pixels: Pixels) -> Frame:
    """From a grey or BGR array."""
    layout = "gray" if pixels.ndim == 2 else "bgr24"
    return Frame(time, VideoFrame.from_ndarray(np.ascontiguousarray(pixels), format=layout))


def jpeg(pixels: Pixels, quality: int = 88) -> bytes:
    return cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, quality])[1].tobytes()

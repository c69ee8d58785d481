"""What each cell shows with no fish in it, and how much that varies."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

Image = NDArray[np.float32]

MEMORY_S = 12.0
HELD_MEMORY_S = 90.0  # under a target, so that a slow fish stays one and a new snag does not
WATER, TARGET, RESTING = range(3)  # what a cell holds
LEAST_NOISE = 0.6  # grey levels: rounding alone gives nearly this
CLIP = 2.5  # in standard deviations: the most that one frame can teach
_CLIPPED_VARIANCE = 0.96  # of a unit normal clipped there


def _nearby(image: Image) -> Image:
    return np.asarray(cv2.blur(image, (7, 15)), np.float32)


class Background:
    """Learned first from frames that lie ahead, so a fish in the very first frame is found."""

    def __init__(self, frames: Sequence[Image]) -> None:
        stack = np.array(frames)
        levels = np.median(stack[:, ::4, ::4], axis=(1, 2))
        stack -= (levels - np.median(levels))[:, None, None]
        rough = np.full_like(stack[0], LEAST_NOISE)
        if len(stack) > 1:
            steps = np.abs(np.diff(stack, axis=0))
            steps.sort(axis=0)
            rough = np.maximum(_nearby(steps[len(steps) // 2]) / 0.954, rough)
        # Fish only add echo, so the lower readings of a cell are water even if a fish lingers.
        stack.sort(axis=0)
        centre = stack[len(stack) // 4] + 0.67 * rough
        water = stack < centre + 3 * rough
        self.mean: Image = (stack * water).sum(axis=0) / water.sum(axis=0, dtype=np.float32)
        spread = np.minimum(np.abs(stack - self.mean), 4 * rough) ** 2
        below = stack < centre + 5 * rough
        seen = below.sum(axis=0, dtype=np.float32)
        # Few frames say little of one cell, so its neighbours count as eight more.
        self._variance: Image = ((spread * below).sum(axis=0) + 8 * rough**2) / (seen + 7)
        self._frames = 0
        self._refresh()

    def _refresh(self) -> None:
        # Flickering weed is noisier than its neighbours; a cell that looks calmer was just lucky.
        variance = np.maximum(self._variance, _nearby(self._variance))
        self.noise: Image = np.sqrt(np.maximum(variance, np.float32(LEAST_NOISE**2)))
        self._below, self._above = -CLIP * self.noise, CLIP * self.noise

    def excess(self, frame: Image) -> Image:
        """The frame less the background, and less what lifts the whole frame or a whole beam."""
        excess = frame - self.mean
        sample = np.sort(excess[::8, ::4], axis=None)
        self._lift = sample[len(sample) // 2]
        rows = np.minimum(np.maximum(excess[::2] - self._lift, self._below[::2]), self._above[::2])
        excess -= rows.sum(axis=0) / len(rows) + self._lift
        return excess

    def learn(self, excess: Image, cells: NDArray[np.uint8], seconds: float) -> None:
        taught = np.minimum(np.maximum(excess, self._below), self._above)
        rate = min(seconds / MEMORY_S, 0.04)
        water, targets = (cells == WATER).view(np.uint8), (cells == TARGET).view(np.uint8)
        cv2.accumulateWeighted(taught * taught / _CLIPPED_VARIANCE, self._variance, rate, water)
        cv2.accumulateWeighted(self.mean + taught + self._lift, self.mean, rate, water)
        if targets.any():
            cv2.accumulateWeighted(self.mean + excess, self.mean, seconds / HELD_MEMORY_S, targets)
        self._frames += 1
        if self._frames % 8 == 0:
            self._refresh()

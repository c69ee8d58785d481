"""Finds targets in beam space, and measures them in metres."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.typing import NDArray

from weirwatch_edge.sonar.background import RESTING, TARGET, Background, Image
from weirwatch_edge.sonar.geometry import Echo, Floats, Geometry
from weirwatch_edge.vision.tracks import Box

CELL_M = 0.016  # finer samples are averaged: no fish is thinner, and the noise falls
MAX_ROWS = 1024
MAX_TARGETS = 60  # in one frame; the strongest are kept
EDGE_SIGMAS = 2.5  # a target reaches as far as its echo stands this far above the noise
JOIN_M = 0.07  # pieces this close, side by side, are one body
SWAMPED_SHARE = 0.3
BLUR_BEAMS = 2.4  # the width that smoothing gives a point
CROSSTALK_LEVELS = 50  # about 16 dB
_NEARBY = np.ones((7, 5), np.uint8)

Cells = NDArray[np.intp]

cv2.setNumThreads(1)  # on frames this small, threads cost more than they save


@dataclass(frozen=True)
class Target:
    x: float
    y: float
    box: Box  # in shares of the fan's angle from its left, and of its depth from the far edge
    length: float
    strength: float  # its peak, in standard deviations of the noise
    whole: bool  # clear of the edges of the fan

    @property
    def range(self) -> float:
        return float(np.hypot(self.x, self.y))


def body_length(x: Floats, y: Floats, weights: Floats) -> float:
    """Between the end cells' centres, along the midline, so that a bent body is not shortened."""
    x, y = x - x.sum() / len(x), y - y.sum() / len(y)
    heading = np.arctan2(2 * x @ y, x @ x - y @ y) / 2
    along = x * np.cos(heading) + y * np.sin(heading)
    aside = y * np.cos(heading) - x * np.sin(heading)
    extent = float(np.ptp(along))
    if len(x) < 20 or extent**2 * len(x) < 16 * (aside @ aside):
        return extent
    part = np.minimum(((along - along.min()) / extent * 6).astype(int), 5)
    mass = np.bincount(part, weights)
    filled = mass > 0
    midline = [np.bincount(part, weights * axis)[filled] / mass[filled] for axis in (along, aside)]
    return extent * float(np.hypot(*np.diff(midline)).sum() / np.ptp(midline[0]))


class Detector:
    """Holds for one geometry. `ahead` are frames from the next few seconds."""

    def __init__(self, geometry: Geometry, ahead: Sequence[Echo], threshold: float) -> None:
        merged = max(1, round(CELL_M / geometry.step), -(-geometry.samples // MAX_ROWS))
        self.grid = replace(geometry, samples=max(8, geometry.samples // merged))
        self._threshold = threshold
        self._x, self._y = self.grid.metres()
        self._widths = np.diff(self.grid.edges)
        self._across = np.r_[0, np.cumsum(self._widths)] / self._widths.sum()
        # A fish is about 5 cm thick, so coarse samples are smoothed less.
        self._sigma = float(np.clip(0.022 / self.grid.step, 0.5, 1.3))
        self._background = Background([self._smooth(echo) for echo in ahead])
        self.watched: NDArray[np.float32] | None = None  # 0 where masked
        self.swamped = False
        self.score: Image = np.zeros_like(self._background.mean)

    def _smooth(self, echo: Echo) -> Image:
        image: cv2.typing.MatLike = echo.astype(np.float32)
        if len(echo) != self.grid.samples:
            size = (self.grid.beams, self.grid.samples)
            image = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
        return np.asarray(cv2.GaussianBlur(image, (5, 7), 0.9, sigmaY=self._sigma), np.float32)

    def detect(self, echo: Echo, seconds: float, resting: Sequence[Box] = ()) -> list[Target]:
        """`seconds` have passed since the last frame. Under `resting` fish nothing is learned."""
        excess = self._background.excess(self._smooth(echo))
        score = excess / self._background.noise
        if self.watched is not None:
            score *= self.watched
        self.score = score
        sample = np.abs(score[::4, ::3])
        self.swamped = bool(np.count_nonzero(sample > 4) > SWAMPED_SHARE * sample.size)
        # Cutting at a share of the nearby peak parts bright fish that smoothing would join.
        peaks = cv2.dilate(excess, _NEARBY)
        lit = (score > EDGE_SIGMAS) & (excess > 0.4 * peaks)
        # A bright fish leaks into every beam at its range, far fainter than itself.
        brightest = excess.max(axis=1, keepdims=True)
        lit &= excess > np.minimum(0.3 * brightest, brightest - CROSSTALK_LEVELS)
        held = np.zeros(lit.shape, np.uint8)
        targets = []
        for rows, beams in [] if self.swamped else self._bodies(lit):
            targets.append(self._measure(rows, beams, excess))
            if targets[-1].strength > self._threshold + 2:
                left = max(0, beams.min() - 1)
                held[max(0, rows[0] - 1) : rows[-1] + 2, left : beams.max() + 2] = TARGET
        for box in resting:
            near, far = (round((1 - share) * len(held)) for share in (box.bottom, box.top))
            left, right = np.searchsorted(self._across, (box.left, box.right))
            held[max(near - 2, 0) : far + 2, max(left - 2, 0) : right + 2] = RESTING
        self._background.learn(excess, held, seconds)
        return targets

    def _bodies(self, lit: NDArray[np.bool_]) -> list[tuple[Cells, Cells]]:
        """The rows and beams of each body that is strong or large enough."""
        count, labels = cv2.connectedComponents(lit.view(np.uint8), connectivity=8)
        cells = np.flatnonzero(lit)
        owner = labels.ravel()[cells].astype(np.intp)
        peak = np.zeros(count, np.float32)
        np.maximum.at(peak, owner, self.score.ravel()[cells])
        # A wide faint patch is as unlikely in noise as a small bright one.
        evidence = peak + np.minimum(np.bincount(owner, minlength=count), 60) / 30
        if evidence.max() < self._threshold:
            return []
        order = np.argsort(-evidence)[:MAX_TARGETS]
        pieces = order[evidence[order] >= self._threshold - 0.7]
        rows, beams = np.divmod(cells, self.grid.beams)
        low, high = np.full((2, count), MAX_ROWS), np.zeros((2, count), np.intp)
        for axis, place in enumerate((rows, beams)):
            np.minimum.at(low[axis], owner, place)
            np.maximum.at(high[axis], owner, place + 1)
        body = np.full(count, -1)
        body[pieces] = self._join(low[:, pieces], high[:, pieces])
        names = dict.fromkeys(body[pieces[evidence[pieces] >= self._threshold]].tolist())
        members = (np.flatnonzero(body[owner] == name) for name in names)
        return [(rows[chosen], beams[chosen]) for chosen in members]

    def _join(self, low: Cells, high: Cells) -> Cells:
        """Numbers pieces, given their corners, so that those of one body share a number."""
        (top, left), (bottom, right) = low, high
        edges, ranges = self.grid.edges, self.grid.ranges[top]
        metres_apart = (edges[left][:, None] - edges[right]) * ranges
        beside = (left[:, None] - right <= 1) | (metres_apart <= JOIN_M)
        touching = beside & (top[:, None] < bottom)
        # Side by side, not one behind the other: that is two fish.
        shared = np.minimum(right[:, None], right) - np.maximum(left[:, None], left)
        stacked = shared > 0.5 * np.minimum((right - left)[:, None], right - left)
        body = np.arange(len(top))
        for one, other in zip(*np.nonzero(touching & touching.T & ~stacked), strict=True):
            body[body == body[other]] = body[one]
        return body

    def _measure(self, rows: Cells, beams: Cells, excess: Image) -> Target:
        grid = self.grid
        strength = float(self.score[rows, beams].max())
        weights = excess[rows, beams].astype(float)
        # The body ends where its echo falls to a share of its own, whatever the noise.
        body = weights >= 0.35 * weights.max()
        rows, beams, weights = rows[body], beams[body], weights[body]
        x, y = self._x[rows, beams], self._y[rows, beams]
        left, right, near, far = beams.min(), beams.max() + 1, rows[0], rows[-1] + 1
        area, extent = self._widths[beams], body_length(x, y, weights)
        # Beams blur a body only as far as it lies across them.
        broadside = min(np.ptp(x) / extent, 1) if extent else 1
        beam = area.mean() * grid.ranges[near] * broadside
        return Target(
            x=float(x @ area / area.sum()),
            y=float(y @ area / area.sum()),
            box=Box(
                float(self._across[left]),
                float(1 - far / grid.samples),
                float(self._across[right]),
                float(1 - near / grid.samples),
            ),
            length=float(np.sqrt(max((extent + beam) ** 2 - (BLUR_BEAMS * beam) ** 2, beam**2))),
            strength=strength,
            whole=bool(left > 0 and right < grid.beams and near > 0 and far < grid.samples),
        )

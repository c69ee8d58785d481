"""Learns where tethered things sway in a camera's view, and takes them out of its silhouettes.

A restless place is no mask. It remembers how thick and how strong its weed is, and whatever is
thicker or stronger, or was followed there from outside, is still seen.
"""

from collections.abc import Iterable, Mapping, Sequence
from math import exp
from typing import Any, Final

import cv2
import numpy as np

from weirwatch_edge.vision.pieces import Piece, outlines
from weirwatch_edge.vision.preprocess import Image, packed, quantile, unpacked
from weirwatch_edge.vision.tracks import Box

CELL: Final = 4  # working pixels to a side
RISE_S: Final = 6.0
FALL_S: Final = 25.0
RESTLESS: Final = 0.25  # the presence from which a place is restless
WITHIN: Final = 0.3  # the share of a piece that must lie in restless places, for it to be weed
THICKER: Final = 1.6
STRONGER: Final = 2.0
MAX_DEPTH: Final = 16.0  # working pixels: what is learnt must never hide a large fish
_REACH: Final = np.ones((5, 5), np.uint8)
_SCALES: Final = np.array([255, 255 / MAX_DEPTH, 100], np.float32)[:, None, None]


def _disc(width: int) -> Image:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (width | 1, width | 1))


class RestlessPlaces:
    """`size` is the working picture's. `memory` is what `memory()` gave for this camera."""

    def __init__(self, size: tuple[int, int], memory: Mapping[str, Any] | None = None) -> None:
        self._size, shape = size, (3, size[1] // CELL, size[0] // CELL)
        known = unpacked((memory or {}).get("restless"), shape)
        maps = np.zeros(shape, np.float32) if known is None else known / _SCALES
        self._maps: Image = maps  # for each cell: presence, and the depth and contrast of its weed
        self._mark()

    def memory(self) -> dict[str, Any]:
        """What has been learnt, as JSON."""
        return {"restless": packed(self._maps * _SCALES * (self._maps[0] > 0.02))}

    def _mark(self) -> None:
        cells = (self._maps[0] > RESTLESS).view(np.uint8)
        self.mask: Image = cv2.resize(cells, self._size, interpolation=cv2.INTER_NEAREST)

    def hides(self, box: Box, depth: float) -> bool:
        """Whether weed runs the length of a box, thick enough to hide a fish of `depth` pixels."""
        _, tall, wide = self._maps.shape
        rows = slice(int(box.top * tall), int(box.bottom * tall) + 1)
        columns = slice(int(box.left * wide), int(box.right * wide) + 1)
        presence, depths, _ = self._maps[:, rows, columns]
        hiding = (presence > RESTLESS) & (THICKER * depths > depth)
        return bool(hiding.size and hiding.mean() > 0.6)

    def _cover(self, pieces: Iterable[Piece], strength: Image) -> Image:
        """The three maps as one frame alone shows them."""
        seen = np.zeros_like(self._maps)
        for piece in pieces:
            rows, columns = np.nonzero(piece.pixels)
            cells = (rows + piece.where[0].start) // CELL, (columns + piece.where[1].start) // CELL
            contrast = quantile(strength[piece.where][rows, columns], 0.9)
            for layer, value in zip(seen, (1, min(piece.depth, MAX_DEPTH), contrast), strict=True):
                layer[cells] = np.maximum(layer[cells], value)
        return np.stack([cv2.dilate(layer, _REACH) for layer in seen]) if seen.any() else seen

    def prime(self, frames: Sequence[tuple[Sequence[Piece], Image]]) -> None:
        """Learn at once from the strands in some seconds of frames, each with its differences.

        A place must hold a strand over about half of that time, since an eel passes by.
        """
        covers = np.stack([self._cover(*frame) for frame in frames])
        held, total = covers[:, 0] > 0, covers.sum(axis=0)
        span = len(frames) - 1 - held[::-1].argmax(axis=0) - held.argmax(axis=0)
        lasting = (total[0] >= 2) & (span >= 0.45 * len(frames))
        found = np.concatenate([total[:1] / len(frames), total[1:] / np.maximum(total[0], 1)])
        np.copyto(self._maps, found, where=lasting & (found[0] > self._maps[0]))
        self._mark()

    def learn(
        self, swaying: Sequence[Piece], weed: Sequence[Piece], strength: Image, seconds: float
    ) -> None:
        """From one frame: the bodies that go nowhere, what `sift` took out, and its difference."""
        presence = self._maps[0]
        if not (swaying or weed) and not presence.any():
            return
        seen = self._cover([*swaying, *(piece for piece in weed if piece.strand)], strength)
        # A stout thing keeps its place restless but cannot move it, or a fish would take it along.
        if stout := [piece for piece in weed if not piece.strand]:
            kept = (self._cover(stout, strength)[0] > seen[0]) & (presence > RESTLESS)
            seen[0, kept], seen[1:, kept] = 1, self._maps[1:, kept]
        rise, fall = (1 - exp(-seconds / span) for span in (RISE_S, FALL_S))
        weight = seen[0] * rise / (rise + presence * (1 - rise) + 1e-9)
        self._maps[1:] += weight * (seen[1:] - self._maps[1:])
        presence += np.where(seen[0] > 0, rise * (1 - presence), -fall * presence)
        presence[presence < 0.002] = 0
        self._mark()

    def sift(self, piece: Piece, strength: Image, least: float) -> tuple[list[Piece], list[Piece]]:
        """Parts a piece into bodies, and weed. Scraps shorter than `least` pixels are dropped."""
        restless = self.mask[piece.where] & piece.pixels
        rows, columns = np.nonzero(restless)
        if not rows.size:
            return [piece], []
        cells = (rows + piece.where[0].start) // CELL, (columns + piece.where[1].start) // CELL
        depth, contrast = (quantile(layer[cells], 0.75) for layer in self._maps[1:])
        strong = (strength[piece.where] > STRONGER * contrast).view(np.uint8) & piece.pixels
        core: Image = _opened(piece.pixels, round(THICKER * depth)) | _opened(strong, 5)
        if not core.any():
            weed = piece.strand or rows.size > WITHIN * piece.area
            return ([], [piece]) if weed else ([piece], [])
        # A fish narrows to its snout and tail, so some of what is thin beside its core is its own.
        beside: Image = cv2.dilate(core, _disc(round(1.5 * depth)))
        own = piece.pixels & (beside | (1 - restless))
        count, labels = cv2.connectedComponents(own)
        cored = np.zeros(count, np.uint8)
        cored[labels[core > 0]] = 1
        bodies, strands = (
            [piece.part(where, pixels) for where, pixels in outlines(mask, least)]
            for mask in (cored[labels], piece.pixels & (1 - cored[labels]))
        )
        return bodies, strands


def _opened(pixels: Image, width: int) -> Image:
    """What a disc of this width can reach from inside."""
    return cv2.morphologyEx(
        pixels, cv2.MORPH_OPEN, _disc(width), borderType=cv2.BORDER_CONSTANT, borderValue=(0,)
    )

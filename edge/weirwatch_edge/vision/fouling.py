"""How much a window still shows: judged on its own, and against the last clean picture."""

from collections.abc import Mapping
from typing import Any, Final, Literal

import cv2
import numpy as np

from weirwatch_edge.vision.preprocess import Image, Preprocessed, packed, quantile, unpacked

Clarity = Literal["clean", "dirty", "blind"]

CELL: Final = 8  # working pixels to a side
FLAT: Final = 0.07  # the range of tone in a picture of nothing
EDGELESS: Final = 0.003  # fine detail, in the sharpest part of the picture
SOFT: Final = 0.008
SHAPES: Final = 0.009  # coarse detail
SMEARED: Final = 0.14  # fine detail over coarse
HAZY: Final = 0.45
DIRTY: Final = 0.5  # of the clean picture's detail
BLIND: Final = 0.2
SAME_VIEW: Final = 0.7  # correlation of coarse detail
CLEARER_S: Final = 60.0
FORGET_S: Final = 14 * 86_400.0


def _band(image: Image) -> Image:
    return cv2.subtract(cv2.GaussianBlur(image, (0, 0), 1), cv2.GaussianBlur(image, (0, 0), 2))


class Fouling:
    """`watched` is 1 outside the masks. `memory` is what `memory()` gave for this camera."""

    def __init__(self, watched: Image, memory: Mapping[str, Any] | None = None) -> None:
        self._watched, known = watched > 0, memory or {}
        self._grid = watched.shape[1] // CELL, watched.shape[0] // CELL
        self._open = self._cells(watched.astype(np.float32)) > 0.9
        # The clean picture, in each cell: its fine detail, and its coarse pattern.
        saved = unpacked(known.get("clean"), (2, *self._open.shape))
        self._clean = (
            None if saved is None else np.stack([(saved[0] / 500) ** 2, saved[1] / 500 - 0.25])
        )
        self._plain = known.get("plain") is True
        self._before: Image | None = None
        self._now: Image | None = None
        self._plain_now = False

    def memory(self) -> dict[str, Any]:
        """The clean picture, as JSON."""
        if self._clean is None:
            return {}
        scaled = np.stack([np.sqrt(self._clean[0]), self._clean[1] + 0.25]) * 500
        return {"clean": packed(scaled), "plain": self._plain}

    def saw_clearly(self) -> bool:
        """A fish showed well. Returns whether that proves an empty picture to be a plain board."""
        if proven := self._clean is None and self._now is not None:
            self._clean, self._plain = self._now, self._plain_now
        return proven

    def _cells(self, image: Image) -> Image:
        return cv2.resize(image, self._grid, interpolation=cv2.INTER_AREA)

    def judge(self, look: Preprocessed, seconds: float, fish_in_view: bool) -> Clarity:
        """For a frame `seconds` after the last. A clean one with no fish in it is remembered."""
        if not self._open.any():
            return "blind"
        fine, coarse = _band(look.tone), _band(look.thumb)
        before, self._before = self._before, fine
        # The sensor's noise is no detail: only what two frames share counts.
        detail = np.sqrt(self._cells(fine * (fine if before is None else before)).clip(0))
        alone = self._alone(look.thumb, fine, coarse)
        if fish_in_view:
            return "clean" if self._plain else alone
        self._now, self._plain_now = np.stack([detail, self._cells(coarse)]), alone != "clean"
        if self._plain and self._plain_now:
            return "clean"
        if alone == "blind" or before is None:
            return alone
        if self._clean is None:
            self._clean = self._now if alone == "clean" else None
            return alone
        return self._against(self._clean, self._now, alone, seconds)

    def _alone(self, thumb: Image, fine: Image, coarse: Image) -> Clarity:
        """By quantiles, since a burnt-in clock stays sharp however dirty the window is."""
        small = self._watched[2::4, 2::4]
        edges = quantile(np.abs(fine[::2, ::2][self._watched[::2, ::2]]), 0.97)
        shapes = quantile(np.abs(coarse[small]), 0.97)
        if edges < EDGELESS or quantile(thumb[small], 0.97) - quantile(thumb[small], 0.03) < FLAT:
            return "blind"
        if edges < SOFT and shapes > SHAPES and edges < HAZY * shapes:
            return "blind" if edges < SMEARED * shapes else "dirty"
        return "clean"

    def _against(self, clean: Image, now: Image, alone: Clarity, seconds: float) -> Clarity:
        marked = self._open & (clean[0] >= quantile(clean[0][self._open], 0.75))
        kept = now[0][marked] / (clean[0][marked] + 1e-5)
        if quantile(kept, 0.75) < BLIND and quantile(now[0][self._open], 0.9) < SOFT:
            return "blind"
        old, new = clean[1][self._open], now[1][self._open]
        same_view = old @ new > SAME_VIEW * np.sqrt((old @ old) * (new @ new))
        if not same_view and alone == "clean":  # the camera was moved, or the light is another
            self._clean, self._plain = now, False
            return alone
        memory_s = CLEARER_S if quantile(kept) > 1 else FORGET_S
        clean += (now - clean) * min(seconds / memory_s, 1)
        return "dirty" if quantile(kept, 0.4) < DIRTY else alone

"""What a change of exposure does to each level of brightness, so that it can be taken out.

A camera's response is no straight line: when it stops down, a white backboard falls far more than
a grey floor. So the change is fitted as a curve over the background's own brightness.
"""

from typing import Final

import cv2
import numpy as np

from weirwatch_edge.vision.preprocess import Image, quantile

KNOTS: Final = 8
STIFFNESS: Final = 0.003  # the cost of a bend, against a misfit in every sample
LEAST_RANGE: Final = 0.4  # of tone, over which the knots are spread
MISFITS: Final = (0.12, 0.05, 0.03)  # beyond which a sample counts for little, round by round
_BENDS: Final = np.diff(np.eye(KNOTS), 2, axis=0)
_SLOPES: Final = np.diff(np.eye(KNOTS), axis=0)
_PENALTY: Final = STIFFNESS * _BENDS.T @ _BENDS + 0.0003 * _SLOPES.T @ _SLOPES
_STEPS: Final = np.linspace(0, KNOTS - 1, 256)
_HATS: Final = np.maximum(1 - np.abs(_STEPS[:, None] - np.arange(KNOTS)), 0)


class ResponseCurve:
    """The change in tone, and in both hues, for each tone of the background."""

    def __init__(self) -> None:
        self._knots = np.zeros((KNOTS, 3))
        self.level = 0.0  # the change of the typical pixel; 0.1 is a tenth brighter

    @property
    def swing(self) -> float:
        """The largest change of tone at any level."""
        return float(np.abs(self._knots[:, 0]).max())

    @staticmethod
    def steps(background: Image) -> Image:
        """Each pixel's place on the curve, from 0 to 255."""
        sample = background[::4, ::4]
        high = float(sample.max())
        scale = 255 / max(high - quantile(sample, 0.005), LEAST_RANGE)
        return cv2.addWeighted(
            background, scale, background, 0, 255 - scale * high, dtype=cv2.CV_8U
        )

    def fit(self, steps: Image, tone: Image, hue: Image, weight: Image) -> None:
        """By iteratively reweighted least squares, in which a fish is an outlier.

        All four hold the same samples of the picture: their `steps`, their changes of `tone` and
        of `hue`, and the `weight` that each may have, from 0 to 1.
        """
        steps, tone, weight = steps.ravel(), tone.ravel(), weight.ravel()
        misfit = tone - (_HATS @ self._knots[:, 0])[steps]
        trusted = weight > 0.5 * weight.max()
        misfit -= quantile(misfit[trusted])
        for scale in MISFITS:
            share = weight / (1 + (misfit / scale) ** 2) ** 2
            share /= share.sum()
            normal = (_HATS.T * np.bincount(steps, share, 256)) @ _HATS + _PENALTY
            solver = np.linalg.solve(normal, _HATS.T)
            self._knots[:, 0] = solver @ np.bincount(steps, share * tone, 256)
            fitted = (_HATS @ self._knots[:, 0])[steps]
            misfit = tone - fitted
        for channel in (0, 1):
            sums = np.bincount(steps, share * hue[..., channel].ravel(), 256)
            self._knots[:, 1 + channel] = solver @ sums
        self.level = quantile(fitted)

    def tone(self, steps: Image) -> Image:
        return cv2.LUT(steps, (_HATS @ self._knots[:, 0]).astype(np.float32))

    def hue(self, steps: Image) -> Image:
        table = (_HATS @ self._knots[:, 1:]).astype(np.float32)
        return cv2.LUT(cv2.merge([steps, steps]), table[None])

    def fade(self, share: float) -> None:
        """The background has learnt this share of the change."""
        self._knots *= 1 - share
        self.level *= 1 - share

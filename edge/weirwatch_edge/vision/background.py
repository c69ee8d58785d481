"""The empty view, and how a frame differs from it once changes of light are taken out."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp
from typing import Final

import cv2
import numpy as np

from weirwatch_edge.vision.exposure import ResponseCurve
from weirwatch_edge.vision.preprocess import CELL, WHITE, Image, Preprocessed, quantile

SAMPLES: Final = 11  # frames whose median is the first background
LEARN_S: Final = 3.0
NOISE_S: Final = 4.0
LEAST_NOISE: Final = 0.004
HUE_WEIGHT: Final = 1.5
LIGHT_CELLS: Final = 2.5  # the scale below which a change is no longer put down to light
CURVE_ERROR: Final = 0.2  # the share of a change of exposure that the fit may leave behind
_WINDOW: Final = (7, 7)


@dataclass
class Difference:
    look: Preprocessed
    tone: Image  # signed; 0.1 is a tenth brighter than expected
    hue: Image
    size: Image  # of tone and hue together
    see_through: Image  # where the background's own texture still shows, as it does in a shadow
    light: float  # of the whole picture, against the background's
    slack: float  # how far the change of light may have been misjudged


def _median(images: Sequence[Image]) -> Image:
    """By a sorting network, which is many times quicker than NumPy along so short an axis."""
    rows = list(images)
    for turn in range(len(rows)):
        for at in range(turn % 2, len(rows) - 1, 2):
            pair = rows[at : at + 2]
            rows[at : at + 2] = np.minimum(*pair), np.maximum(*pair)
    return rows[len(rows) // 2]


def _detail(image: Image) -> Image:
    return cv2.subtract(image, cv2.blur(image, _WINDOW))


class Background:
    def __init__(self, looks: Sequence[Preprocessed], watched: Image) -> None:
        chosen = [
            looks[at] for at in np.unique(np.linspace(0, len(looks) - 1, SAMPLES).astype(int))
        ]
        tones = [look.tone - quantile(look.thumb - chosen[0].thumb) for look in chosen]
        self.tone, self._hue = _median(tones).copy(), _median([look.hue for look in chosen]).copy()
        spread = cv2.blur(_median([np.abs(tone - self.tone) for tone in tones]), (5, 5)) * 1.5
        # A fish that lingered would otherwise be learnt as noise.
        self.noise = np.clip(
            spread, LEAST_NOISE, max(2.5 * quantile(spread[::3, ::3]), LEAST_NOISE)
        )
        self._watched = watched
        self._grid = watched.shape[1] // CELL, watched.shape[0] // CELL
        self._open = self._coarse(watched.astype(np.float32)) > 0.9
        self._curve = ResponseCurve()

    def compare(self, look: Preprocessed, held: Image) -> Difference:
        """`held` is where fish last were; light is not measured there."""
        size = look.size
        change: Image = cv2.subtract(look.tone, self.tone)
        hue: Image = cv2.subtract(look.hue, self._hue)
        texture, steps = _detail(self.tone), self._curve.steps(self.tone)
        taken = cv2.dilate(self._coarse(held.astype(np.float32)), np.ones((3, 3), np.uint8)) > 0.05
        clear = self._watched[2::4, 2::4] & (1 - held[2::4, 2::4])
        if cv2.countNonZero(clear) > 0.15 * clear.size:
            self._curve.fit(steps[2::4, 2::4], change[2::4, 2::4], hue[1::2, 1::2], clear)
        change -= self._curve.tone(steps)
        hue -= self._curve.hue(np.ascontiguousarray(steps[::2, ::2]))
        rough = _detail(change)

        roughness = self._coarse(np.abs(rough)) + 0.001
        weight = np.minimum(1.5 * quantile(roughness) / roughness, 1) ** 4 * ~taken
        weight *= self._open
        coarse = self._coarse(change)
        weight /= 1 + ((coarse - _spread(coarse, weight)) / 0.05) ** 2
        light = cv2.resize(_spread(coarse, weight), size)
        # What is already white can get no brighter.
        tone = cv2.max(change - light, look.tone - WHITE)

        cast = _spread(self._coarse(hue), cv2.merge([weight, weight]))
        hue -= cv2.resize(cast, hue.shape[1::-1])
        tint = cv2.resize(cv2.magnitude(*cv2.split(hue)) * HUE_WEIGHT, size)
        shows = cv2.blur(rough * rough, _WINDOW) < 0.3 * cv2.blur(texture * texture, _WINDOW)
        magnitude = cv2.magnitude(tone, tint) * self._watched
        slack = CURVE_ERROR * self._curve.swing
        if slack > 0.03 and clear.any():
            slack = min(slack, 2.5 * quantile(magnitude[2::4, 2::4][clear.view(bool)], 0.93))
        return Difference(look, tone, hue, magnitude, shows, self._curve.level, slack)

    def _coarse(self, image: Image) -> Image:
        return cv2.resize(image, self._grid, interpolation=cv2.INTER_AREA)

    def learn(self, seen: Difference, held: Image, absorbed: Image, seconds: float) -> None:
        """Under a fish, only the light is followed. What is `absorbed` becomes background now."""
        rate, kept = 1 - exp(-seconds / LEARN_S), held & (1 - absorbed)
        # What passes too quickly to be held would otherwise leave a trail.
        limit = np.maximum(6 * self.noise, 0.06) * (1 - kept)
        unlearnt = seen.tone - cv2.max(cv2.min(seen.tone, limit), -limit)
        cv2.accumulateWeighted(seen.look.tone - unlearnt, self.tone, rate)
        half = np.ascontiguousarray(kept[::2, ::2])
        cv2.accumulateWeighted(seen.look.hue, self._hue, rate, 1 - half)
        self._curve.fade(rate)
        if absorbed.any():
            self.tone += seen.tone * absorbed
            self._hue += seen.hue * absorbed[::2, ::2, None]
        # Clipping lets flicker raise the noise in seconds, and a passing thing hardly at all.
        sample = cv2.min(seen.size, 3 * self.noise)
        cv2.accumulateWeighted(sample * 1.1, self.noise, 1 - exp(-seconds / NOISE_S), 1 - held)
        np.maximum(self.noise, LEAST_NOISE, out=self.noise)


def _spread(values: Image, weight: Image) -> Image:
    """A smooth surface through the cells that have weight, which falls to 0 far from any."""
    total, mass = (
        cv2.GaussianBlur(part, (0, 0), LIGHT_CELLS, borderType=cv2.BORDER_REPLICATE)
        for part in (values * weight, weight)
    )
    return cv2.divide(total, mass + 0.02)

"""Notices a picture in which no fish could be seen: dark, mud, or frozen."""

from typing import Final

import cv2
import numpy as np

from weirwatch_edge.vision.preprocess import Image, Preprocessed, quantile
from weirwatch_edge.vision.reader import Gap

DARK: Final = "the picture is too dark"
MUD: Final = "the picture shows nothing but mud or fog"
FROZEN: Final = "the picture is frozen"

CHECK_S: Final = 0.38
DARK_S: Final = 2.0
MUD_S: Final = 4.0
CLEAR_S: Final = 1.0  # of sound picture, to end a blind span
NEVER_LIVELY_TIMES: Final = 24  # as long, for a camera whose still picture has never shown noise
FEATURELESS: Final = 0.002
FADED: Final = 0.22  # of the detail that the view usually has
FORGET_S: Final = 14 * 86_400.0


class ViewQuality:
    """`usual` is the detail that this view has when the water is clear, if that is known."""

    def __init__(self, watched: Image, frozen_s: float, usual: float | None = None) -> None:
        self._watched, self._frozen_s, self.usual = watched[2::4, 2::4] > 0, frozen_s, usual
        self._checked = float("-inf")
        self._sample: Image | None = None
        self._lively = 0  # checks in a row at which the sensor's noise showed
        self._ever_changed = False
        self._detail = 0.0
        self._reason, self._since, self._until = "", 0.0, 0.0
        self._told = 0.0
        self.dirty = ""  # why the technician should clean the window, if so

    @property
    def span(self) -> Gap | None:
        """The blind span that is still open, if it has lasted long enough to be one."""
        frozen_s = self._frozen_s * (1 if self._lively >= 4 else NEVER_LIVELY_TIMES)
        least = {DARK: DARK_S, MUD: MUD_S, FROZEN: frozen_s}.get(self._reason)
        lasted = least is not None and self._until - self._since >= least
        return Gap(max(self._since, self._told), self._until, self._reason) if lasted else None

    def check(self, look: Preprocessed, fish_in_view: bool) -> Gap | None:
        """Returns a blind span when it has ended."""
        if look.time - self._checked < CHECK_S:
            return None
        seconds, self._checked = min(look.time - self._checked, 2.0), look.time
        reason = self.fault(look, fish_in_view, seconds)
        if reason == self._reason:
            self._until = look.time
        elif not self._reason or look.time - self._until > CLEAR_S:
            ended = self.span
            self._reason, self._since, self._until = reason, look.time, look.time
            return ended
        return None

    def take(self) -> Gap | None:
        """The part of an open span that has not been reported yet."""
        if span := self.span:
            self._told = span.end
        return span

    def saw_clearly(self) -> None:
        """A fish showed well, so a plain backboard is not to be taken for mud."""
        if self.usual is None:
            self.usual = self._detail
            self._reason = "" if self._reason == MUD else self._reason

    def finish(self, end: float) -> Gap | None:
        if self._reason and end - self._until < 2 * CLEAR_S:
            self._until = end
        if not self._ever_changed and self._reason == FROZEN:
            self._lively = 4
        return self.span

    def fault(self, look: Preprocessed, fish_in_view: bool, seconds: float) -> str:
        luma = look.frame.luma
        sample, before = (
            luma[:: luma.shape[0] // 40 + 1, :: luma.shape[1] // 40 + 1].copy(),
            self._sample,
        )
        self._sample = sample
        comparable = before is not None and before.shape == sample.shape
        changed = np.count_nonzero(sample != before) / sample.size if comparable else None
        self._ever_changed |= fish_in_view or bool(changed and changed > 0.3)
        if changed is not None and self._lively < 4:
            self._lively = self._lively + 1 if changed > 0.25 else 0
        if look.dark:
            return DARK
        if not fish_in_view and self._faded(look, seconds):
            return MUD
        return FROZEN if changed is not None and changed < 0.01 and not fish_in_view else ""

    def _faded(self, look: Preprocessed, seconds: float) -> bool:
        detail = np.abs(look.thumb - cv2.blur(look.thumb, (7, 7)))[self._watched]
        self._detail = quantile(detail, 0.9) if detail.size else 0.0
        if self.usual is None and self._detail > FEATURELESS * 2:
            self.usual = self._detail
        if self.usual is None:
            return True
        memory = 60.0 if self._detail > self.usual else FORGET_S
        self.usual += (self._detail - self.usual) * seconds / memory
        return self._detail < min(FADED * self.usual, FEATURELESS * 6)

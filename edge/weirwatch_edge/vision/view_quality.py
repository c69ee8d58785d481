"""Notices a picture in which no fish could be seen: dark, fouled, or frozen."""

from collections.abc import Mapping
from typing import Any, Final

import numpy as np

from weirwatch_edge.vision.fouling import Fouling
from weirwatch_edge.vision.preprocess import Image, Preprocessed
from weirwatch_edge.vision.reader import Gap

DARK: Final = "the picture is too dark"
MUD: Final = "the picture shows nothing but mud or fog"
FROZEN: Final = "the picture is frozen"
DIRTY: Final = "the picture is losing its detail: clean the window, unless the water is murky"

CHECK_S: Final = 0.38
DARK_S: Final = 2.0
MUD_S: Final = 4.0
CLEAR_S: Final = 1.0  # of sound picture, to end a blind span
NEVER_LIVELY_TIMES: Final = 24  # as long, for a camera whose still picture has never shown noise
DIRTY_S: Final = 60.0  # for which a window must look dirty, or clean again, unless it began so


class ViewQuality:
    """`watched` is 1 outside the masks. `memory` is what `fouling.memory()` gave for the camera."""

    def __init__(
        self, watched: Image, frozen_s: float, memory: Mapping[str, Any] | None = None
    ) -> None:
        self.fouling, self._frozen_s = Fouling(watched, memory), frozen_s
        self._first: float | None = None  # when the first frame was checked
        self._judged_s = self._dirt = 0.0  # the recent share of time in which it looked dirty
        self._checked = float("-inf")
        self._sample: Image | None = None
        self._lively = 0  # checks in a row at which the sensor's noise showed
        self._ever_changed = False
        self._reason, self._since, self._until = "", 0.0, 0.0
        self._told = 0.0

    @property
    def dirty(self) -> str:
        """Why the technician should come, while fish can still be counted. Mostly empty."""
        blind = self._reason == MUD and (self.span or self._since == self._first)
        return DIRTY if self._dirt > 0.6 and self._judged_s > 1 and not blind else ""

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
        seconds = 0.0 if self._first is None else min(look.time - self._checked, 2.0)
        self._checked = look.time
        self._first = look.time if self._first is None else self._first
        reason = self.fault(look, fish_in_view, seconds)
        if reason == self._reason:
            self._until = look.time
        elif {reason, self._reason} == {DARK, MUD} and not self.span:
            self._reason, self._until = reason, look.time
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
        if self.fouling.saw_clearly():
            self._reason, self._dirt = "" if self._reason == MUD else self._reason, 0.0

    def finish(self, end: float) -> Gap | None:
        if self._reason and end - self._until < 2 * CLEAR_S:
            self._until = end
        if not self._ever_changed and self._reason == FROZEN:
            self._lively = 4
        if self._reason in (DARK, MUD) and self._since == self._first and self._until == end:
            return Gap(max(self._since, self._told), end, self._reason)  # blind throughout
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
        if self._fouled(look, seconds, fish_in_view):
            return MUD
        return FROZEN if changed is not None and changed < 0.01 and not fish_in_view else ""

    def _fouled(self, look: Preprocessed, seconds: float, fish_in_view: bool) -> bool:
        clarity = self.fouling.judge(look, seconds, fish_in_view)
        if seconds and (clarity == "dirty" or not fish_in_view):
            self._judged_s += seconds
            self._dirt += (
                ((clarity != "clean") - self._dirt) * seconds / min(self._judged_s, DIRTY_S)
            )
        return clarity == "blind"

"""Gives a decoder's pictures times that only rise, and notes the spans that have no sound ones."""

from collections import deque
from math import inf
from statistics import median_low
from typing import Final, NamedTuple

import av

from weirwatch.triggered import FRAMES_MISSING
from weirwatch_edge.vision.frame import Frame

DAMAGED: Final = "the video is damaged"
CUT_SHORT: Final = "the file is cut short"

MAX_STEP_S: Final = 2.5  # between frames; a camera at night may slow to one a second
LEAST_PAUSE_S: Final = 0.9
PAUSE_STEPS: Final = 3  # a pause is this many times as long as the steps on both sides of it
MAX_JUMP_S: Final = 86_400.0  # a longer step is a wrong time stamp, and no gap
BACK_S: Final = 0.5  # a stamp further back than this is no jitter
JOIN_GAPS_S: Final = 0.5
KEY_FRAME_WAIT_S: Final = 10.0  # some cameras refresh by stripes, and never send one


class Gap(NamedTuple):
    """A span that was not watched, in seconds."""

    start: float
    end: float
    reason: str


class Timeline:
    """`rate` is the frames a second to expect, until the stamps show better."""

    def __init__(self, rate: float) -> None:
        self.gaps: list[Gap] = []
        self.step = 1 / rate  # the usual one between the latest frames
        self.first: float | None = None  # the time of the first sound frame
        self.last: float | None = None
        self._steps = deque([self.step], maxlen=5)
        self._offset: float | None = None
        self._held: tuple[av.VideoFrame, float] | None = None
        self._sound_until = 0.0
        self._ruined_until = -inf
        self._broken = self._suspect = False

    def damage(self, *, lasting: bool = False) -> None:
        """A picture was lost. If that is `lasting`, none is sound until the next key frame."""
        self._broken = self._suspect = True
        if lasting:
            self._ruined_until = self._expected + KEY_FRAME_WAIT_S

    def start_at(self, stamp: float, time: float = 0.0) -> None:
        """Reading begins at this stamp, which is `time` seconds into the file."""
        self._offset, self._sound_until = time - stamp, time

    @property
    def _expected(self) -> float:
        return self._sound_until if self.last is None else self.last + self.step

    def place(self, picture: av.VideoFrame, stamp: float | None) -> list[Frame]:
        """The frames that are ready. One whose stamp jumps waits to be borne out by the next."""
        frames = self._release(stamp)
        if stamp is None:
            return frames + self._frame(picture, self._expected)
        if self._offset is None:
            self._offset = self._expected - stamp
        step = stamp + self._offset - (self._expected if self.last is None else self.last)
        if -BACK_S < step < min(max(LEAST_PAUSE_S, PAUSE_STEPS * self.step), MAX_STEP_S):
            return frames + self._frame(picture, stamp + self._offset)
        self._held = picture, stamp
        return frames

    def _release(self, following: float | None) -> list[Frame]:
        if self._held is None or self._offset is None:
            return []
        (picture, stamp), self._held = self._held, None
        time, expected = stamp + self._offset, self._expected
        then = time if following is None else following + self._offset
        if then > expected - BACK_S and not expected <= time < then + BACK_S:
            return self._frame(picture, expected)  # one wrong stamp
        if not expected - BACK_S < time < expected + MAX_JUMP_S:
            self._offset = expected - stamp  # the recorder began its count again
            return self._frame(picture, expected)
        step = time - (expected if self.last is None else self.last)
        return self._frame(picture, time, step > min(PAUSE_STEPS * (then - time), MAX_STEP_S))

    def _frame(self, picture: av.VideoFrame, time: float, paused: bool = False) -> list[Frame]:
        before = self.last
        self.last = time = max(time, 0.0 if before is None else before + 0.001)
        if picture.is_corrupt:
            # A decoder patches a picture from the one before, which a key frame does not have.
            self.damage(lasting=picture.key_frame)
            return []
        if picture.key_frame:
            self._ruined_until, self._suspect = -inf, False
        if time < self._ruined_until:
            return []
        if self._broken or paused:
            start = max(min(self._sound_until, time - self.step), 0.0)
            self._lose(Gap(start, time, DAMAGED if self._broken else FRAMES_MISSING))
        elif before is not None:
            self._steps.append(time - before)
            self.step = median_low(self._steps)
        self.first = time if self.first is None else self.first
        self._broken, self._sound_until = False, time + self.step
        return [Frame(time, picture, turns=round(picture.rotation / 90), suspect=self._suspect)]

    def _lose(self, gap: Gap) -> None:
        last = self.gaps[-1] if self.gaps else None
        if last and last.reason == gap.reason and gap.start - last.end < JOIN_GAPS_S:
            gap = gap._replace(start=self.gaps.pop().start)
        if gap.end > gap.start:
            self.gaps.append(gap)

    def flush(self) -> list[Frame]:
        """The frame that still waits, at the end of a file."""
        return self._release(None)

    def close(self, promised: float) -> float:
        """Returns the true length in seconds, given the one that the file's header promised."""
        end = self._expected
        missing = promised - end
        cut_short = MAX_JUMP_S > missing > max(1.0, 2 * self.step)
        if cut_short or (self._broken and MAX_JUMP_S > missing > 0):
            end = promised
        if self._broken or cut_short:
            reason = CUT_SHORT if cut_short and self._ruined_until == -inf else DAMAGED
            self._lose(Gap(self._sound_until, max(end, self._sound_until + self.step), reason))
        return end

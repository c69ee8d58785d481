"""Gives each frame a time, from stamps that may be coarse, corrupt, stuck or absent."""

from collections.abc import Sequence
from statistics import median_low

import numpy as np

from weirwatch_edge.sonar.headers import FrameHeader

ASSUMED_RATE = 8.0
JUMP_S = 3.0  # more than whole-second stamps and a slow link explain


def _unevenness(stamps: Sequence[float | None]) -> float:
    """How much the steps of a clock vary: infinite if it does not run."""
    known = [stamp for stamp in stamps if stamp is not None]
    if len(known) < max(2, len(stamps) / 2) or known[-1] <= known[0]:
        return np.inf
    steps = np.diff(known)
    return float(np.abs(steps - np.median(steps)).mean())


class FrameClock:
    """Takes the date from the sonar's clock, and the pace from the steadier of the two clocks.

    Times are seconds since 1970 on the wall clock or, if not `dated`, since the first frame.
    """

    def __init__(
        self, first: dict[int, FrameHeader], master_rate: float | None, pc_in_utc: bool
    ) -> None:
        headers = list(first.values())
        sonar = _unevenness([header.sonar_time for header in headers])
        pc = _unevenness([header.pc_time for header in headers])
        offsets = [h.sonar_time - h.pc_time for h in headers if h.sonar_time and h.pc_time]
        self._by_pc = pc < sonar - 0.002 or not any(header.sonar_time for header in headers)
        self._offset = (float(np.median(offsets[:3])) if sonar < np.inf else 0.0) if offsets else 0
        self.pc_in_utc = pc_in_utc
        # How far this clock's times are ahead of the computer's, if that one runs or stands alone.
        alone = not any(header.sonar_time for header in headers)
        self.ahead_of_pc: float | None = None
        if self._by_pc and (alone or pc < np.inf):
            self.ahead_of_pc = self._offset
        elif offsets and np.ptp(offsets[:3]) <= JUMP_S and (pc < np.inf or np.ptp(offsets) < 1.5):
            self.ahead_of_pc = float(np.median(offsets[:3]))
        self.by_pc_alone = alone or (self._by_pc and sonar == np.inf)
        self._both_run = sonar < np.inf and pc < np.inf and bool(offsets)
        self.jumped = 0.0  # the most by which one clock has been seen to leave the other
        stamps = {i: stamp for i, h in first.items() if (stamp := self._stamp(h)) is not None}
        stated = next((header.rate for header in headers if header.rate), master_rate)
        measured = self._measure(stamps)
        self.dated = bool(stamps)
        self.assumed = not stated and not measured
        self.period = measured or 1 / (stated or ASSUMED_RATE)
        # A clock that shows the same time in the first and last of these frames is stuck.
        self._stuck = len(set(stamps.values())) == 1 and len(stamps) * self.period > 1.5
        origins = [stamp - index * self.period for index, stamp in stamps.items()][:3] or [0.0]
        self.origin = origins[0] if self._stuck else median_low(origins)  # of the first frame
        self._last = 0, self.origin

    @staticmethod
    def _measure(stamps: dict[int, float]) -> float | None:
        if len(stamps) < 2:
            return None
        frames, times = np.array(list(stamps)), np.array(list(stamps.values()))
        period = float(np.median(np.diff(times) / np.diff(frames)))
        if period <= 0:  # whole seconds: measure from tick to tick
            ticks = np.flatnonzero(np.diff(times)) + 1
            if len(ticks) < 2:
                return None
            period = float(np.median(np.diff(times[ticks]) / np.diff(frames[ticks])))
        return period if 0.01 <= period <= 10 else None

    def _stamp(self, header: FrameHeader | None) -> float | None:
        if header is None:
            return None
        if self._by_pc:
            return header.pc_time and header.pc_time + self._offset
        return header.sonar_time

    def _checked(self, header: FrameHeader | None, expected: float) -> float | None:
        """The frame's stamp, less any jump that only one clock made. A pause moves both."""
        stamp = self._stamp(header)
        if not (self._both_run and header and header.sonar_time and header.pc_time and stamp):
            return stamp
        apart = header.sonar_time - header.pc_time - self._offset
        if abs(apart) <= JUMP_S:
            return stamp
        self.jumped = max(self.jumped, abs(apart))
        other = stamp + apart if self._by_pc else stamp - apart
        return min(stamp, other, key=lambda time: abs(time - expected))

    def time(self, index: int, header: FrameHeader | None, following: FrameHeader | None) -> float:
        """The time of a frame. Call it in order of frames, starting at any."""
        last_index, last = self._last
        expected = last + (index - last_index) * self.period
        stamp = None if self._stuck else self._checked(header, expected)
        time = expected
        if stamp is not None and abs(stamp - expected) <= 2:
            if stamp > last + self.period / 10 or index <= last_index:
                time = stamp
            elif stamp < last - 1:  # more than a coarse clock explains: let it catch up
                time = (last + expected) / 2
        elif stamp is not None:
            # A pause, or a clock that was set, moves the next frame too. A corrupt stamp does not.
            after = self._checked(following, expected)
            if after and after != stamp and abs(after - stamp) < abs(after - expected):
                time = stamp
        self._last = index, time
        return time

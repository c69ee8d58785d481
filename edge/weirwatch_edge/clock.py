"""The station's time, on computers whose clocks jump, or restart in 1970.

Time advances with a steady timer, and follows the system clock only while that is believable.
The server is the referee: once it has answered, a jump of the system clock is ignored.
"""

import sys
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Final

EARLIEST: Final = datetime(2025, 1, 1, tzinfo=UTC).timestamp()  # before this software existed
LATEST: Final = datetime(2100, 1, 1, tzinfo=UTC).timestamp()
JUMP_S: Final = 30.0
RECENT_S: Final = 600.0


def steady_seconds() -> float:
    """Seconds that never jump. Linux's ordinary timer stops while the computer sleeps."""
    if sys.platform == "linux" and hasattr(time, "CLOCK_BOOTTIME"):
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


class StationClock:
    def __init__(
        self,
        last_known: float = EARLIEST,
        system: Callable[[], float] = time.time,
        steady: Callable[[], float] = steady_seconds,
    ) -> None:
        self._system, self.steady = system, steady
        self._lock = threading.RLock()
        self._system_anchor = system() - steady()
        self.is_set = EARLIEST <= system() < LATEST
        self._anchor = self._system_anchor if self.is_set else last_known - steady()
        self.confirmed = self.has_stepped = False
        self.stepped = 0.0  # the sum of all steps, which tells one stretch of time from another
        self._last_step = (0.0, -RECENT_S)  # its size, and when
        self._news: list[str] = []
        if not self.is_set:
            self._news.append(
                "The computer's clock is not set. Times go on from the last one known, and are "
                "corrected when the clock is set or the server answers. Check the clock's battery."
            )

    def now(self) -> datetime:
        return self.read()[0]

    def read(self) -> tuple[datetime, float]:
        """The time, and the value of `stepped` that goes with it."""
        with self._lock:
            steady, system = self.steady(), self._system()
            while abs(self.steady() - steady) > 1:  # it slept between the two, which is no jump
                steady, system = self.steady(), self._system()
            self._follow_system(system, steady)
            return datetime.fromtimestamp(self._anchor + steady, UTC), self.stepped

    def _follow_system(self, system: float, steady: float) -> None:
        moved = system - steady - self._system_anchor
        self._system_anchor += moved
        if abs(moved) < JUMP_S:
            self._anchor += moved
        elif self.confirmed or not EARLIEST <= system < LATEST:
            self._news.append(f"The computer's clock jumped by {moved:+,.0f} s. That was ignored.")
        else:
            self._step(self._system_anchor - self._anchor, "the computer's clock was changed")

    def hear_server(self, server_time: datetime, round_trip_s: float) -> None:
        with self._lock:
            error = (server_time - self.now()).total_seconds() + round_trip_s / 2
            if abs(error) > JUMP_S + round_trip_s or not self.is_set:
                self._step(error, "it differed from the server's")
            self.confirmed = True

    def _step(self, seconds: float, why: str) -> None:
        self._anchor += seconds
        self.stepped += seconds
        self.is_set = self.has_stepped = True
        self._last_step = (seconds, self.steady())
        self._news.append(f"The station's time was moved by {seconds:+,.0f} s: {why}.")

    def system_correction(self) -> float:
        """The seconds to add to the computer's own clock, to get the station's time."""
        with self._lock:
            return self._anchor - self._system_anchor

    def stepped_at(self, moment: datetime) -> float:
        """`stepped` as it was when a recent time was read: a fish may be in view across a step."""
        with self._lock:
            age = (self.now() - moment).total_seconds()
            size, when = self._last_step
            before = self.steady() - when < RECENT_S and abs(age - size) < abs(age)
            return self.stepped - size if before else self.stepped

    def news(self) -> list[str]:
        """What the technician has not yet been told."""
        with self._lock:
            news, self._news = self._news, []
            return news

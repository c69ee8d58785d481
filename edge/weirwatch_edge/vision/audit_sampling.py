"""Draws the footage with no count that readers will see, each piece with a known chance."""

from collections import deque
from dataclasses import dataclass
from typing import Final

from weirwatch.wire import derive_id

SLOT_S: Final = 10
DOUBTS_AN_HOUR: Final = 20  # beyond which they are thinned


def drawn(chance: float, *name: object) -> bool:
    """At random, but the same each time that one recording is read."""
    return int(derive_id("draw", *name)[:12], 16) < chance * 16**12


@dataclass
class Slot:
    start: float
    end: float


class QuietSample:
    """Each slot of the clock is drawn before it begins, so what it holds cannot sway the draw."""

    def __init__(self, chance: float, device: str) -> None:
        self.chance, self._device = chance, device
        self._number: int | None = None
        self._slots: list[Slot] = []
        self.open: Slot | None = None

    def advance(self, time: float, clock: float) -> None:
        """`clock` is the frame's time in seconds since 1970."""
        if (number := int(clock // SLOT_S)) != self._number:
            self._number, self.open = number, None
            if drawn(self.chance, self._device, number):
                self.open = Slot(time, time)
                self._slots.append(self.open)
        if self.open:
            self.open.end = time

    def spoil(self, start: float, end: float) -> None:
        """Another clip shows this span, or the camera was blind in it."""
        self._slots = [slot for slot in self._slots if slot.end < start or slot.start > end]

    def take(self, settled: float) -> list[Slot]:
        """The quiet slots that ended before a time up to which every track has been judged."""
        done = [slot for slot in self._slots if slot.end < settled]
        self._slots = self._slots[len(done) :]
        return done


class DoubtSample:
    """A day of drifting leaves must not fill the link."""

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=10_000)

    def chance(self, time: float) -> float:
        while self._times and self._times[0] < time - 3600:
            self._times.popleft()
        self._times.append(time)
        return min(1.0, DOUBTS_AN_HOUR / len(self._times))

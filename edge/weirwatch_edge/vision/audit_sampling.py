"""Draws the footage with no count that readers will see. Video and sonar share the one rule.

Each clip has a known inclusion probability, by which the fish found in it are scaled up.
"""

from collections import deque
from dataclasses import dataclass
from math import inf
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
    """Each slot of the clock is drawn before it begins, so what it holds cannot sway the draw.

    A slot that is only partly recorded, or partly outside `span` (in seconds), keeps that part.
    """

    def __init__(self, chance: float, device: str, span: tuple[float, float] = (-inf, inf)) -> None:
        self.chance, self._device, self._span = chance, device, span
        self._number: int | None = None
        self._slots: list[Slot] = []
        self.open: Slot | None = None

    @property
    def since(self) -> float:
        """The start of the earliest slot that has yet to be taken."""
        return self._slots[0].start if self._slots else inf

    def advance(self, time: float, clock: float) -> None:
        """`clock` is the frame's time in seconds since 1970."""
        if not self._span[0] <= time < self._span[1]:
            self.interrupt()
        elif (number := int(clock // SLOT_S)) != self._number:
            self._number, self.open = number, None
            if drawn(self.chance, self._device, number):
                self.open = Slot(time, time)
                self._slots.append(self.open)
        if self.open:
            self.open.end = time

    def interrupt(self) -> None:
        """The frames have stopped, so the open slot ends here."""
        self._number = self.open = None

    def spoil(self, start: float, end: float) -> None:
        """Another clip shows this span, or the device was blind in it."""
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
        """The inclusion probability of a doubtful track at this time, in seconds on any clock."""
        while self._times and abs(time - self._times[0]) > 3600:
            self._times.popleft()
        self._times.append(time)
        return min(1.0, DOUBTS_AN_HOUR / len(self._times))

"""Where a box will be, along one axis. Errors scale with the box, so any size of fish is alike."""

from math import log, sqrt
from typing import Final

from weirwatch_edge.vision.tracks import RIM

EDGE_ERROR: Final = 0.07  # of the box's size
SIZE_ERROR: Final = 0.15
JERK: Final = 0.6  # of a step: recorders repeat and drop frames
SMALLEST: Final = 0.03  # a smaller box is placed no better than one of this size
AGILITY: Final = 1.2  # box sizes a second by which speed wanders in a second


class Axis:
    """A constant-speed Kalman filter for two edges, either of which may be out of the picture."""

    __slots__ = ("_both", "_jerk", "_place", "_speed", "high", "low", "reach", "speed")

    def __init__(self, low: float, high: float, speed_error: float) -> None:
        self.low, self.high, self.speed = low, high, 0.0
        self.reach = max(high - low, SMALLEST)
        self._jerk = 0.0
        # Variances of place and of speed, and their covariance.
        self._place, self._speed, self._both = self._noise(), speed_error**2, 0.0

    def _noise(self) -> float:
        return (EDGE_ERROR * self.reach) ** 2 + self._jerk**2

    @property
    def error(self) -> float:
        """The standard error of the next measured edge."""
        return sqrt(self._place + self._noise())

    def advance(self, seconds: float) -> None:
        self._shift(self.speed * seconds)
        self._jerk = JERK * abs(self.speed) * min(seconds, 0.1)
        wander = ((AGILITY * self.reach) ** 2 + (0.6 * self.speed) ** 2) * seconds
        self._place += seconds * (2 * self._both + seconds * (self._speed + wander / 3))
        self._both += seconds * (self._speed + wander / 2)
        self._speed += wander

    def _shift(self, step: float) -> None:
        if self.low > RIM:
            self.low = min(max(self.low + step, 0.0), 1.0)
        if self.high < 1 - RIM:
            self.high = min(max(self.high + step, 0.0), 1.0)
        self.high = max(self.high, self.low)

    def gap(self, low: float, high: float) -> float:
        """The clear space between this span and another, in standard errors."""
        return max(low - self.high, self.low - high, 0.0) / self.error

    def cost(self, low: float, high: float) -> float:
        """A negative log-likelihood with heavy tails, since an outline often loses one end."""
        error, size, expected = self.error, max(high - low, SMALLEST), self.high - self.low
        at_low, at_high = low - self.low, high - self.high
        low_free, high_free = min(low, self.low) > RIM, max(high, self.high) < 1 - RIM
        if low_free and high_free:
            shift, slack = (at_low + at_high) / 2, 0.0
        else:  # how much of it shows depends on where it is
            either = max(at_low, at_high, key=abs)
            shift, slack = at_low if low_free else at_high if high_free else either, error
        growth = (size - max(expected, SMALLEST)) / (SIZE_ERROR * min(size, self.reach) + slack)
        misfit = 4.5 * log(1 + (shift / error) ** 2 / 8) + 2 * log(1 + growth**2 / 3)
        return misfit + log(error / size)

    def measure(self, low: float, high: float) -> None:
        low_free, high_free = min(low, self.low) > RIM, max(high, self.high) < 1 - RIM
        at_low, at_high = low - self.low, high - self.high
        if low_free and high_free:
            # What only one edge shows is a change of outline, and no movement.
            lesser = min(at_low, at_high, key=abs) if at_low * at_high > 0 else 0.0
            self._correct(
                lesser + min(max((at_low + at_high) / 2 - lesser, -self.error), self.error)
            )
        elif low_free or high_free:
            self._correct(at_low if low_free else at_high)
        else:
            self._place = min(self._place, self._noise())
        self.low, self.high = low, high
        self.reach = max(high - low, 0.9 * self.reach, SMALLEST)

    def follow(self, low: float, high: float, owns_low: bool, owns_high: bool) -> None:
        """Stay within a span that several fish share, moving with the edges that are this one's."""
        steps = []
        if low > RIM and self.low > RIM and (owns_low or self.low < low):
            steps.append(low - self.low)
        if high < 1 - RIM and self.high < 1 - RIM and (owns_high or self.high > high):
            steps.append(high - self.high)
        if steps:
            step = sum(steps) / len(steps)
            self._correct(step)
            self._shift(step)
        else:
            self._place = min(self._place, (high - low) ** 2 / 16)
        self.low = low if owns_low and low <= RIM else min(max(self.low, low), high)
        self.high = high if owns_high and high >= 1 - RIM else max(min(self.high, high), self.low)

    def _correct(self, surprise: float) -> None:
        total = self._place + self._noise()
        limit = 3 * sqrt(total)
        self.speed += self._both / total * min(max(surprise, -limit), limit)
        kept = self._noise() / total
        self._speed = max(self._speed - self._both**2 / total, 0.0)
        self._place, self._both = self._place * kept, self._both * kept

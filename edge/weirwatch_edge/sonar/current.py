"""Tells drifting debris from small fish by the current, which other specks reveal."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from weirwatch_edge.sonar.detect import Target

MEMORY_S = 60.0
FASTEST_M_S = 4.0


class Current:
    """Remembers how fast specks moved across the beams from one frame to the next."""

    def __init__(self, speck_m: float) -> None:
        self._speck_m = speck_m
        self._steps: deque[tuple[float, float, float]] = deque(maxlen=3000)  # time, range, speed
        self._last: tuple[float, list[Target]] = (0.0, [])

    def add(self, time: float, targets: Sequence[Target]) -> None:
        specks = [target for target in targets if target.length < self._speck_m]
        (then, earlier), self._last = self._last, (time, specks)
        if not 0 < time - then < 1:
            return
        for speck in specks:
            for before in earlier:
                if abs(speck.y - before.y) < 0.05:
                    speed = (speck.x - before.x) / (time - then)
                    if abs(speed) < FASTEST_M_S:
                        self._steps.append((time, speck.range, speed))

    def carries(self, time: float, distance: float, speed: float, factor: float) -> bool:
        """Whether specks at several other ranges lately moved within a factor of this speed."""
        if not self._steps or abs(speed) < 0.1:
            return False
        times, ranges, speeds = np.array(self._steps).T
        others = (times > time - MEMORY_S) & (np.abs(ranges - distance) > 0.15)
        ratios = speeds / speed
        near = others & (np.abs(ratios) > 1 / factor) & (np.abs(ratios) < factor)
        alike = near & (ratios > 0)
        # Specks of noise pair up by chance as often one way as the other.
        chance = np.count_nonzero(near & ~alike)
        lanes = np.count_nonzero(np.bincount((ranges[alike] / 0.25).astype(int)) >= 2)
        return bool(lanes >= 3 and np.count_nonzero(alike) >= 8 + 2 * chance)

"""Where each sample of a frame lies in the water.

Everything here is in viewing order: the sonar at the bottom, row 0 nearest to it, and column 0
the left-most beam. x runs to the right and y away from the sonar.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

Echo = NDArray[np.uint8]  # (samples, beams)
Floats = NDArray[np.float64]

# Beam centres in degrees, as cubics (constant first) in u, which runs from -1 at the first stored
# beam to +1 at the last. They are fits to the tables of Sound Metrics' ARIS file SDK.
_ARIS_STANDARD = {
    48: (0.0, 15.879, 0.0, -2.384),
    96: (0.002, 16.135, 0.069, -2.404),
    64: (0.0, 15.024, 0.0, -0.128),
    128: (0.0, 15.145, 0.004, -0.125),
}
_ARIS_TELEPHOTO = {48: (0.0, 7.522, 0.0, -0.179), 96: (0.0, 7.603, 0.0, -0.180)}
# DIDSON's lens is published the other way round: the beam's index as a cubic in its angle.
_DIDSON = {
    48: (24.0976, 1.3351, -0.0036, 0.0015),
    96: tuple(1.012 * term for term in (48.04, 2.6829, -0.0055, 0.0030)),
}
BEAM_COUNTS = frozenset(_ARIS_STANDARD)


@lru_cache
def aris_angles(beams: int, telephoto: bool) -> tuple[float, ...]:
    cubic = (telephoto and _ARIS_TELEPHOTO.get(beams)) or _ARIS_STANDARD[beams]
    stored = np.polynomial.polynomial.polyval(np.linspace(-1, 1, beams), cubic)
    # The first stored beam is the right-most, though the tables give it a negative angle.
    return tuple((-stored[::-1]).tolist())


@lru_cache
def didson_angles(beams: int, large_lens: bool = False) -> tuple[float, ...]:
    if large_lens:  # which halves the width of each beam
        return tuple(angle / 2 for angle in didson_angles(beams))
    if beams not in _DIDSON:
        return tuple(np.linspace(-14.4, 14.4, beams).tolist())
    degrees = np.linspace(-16, 16, 641)
    index = np.polynomial.polynomial.polyval(degrees, _DIDSON[beams])
    return tuple(np.interp(np.arange(beams), index, degrees).tolist())


@dataclass(frozen=True)
class Geometry:
    degrees: tuple[float, ...]  # beam centres, left to right
    start: float  # metres to the near edge of the first sample
    length: float
    samples: int
    measured: bool = True  # False where the metres are assumed, as for a fan video with no scale

    @property
    def beams(self) -> int:
        return len(self.degrees)

    @property
    def end(self) -> float:
        return self.start + self.length

    @property
    def step(self) -> float:
        return self.length / self.samples

    @cached_property
    def angles(self) -> Floats:
        return np.radians(self.degrees)

    @cached_property
    def edges(self) -> Floats:
        """The angles between beams, and at both sides of the fan."""
        angles = self.angles
        between = (angles[1:] + angles[:-1]) / 2
        return np.hstack([2 * angles[0] - between[0], between, 2 * angles[-1] - between[-1]])

    @cached_property
    def ranges(self) -> Floats:
        return self.start + (np.arange(self.samples, dtype=np.float64) + 0.5) * self.step

    @property
    def half_angle(self) -> float:
        return float(max(-self.edges[0], self.edges[-1]))

    def resembles(self, other: "Geometry") -> bool:
        """An ARIS's window creeps from frame to frame, with the speed of sound."""
        moved = max(abs(self.start - other.start), abs(self.end - other.end))
        alike = (self.samples, self.measured) == (other.samples, other.measured)
        return alike and self.degrees == other.degrees and moved < 0.01 * self.end

    def metres(self) -> tuple[Floats, Floats]:
        """x and y of every sample."""
        ranges = self.ranges[:, None]
        return ranges * np.sin(self.angles), ranges * np.cos(self.angles)

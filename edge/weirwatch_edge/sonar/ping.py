"""One frame of sonar, from whichever kind of file."""

from dataclasses import dataclass

from weirwatch_edge.sonar.geometry import Echo, Geometry


@dataclass(frozen=True)
class Ping:
    index: int  # of the frame in its file
    time: float  # seconds
    echo: Echo  # in viewing order
    geometry: Geometry
    transmitting: bool = True


@dataclass(frozen=True)
class Unreadable:
    """Stands where a frame should be."""

    index: int
    time: float
    reason: str

"""Boxes and tracks. Places are shares of the picture from its top left; times are seconds."""

from dataclasses import dataclass, field
from typing import Final, Generic, NamedTuple, TypeVar

T = TypeVar("T")

RIM: Final = 0.004  # an edge this near the picture's own may really lie beyond it
MAX_SIGHTINGS: Final = 2000


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def area(self) -> float:
        return self.width * self.height

    @property
    def centre(self) -> tuple[float, float]:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    @property
    def whole(self) -> bool:
        """Clear of the picture's edges."""
        return min(self.left, self.top) > RIM and max(self.right, self.bottom) < 1 - RIM

    def common(self, other: "Box") -> float:
        """The area that lies in both."""
        width = min(self.right, other.right) - max(self.left, other.left)
        height = min(self.bottom, other.bottom) - max(self.top, other.top)
        return width * height if width > 0 and height > 0 else 0.0

    def distance(self, other: "Box") -> float:
        """The clear space between them, along the axis on which it is wider."""
        across = max(other.left - self.right, self.left - other.right)
        return max(across, other.top - self.bottom, self.top - other.bottom, 0.0)

    def share_in(self, other: "Box") -> float:
        common = self.common(other)
        return common and common / self.area

    def likeness(self, other: "Box") -> float:
        """Intersection over union."""
        common = self.common(other)
        return common and common / (self.area + other.area - common)

    def joined(self, other: "Box") -> "Box":
        left, top = min(self.left, other.left), min(self.top, other.top)
        return Box(left, top, max(self.right, other.right), max(self.bottom, other.bottom))


@dataclass(frozen=True, slots=True)
class Detection(Generic[T]):
    box: Box
    note: T  # the detector's own measurements, which the tracker only carries


@dataclass(frozen=True, slots=True)
class Sighting(Generic[T]):
    time: float
    box: Box
    note: T
    shared: bool = False  # one detection covered several fish, so the box is an estimate


@dataclass(eq=False)
class Track(Generic[T]):
    number: int
    sightings: list[Sighting[T]] = field(default_factory=list)
    parts: list[int] = field(init=False)  # its own number, and those of tracks joined to it

    def __post_init__(self) -> None:
        self.parts = [self.number]

    @property
    def start(self) -> float:
        return self.sightings[0].time

    @property
    def end(self) -> float:
        return self.sightings[-1].time

    @property
    def alone(self) -> list[Sighting[T]]:
        """The sightings whose notes describe this fish only."""
        return [sighting for sighting in self.sightings if not sighting.shared]

    def add(self, sighting: Sighting[T]) -> None:
        """A fish may hold for hours, so the middle of a long track is thinned."""
        self.sightings.append(sighting)
        if len(self.sightings) > MAX_SIGHTINGS:
            del self.sightings[MAX_SIGHTINGS // 8 : -MAX_SIGHTINGS // 8 : 2]

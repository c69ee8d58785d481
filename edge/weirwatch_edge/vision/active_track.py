"""One open track: where its fish should be now, and how far its record can be trusted."""

from dataclasses import replace
from statistics import median
from typing import Final, Generic

from weirwatch_edge.vision.kalman import Axis
from weirwatch_edge.vision.tracks import Box, Detection, Sighting, T, Track

MAX_GAP: Final = 2.5  # standard errors between a predicted box and a detection
MAX_LEAP: Final = 0.15  # the same for a lost fish, in shares, however uncertain its place has grown
MAX_COST: Final = 18.0
MAX_DOUBTS: Final = 2
SOLID_SIGHTINGS: Final = 4
SOLID_S: Final = 0.25
END_ZONE: Final = 0.22
MOST_SHRINKAGE: Final = 0.16  # of its area from one sighting to the next, and so of growth
PEER_AREA: Final = 0.25  # a smaller share of another's area is a piece of it, or debris


def _agree(one: tuple[float, float], other: tuple[float, float]) -> bool:
    return one[0] * other[0] + one[1] * other[1] > 0


def _travel(first: Box, last: Box) -> tuple[float, float]:
    return last.centre[0] - first.centre[0], last.centre[1] - first.centre[1]


class ActiveTrack(Generic[T]):
    def __init__(
        self, number: int, time: float, detection: Detection[T], speed: tuple[float, float]
    ) -> None:
        box = detection.box
        self.track: Track[T] = Track(number, [Sighting(time, box, detection.note)])
        self.x = Axis(box.left, box.right, speed[0])
        self.y = Axis(box.top, box.bottom, speed[1])
        self.box = box
        self.missed = 0  # frames in a row
        self._alone, self._area = 1, box.area
        self._past: list[Sighting[T]] = []
        self._parent_area = 0.0
        self._course = (0.0, 0.0)  # when it was last alone
        self._peer = True
        self._doubts = 0
        self._least_showing = 1.0
        self._showed = time

    def part_from(self, parent: "ActiveTrack[T]") -> None:
        """It came out of another's box, so the two may have entered as one."""
        self._past = [s for s in parent.track.sightings if s.time < self.track.start]
        self._parent_area = min(parent.box.area, parent._area)
        self.x.speed, self.y.speed = parent.x.speed, parent.y.speed

    @property
    def solid(self) -> bool:
        """Seen alone for long enough to be a thing of its own."""
        return self._alone >= SOLID_SIGHTINGS and self.track.end - self.track.start >= SOLID_S

    @property
    def established(self) -> bool:
        return self.solid or (self._alone >= 2 and not self._past)

    def advance(self, seconds: float) -> None:
        self.x.advance(seconds)
        self.y.advance(seconds)
        self.missed += 1
        self._moved()

    def _moved(self) -> None:
        self.box = Box(self.x.low, self.y.low, self.x.high, self.y.high)

    def cost(self, box: Box) -> float | None:
        """How unlikely it is that this detection is its fish. None is out of the question."""
        if self.x.gap(box.left, box.right) > MAX_GAP or self.y.gap(box.top, box.bottom) > MAX_GAP:
            return None
        if self.missed > 2 and self.box.distance(box) > MAX_LEAP:
            return None
        if self.solid and box.area < MOST_SHRINKAGE * self.box.area:
            return None
        if (
            self.solid
            and self.box.whole
            and box.area * MOST_SHRINKAGE > max(self._area, self.box.area)
        ):
            return None
        cost = self.x.cost(box.left, box.right) + self.y.cost(box.top, box.bottom)
        if cost > MAX_COST and (self.missed > 2 or self.box.likeness(box) < 0.15):
            return None
        leaving = not self.box.whole and self.box.area < 0.35 * self._area
        return cost + (0 if self.solid else 2) + min(self.missed - 1, 3) + 3 * leaving

    def see(self, time: float, detection: Detection[T]) -> None:
        box = detection.box
        # A sudden change of size may be another fish, seen while this one was missed.
        steady = not self.solid or 0.5 * self.box.area < box.area < 2 * self.box.area
        self._doubts = 0 if steady or self._doubts == MAX_DOUBTS else self._doubts + 1
        if not self._doubts:
            self.x.measure(box.left, box.right)
            self.y.measure(box.top, box.bottom)
        self._alone += 1
        self._area += (box.area - self._area) / min(self._alone, 20)
        self._course, self._peer, self._showed = (self.x.speed, self.y.speed), True, time
        self.missed, self.box = 0, box
        self.track.add(Sighting(time, box, detection.note))

    def share(self, time: float, detection: Detection[T], own: Box, others: Box) -> None:
        """The detection holds this fish, predicted at `own`, and others predicted at `others`."""
        box = detection.box
        self.x.follow(box.left, box.right, own.left <= others.left, own.right >= others.right)
        self.y.follow(box.top, box.bottom, own.top <= others.top, own.bottom >= others.bottom)
        if not self.track.sightings[-1].shared:
            self._peer = self.solid and own.area > PEER_AREA * others.area
        if own.share_in(others) < 0.9:
            self._showed = time
        self.missed = 0
        self._moved()
        self.track.add(Sighting(time, self.box, detection.note, shared=True))

    def turns_at_end(self, box: Box, axis: int) -> bool:
        """Whether, having crossed to an end of the picture and all but left, it comes back in.

        It may as well be something else that is entering there.
        """
        first, last = self.track.sightings[0].box, self.track.sightings[-1].box
        leftward = last.centre[axis] < first.centre[axis]

        def showing(box: Box) -> float:
            return box[axis + 2] if leftward else 1 - box[axis]

        if showing(first) - showing(last) > END_ZONE:
            self._least_showing = min(self._least_showing, showing(last))
        return self._least_showing < END_ZONE and showing(box) > self._least_showing + 0.08

    def hidden_s(self, time: float) -> float:
        """For how long nothing of it has shown, alone or at the edge of a shared detection."""
        return time - self._showed

    def conclude(self, time: float, patience_s: float) -> Track[T]:
        """Keep the parts that were inferred, at either end, only where the evidence bears them."""
        sightings = self.track.sightings
        last = max(at for at, sighting in enumerate(sightings) if not sighting.shared)
        kept_on = _agree(self._course, _travel(sightings[last].box, sightings[-1].box))
        buried = self.missed == 0 and self.hidden_s(time) > patience_s
        if not self._peer or not kept_on or buried:
            del sightings[last + 1 :]
        area = max(self._area, median(sighting.box.area for sighting in sightings[:3]))
        if self._past and self.solid and area > 0.8 * PEER_AREA * self._parent_area:
            before = _travel(self._past[0].box, self._past[-1].box)
            if _agree(before, _travel(sightings[0].box, sightings[-1].box)):
                sightings[:0] = [replace(sighting, shared=True) for sighting in self._past]
        return self.track

"""Boxes and times in, finished tracks out. It knows no detector, no picture and no clock."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import count
from typing import Generic

from weirwatch_edge.vision.kalman import Axis
from weirwatch_edge.vision.tracks import Box, Detection, Sighting, T, Track


@dataclass(frozen=True)
class TrackerSettings:
    patience_s: float = 2.0  # for a fish that is lost in open water
    speed: tuple[float, float] = (0.8, 0.25)  # usual, in shares a second: across, and down
    min_sightings: int = 3
    merges: bool = True  # whether fish that touch may come as one detection


class _Follower(Generic[T]):
    def __init__(self, track: Track[T], box: Box, settings: TrackerSettings) -> None:
        self.track = track
        self.x = Axis(box.left, box.right, 0.0, settings.speed[0])
        self.y = Axis(box.top, box.bottom, 0.0, settings.speed[1])

    @property
    def box(self) -> Box:
        return Box(self.x.low, self.y.low, self.x.high, self.y.high)

    def cost(self, box: Box) -> float | None:
        if self.x.gap(box.left, box.right) > 2.5 or self.y.gap(box.top, box.bottom) > 2.5:
            return None
        return self.x.cost(box.left, box.right) + self.y.cost(box.top, box.bottom)


class Tracker(Generic[T]):
    def __init__(self, settings: TrackerSettings | None = None) -> None:
        self._settings = settings or TrackerSettings()
        self._followers: list[_Follower[T]] = []
        self._numbers = count(1)
        self._time = 0.0

    @property
    def active(self) -> list[Track[T]]:
        return [follower.track for follower in self._followers]

    def update(self, time: float, detections: Sequence[Detection[T]]) -> list[Track[T]]:
        """Call for every frame, even an empty one. Returns the tracks that have now finished."""
        seconds, self._time = max(time - self._time, 0.0), time
        for follower in self._followers:
            follower.x.advance(seconds)
            follower.y.advance(seconds)
        costs = sorted(
            (cost, at, index)
            for at, follower in enumerate(self._followers)
            for index, detection in enumerate(detections)
            if (cost := follower.cost(detection.box)) is not None and cost < 16
        )
        free = dict(enumerate(self._followers))
        groups: dict[int, list[_Follower[T]]] = {}
        for _, at, index in costs:
            if at in free and index not in groups:
                groups[index] = [free.pop(at)]
        for follower in free.values() if self._settings.merges else ():
            for index, group in groups.items():
                box, known = detections[index].box, reduce(Box.joined, (f.box for f in group))
                fuller = known.joined(follower.box).likeness(box) > known.likeness(box) + 0.05
                if follower.box.share_in(box) > 0.6 and fuller:
                    group.append(follower)
                    break
        for index, detection in enumerate(detections):
            box = detection.box
            if index not in groups:
                groups[index] = [_Follower(Track(next(self._numbers)), box, self._settings)]
                self._followers += groups[index]
            group = groups[index]
            known = reduce(Box.joined, (f.box for f in group))
            for f in group:
                if len(group) > 1:
                    f.x.follow(box.left, box.right, f.x.low == known.left, f.x.high == known.right)
                    f.y.follow(box.top, box.bottom, f.y.low == known.top, f.y.high == known.bottom)
                elif f.track.sightings:
                    f.x.measure(box.left, box.right)
                    f.y.measure(box.top, box.bottom)
                f.track.add(Sighting(time, f.box, detection.note, len(group) > 1))
        return self._end([f for f in self._followers if self._lost(f)])

    def finish(self) -> list[Track[T]]:
        """End every track, at the end of a recording or at a break in it."""
        return self._end(self._followers)

    def _lost(self, follower: _Follower[T]) -> bool:
        unseen = self._time - follower.track.end
        young = len(follower.track.sightings) < self._settings.min_sightings
        return unseen > (0.3 if young or follower.box.area <= 0 else self._settings.patience_s)

    def _end(self, ended: list[_Follower[T]]) -> list[Track[T]]:
        self._followers = [follower for follower in self._followers if follower not in ended]
        return [f.track for f in ended if len(f.track.sightings) >= self._settings.min_sightings]

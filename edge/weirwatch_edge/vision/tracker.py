"""Boxes and times in, finished tracks out. It knows no detector, no picture and no clock."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import count
from typing import Final, Generic

from weirwatch_edge.vision.active_track import PEER_AREA, ActiveTrack
from weirwatch_edge.vision.tracks import Box, Detection, T, Track

YOUNG_PATIENCE_S: Final = 0.3


@dataclass(frozen=True)
class TrackerSettings:
    patience_s: float = 2.0  # for a fish that is lost in open water
    speed: tuple[float, float] = (0.8, 0.25)  # usual, in shares a second: across, and down
    min_sightings: int = 3
    merges: bool = True  # whether fish that touch may come as one detection
    # With the axis of travel (0 is across), a track that turns back at an end of the picture is
    # cut there. `Returns` can join the parts again, if they are one fish.
    end_axis: int | None = None


def _around(active_tracks: Iterable[ActiveTrack[T]]) -> Box:
    return reduce(Box.joined, (active.box for active in active_tracks))


class Tracker(Generic[T]):
    def __init__(self, settings: TrackerSettings | None = None) -> None:
        self._settings = settings or TrackerSettings()
        self._followers: list[ActiveTrack[T]] = []
        self._numbers = count(1)
        self._time = 0.0

    @property
    def active(self) -> list[Track[T]]:
        return [active.track for active in self._followers]

    def update(self, time: float, detections: Sequence[Detection[T]]) -> list[Track[T]]:
        """Call for every frame, even an empty one. Returns the tracks that have now finished."""
        seconds, self._time = max(time - self._time, 0.0), time
        for active in self._followers:
            active.advance(seconds)
        groups, merges = self._match(detections), self._settings.merges
        born, turned, axis = [], [], self._settings.end_axis
        for index, detection in enumerate(detections):
            group, box = groups.get(index, []), detection.box
            if axis is not None and len(group) == 1 and group[0].turns_at_end(box, axis):
                turned += groups.pop(index)
            if index not in groups:
                born.append(ActiveTrack(next(self._numbers), time, detection, self._settings.speed))
                if merges and not group and (parent := self._parent(box, detections, groups)):
                    born[-1].part_from(parent)
        for index, group in groups.items():
            self._apportion(time, detections[index], group)
        self._followers += born
        return self._end([f for f in self._followers if f in turned or self._lost(f)])

    def finish(self) -> list[Track[T]]:
        """End every track, at the end of a recording or at a break in it."""
        return self._end(self._followers)

    @staticmethod
    def _apportion(time: float, detection: Detection[T], group: list[ActiveTrack[T]]) -> None:
        """Specks that ride on a fish do not disturb it; only its peers do."""
        largest = max(group, key=lambda member: member.box.area)
        peers = [member for member in group if member.box.area >= PEER_AREA * largest.box.area]
        places = [
            (member, member.box, _around(other for other in peers if other is not member))
            for member in group
            if peers != [member]
        ]
        if peers == [largest]:
            largest.see(time, detection)
        for member, own, others in places:
            member.share(time, detection, own, others)

    def _match(self, detections: Sequence[Detection[T]]) -> dict[int, list[ActiveTrack[T]]]:
        """The likeliest pairs first: a best total would rather spoil a sure pair than leave one."""
        costs = sorted(
            (cost, at, index)
            for at, active in enumerate(self._followers)
            for index, detection in enumerate(detections)
            if (cost := active.cost(detection.box)) is not None
        )
        free = dict(enumerate(self._followers))
        groups: dict[int, list[ActiveTrack[T]]] = {}
        for _, at, index in costs:
            if at in free and index not in groups:
                groups[index] = [free.pop(at)]
        if self._settings.merges:
            for active in free.values():
                if active.established and active.missed <= 3:
                    self._join(active, detections, groups)
        return groups

    @staticmethod
    def _join(
        active: ActiveTrack[T],
        detections: Sequence[Detection[T]],
        groups: dict[int, list[ActiveTrack[T]]],
    ) -> None:
        """Add a fish with no detection of its own to one that has grown to cover it."""
        covers = [(active.box.share_in(detections[index].box), index) for index in groups]
        share, index = max(covers, default=(0.0, 0))
        if share < 0.5:
            return
        group, box = groups[index], detections[index].box
        known = _around(group)
        gain = known.joined(active.box).likeness(box) - known.likeness(box)
        if active.track.sightings[-1].shared or gain > 0.02:
            group[:] = [member for member in group if member.established] + [active]

    @staticmethod
    def _parent(
        box: Box, detections: Sequence[Detection[T]], groups: dict[int, list[ActiveTrack[T]]]
    ) -> ActiveTrack[T] | None:
        """The track whose box has come apart into this one and its own detection."""
        for index, (active, *others) in groups.items():
            whole, rest = active.box, detections[index].box
            gain = rest.joined(box).likeness(whole) - rest.likeness(whole)
            if not others and box.share_in(whole) > 0.6 and gain > 0.1:
                return active
        return None

    def _lost(self, active: ActiveTrack[T]) -> bool:
        patience = self._settings.patience_s
        if not active.missed:
            return active.hidden_s(self._time) > patience
        if len(active.track.sightings) < self._settings.min_sightings:
            patience = YOUNG_PATIENCE_S
        left = active.box.area <= 0
        return left or (active.missed > 1 and self._time - active.track.end > patience)

    def _end(self, ended: list[ActiveTrack[T]]) -> list[Track[T]]:
        self._followers = [active for active in self._followers if active not in ended]
        tracks = [active.conclude(self._time, self._settings.patience_s) for active in ended]
        return [track for track in tracks if len(track.sightings) >= self._settings.min_sightings]

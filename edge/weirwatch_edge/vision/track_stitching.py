"""Joins the tracks of a fish that slipped out of view and came back, so that milling cancels."""

from collections.abc import Callable, Sequence
from statistics import median
from typing import Final, Generic

from weirwatch_edge.vision.tracks import Box, Sighting, T, Track

RETURN_S: Final = 30.0
HIDDEN_S: Final = 10.0  # for a fish that hides within the channel, and so may have moved along it
NEAR_RIM: Final = 0.03
SAME_PLACE: Final = 0.25
SAME_DEPTH: Final = 0.7
UNBROKEN_S: Final = 0.3
AT_JOIN: Final = 4  # sightings


def at_end(box: Box, axis: int) -> bool:
    """Whether it touches the picture's upstream or downstream edge."""
    return box[axis] < NEAR_RIM or box[axis + 2] > 1 - NEAR_RIM


class TrackStitcher(Generic[T]):
    """`alike` may veto a pair on what the boxes cannot show, such as which way each faces."""

    def __init__(
        self,
        axis: int = 0,
        within_s: float = RETURN_S,
        alike: Callable[[Track[T], Track[T]], bool] = lambda earlier, later: True,
    ) -> None:
        self._axis, self._within_s, self._alike = axis, within_s, alike
        self.waiting: list[Track[T]] = []

    def update(
        self, time: float, finished: Sequence[Track[T]], active: Sequence[Track[T]]
    ) -> list[Track[T]]:
        """Takes what the tracker has just finished, and gives what can no longer be continued."""
        for track in finished:
            if earlier := [one for one in self.waiting if self._same_fish(one, track)]:
                joined = max(earlier, key=lambda one: one.end)
                joined.parts += track.parts
                for sighting in track.sightings:
                    joined.add(sighting)
            else:
                self.waiting.append(track)
        done = [track for track in self.waiting if self._gone(track, time, active)]
        self.waiting = [track for track in self.waiting if track not in done]
        return done

    def _gone(self, track: Track[T], time: float, active: Sequence[Track[T]]) -> bool:
        away = time - track.end
        return away > 3 * self._within_s or (
            away > self._within_s and not any(self._follows(track, other) for other in active)
        )

    def _follows(self, earlier: Track[T], later: Track[T]) -> bool:
        away, axis = later.start - earlier.end, self._axis
        if not 0 < away <= self._within_s:
            return False
        out, back = earlier.sightings[-1].box, later.sightings[0].box
        step = back.centre[axis] - out.centre[axis]
        if abs(step) < SAME_PLACE:
            return True
        if away > HIDDEN_S or abs(step) > SAME_PLACE + away / 2:
            return False
        travel = out.centre[axis] - earlier.sightings[0].box.centre[axis]
        if at_end(back, 1 - axis) and not at_end(back, axis) and abs(travel) < SAME_PLACE:
            return True  # it had fallen back, and has come round by the bed or the surface
        if at_end(out, 1 - axis) and at_end(back, 1 - axis):
            return not at_end(out, axis)
        return step * travel > 0 and not at_end(out, axis) and not at_end(back, axis)

    def _same_fish(self, earlier: Track[T], later: Track[T]) -> bool:
        if not self._follows(earlier, later):
            return False
        spans = [(earlier.sightings, later.sightings)]
        if later.start - earlier.end < UNBROKEN_S:
            # A fish that comes nearer looks deeper, so where it never left, judge it at the join.
            spans.append((earlier.sightings[-AT_JOIN:], later.sightings[:AT_JOIN]))
        return any(self._same_depth(*pair) for pair in spans) and self._alike(earlier, later)

    def _same_depth(self, *spans: Sequence[Sighting[T]]) -> bool:
        """Its length is cut short by the picture's ends, but its depth is not."""
        lesser, greater = sorted(
            median(s.box.width if self._axis else s.box.height for s in span) for span in spans
        )
        return lesser > SAME_DEPTH * greater

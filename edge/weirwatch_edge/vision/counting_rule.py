"""The counting rule: one count for a finished track, by where it began and where it ended."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Final

from weirwatch.domain import Direction
from weirwatch.station_api import Upstream
from weirwatch_edge.vision.tracks import Box, Track

OPPOSITE: Final[dict[Upstream, Upstream]] = {
    "left": "right",
    "right": "left",
    "up": "down",
    "down": "up",
}


@dataclass(frozen=True)
class Crossing:
    direction: Direction
    heading: Upstream  # the way that it went in the picture
    time: float  # when it last crossed the line


@dataclass(frozen=True)
class Rule:
    upstream: Upstream = "left"
    line: float = 0.5  # a share of the width, or of the height if upstream is up or down
    min_travel: float = 0.05

    @property
    def axis(self) -> int:
        """0 where fish travel across the picture, and 1 where they travel up or down it."""
        return 0 if self.upstream in ("left", "right") else 1

    def beyond(self, box: Box) -> float:
        """How far upstream of the line the box's centre lies; negative below it."""
        offset = box.centre[self.axis] - self.line
        return -offset if self.upstream in ("left", "up") else offset

    def crossing(self, track: Track[Any]) -> Crossing | None:
        """None for a fish that ended on the side where it began, however it milled."""
        first, last = track.sightings[0].box, track.sightings[-1].box
        went_up = self.beyond(last) > 0
        (x0, y0), (x1, y1) = first.centre, last.centre
        travel = ((x1 - x0) ** 2 + (y1 - y0) ** 2) ** 0.5
        if (self.beyond(first) > 0) == went_up or travel < self.min_travel:
            return None
        after, before = next(
            pair
            for pair in pairwise(reversed(track.sightings))
            if (self.beyond(pair[1].box) > 0) != went_up
        )
        near, far = self.beyond(before.box), self.beyond(after.box)
        time = before.time + (after.time - before.time) * near / (near - far)
        if went_up:
            return Crossing("up", self.upstream, time)
        return Crossing("down", OPPOSITE[self.upstream], time)

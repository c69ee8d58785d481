"""Frames in; looks, verdicts and spans out. It knows no file and no clock."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Final

import numpy as np

from weirwatch_edge.sonar import coverage
from weirwatch_edge.sonar.background import Image
from weirwatch_edge.sonar.coverage import CoverageTracker, Span
from weirwatch_edge.sonar.current import Current
from weirwatch_edge.sonar.detect import Detector, Target
from weirwatch_edge.sonar.fan import watched_cells
from weirwatch_edge.sonar.geometry import Geometry
from weirwatch_edge.sonar.ping import Ping, Unreadable
from weirwatch_edge.sonar.settings import SonarSettings
from weirwatch_edge.sonar.verdict import Verdict, judge
from weirwatch_edge.vision.tracker import Tracker, TrackerSettings
from weirwatch_edge.vision.tracks import Detection, Track

AHEAD_S: Final = 10.0  # of frames, from which the background is first learned
AHEAD_BYTES: Final = 24_000_000
AHEAD_USED: Final = 48
MAX_PAUSE_S: Final = 2.5
PATIENCE_S: Final = 1.5
LONGEST_REST_S: Final = 900.0  # after which it may be a branch that has lodged
RELEARN_S: Final = 3.0  # swamped for this long, the sonar has moved


@dataclass(frozen=True)
class Look:
    """A frame that has been searched."""

    ping: Ping
    score: Image  # standard deviations over the background
    open_since: float  # the start of the oldest track that has had no verdict yet


class Ended:
    """A run of frames is over, and each of its tracks has had its verdict."""


Result = Look | Verdict | Span | Ended


def _swam_here(track: Track[Target]) -> bool:
    """Unlike weed or a shifted stone, it came from elsewhere. So it may hold without fading."""
    first, last = track.sightings[0].box, track.sightings[-1].box
    moved = abs(last.centre[0] - first.centre[0]) > 0.2
    return moved and len(track.sightings) >= 8 and track.end - track.start < LONGEST_REST_S


class SonarPipeline:
    """Holds for a run of frames with one window; a pause or a new window begins another."""

    def __init__(self, settings: SonarSettings) -> None:
        self.settings = settings
        self.coverage = CoverageTracker()
        self.time = float("-inf")  # of the last frame searched
        self._ahead: list[Ping | Unreadable] = []
        self._geometry: Geometry | None = None
        self._detector: Detector | None = None
        self._tracker = Tracker[Target]()
        self._current = Current(settings.debris_cm / 100)
        self._recent: deque[Verdict] = deque(maxlen=100)
        self._fed: float | None = None
        self._step = 0.0
        self._searched: Ping | None = None
        self._believes_transmitter = True

    @property
    def active(self) -> list[Track[Target]]:
        return self._tracker.active

    def fish_since(self, time: float) -> list[Verdict]:
        """What was counted or doubted since then, and what would be if its track ended now."""
        verdicts = (*self._recent, *map(self._judge, self.active))
        return [v for v in verdicts if v and v.kind != "debris" and v.track.end >= time]

    def change(self, settings: SonarSettings) -> None:
        self.settings = settings
        if self._detector:
            self._detector.watched = watched_cells(self._detector.grid, settings)

    def feed(self, frame: Ping | Unreadable) -> Iterator[Result]:
        if self._fed is not None:
            step = frame.time - self._fed
            if not -1 < step <= MAX_PAUSE_S:
                yield from self.finish()
            elif step > 0:
                self._step = step
        if isinstance(frame, Ping):
            if self._geometry and not self._geometry.resembles(frame.geometry):
                yield from self.finish()
            if self._geometry is None:
                self._begin(frame.geometry)
        self._fed = frame.time
        if self._detector or not self._geometry:
            yield from self._search(frame)
            self._relearn_if_moved()
            return
        self._ahead.append(frame)
        held = len(self._ahead) * self._geometry.samples * self._geometry.beams
        if frame.time - self._ahead[0].time >= AHEAD_S or held >= AHEAD_BYTES:
            yield from self._catch_up()

    def finish(self) -> Iterator[Result]:
        """End the run, and with it every track."""
        yield from self._catch_up()
        yield from self._verdicts(self._tracker.finish())
        if self._fed is not None:
            yield from self.coverage.end(self._fed + self._step)
            yield Ended()
        self._geometry = self._detector = self._fed = self._searched = None

    def _begin(self, geometry: Geometry) -> None:
        self._geometry = geometry
        self._recent.clear()
        width = geometry.half_angle * (geometry.start + geometry.end)  # at middle range
        speed = min(1.2 / width, 1.5), min(0.3 / geometry.length, 0.25)
        self._tracker = Tracker(TrackerSettings(PATIENCE_S, speed, min_sightings=2))
        self._current = Current(self.settings.debris_cm / 100)

    def _catch_up(self) -> Iterator[Result]:
        ahead, self._ahead = self._ahead, []
        # Repeated frames would make the water look calmer than it is.
        echoes = list({f.echo.tobytes(): f.echo for f in ahead if isinstance(f, Ping)}.values())
        if echoes and self._geometry:
            used = echoes[:: -(-len(echoes) // AHEAD_USED)]
            self._detector = Detector(self._geometry, used, self.settings.threshold)
            self.change(self.settings)
        for frame in ahead:
            yield from self._search(frame)
        self._relearn_if_moved()

    def _relearn_if_moved(self) -> None:
        if self.coverage.blind == coverage.SWAMPED and self.coverage.lasted(self.time) > RELEARN_S:
            self._detector = None

    def _search(self, frame: Ping | Unreadable) -> Iterator[Result]:
        detector, before, self.time = self._detector, self._searched, frame.time
        targets: list[Target] = []
        blind: str | None
        if isinstance(frame, Unreadable) or detector is None:
            blind = frame.reason if isinstance(frame, Unreadable) else coverage.SWAMPED
        elif before and np.array_equal(before.echo, frame.echo):
            blind = coverage.FROZEN
        else:
            seconds = min(max(frame.time - before.time, 0.01), 1.0) if before else 0.1
            resting = [t.sightings[-1].box for t in self.active if _swam_here(t)]
            targets, self._searched = detector.detect(frame.echo, seconds, resting), frame
            silent = self._believes_transmitter and not frame.transmitting
            blind = coverage.SWAMPED if detector.swamped else coverage.SILENT if silent else None
        # An exported video may show each frame several times; a repeat is no missed sighting.
        if blind != coverage.FROZEN or (before and frame.time - before.time > 1):
            self._current.add(frame.time, targets)
            finished = self._tracker.update(frame.time, [Detection(t.box, t) for t in targets])
        else:
            finished = []
        if isinstance(frame, Ping) and detector:
            starts = [track.start for track in (*finished, *self.active)]
            yield Look(frame, detector.score, min(starts, default=frame.time))
        yield from self.coverage.note(frame.time, blind)
        yield from self._verdicts(finished)

    def _verdicts(self, tracks: list[Track[Target]]) -> Iterator[Verdict]:
        verdicts = [verdict for track in tracks if (verdict := self._judge(track))]
        self._recent += (verdict for verdict in verdicts if verdict.kind != "debris")
        for verdict in verdicts:
            if verdict.crossing and self.coverage.disproved_silence(verdict.track.start):
                self._believes_transmitter = False
            yield verdict

    def _judge(self, track: Track[Target]) -> Verdict | None:
        geometry = self._geometry
        return judge(track, geometry, self._current, self.settings) if geometry else None

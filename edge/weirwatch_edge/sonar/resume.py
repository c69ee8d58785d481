"""What a restart must read again to recover open tracks, and what it must not tell twice."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import astuple, dataclass, replace
from typing import Any, Final

from weirwatch_edge.sonar.coverage import Span
from weirwatch_edge.sonar.files import SonarFile
from weirwatch_edge.sonar.ping import Ping, Unreadable
from weirwatch_edge.sonar.pipeline import AHEAD_S, MAX_PAUSE_S, Result, SonarPipeline
from weirwatch_edge.sonar.verdict import Verdict

PART_S: Final = 20.0
LONGEST_S: Final = 900.0  # that is read again, however long a fish has held


@dataclass
class Part:
    """Frames of one file, from `start` up to `stop`."""

    name: str
    identity: str
    shift: float
    start: int
    stop: int
    began: float
    ended: float


class Resume:
    def __init__(self, state: Mapping[str, Any] | None) -> None:
        state = state or {}
        self.parts = [Part(*part) for part in state.get("parts", [])]
        self.latest: float | None = state.get("latest")
        self._told: list[list[Any]] = state.get("told", [])  # end, range and way of a track
        self._repeats = list(self._told)
        # Before these times, every track has had its verdict and every span has been told.
        self._judged: float = state.get("judged", 0)
        self._covered: float = state.get("covered", 0)
        self._broken = False

    @property
    def reading(self) -> bool:
        return bool(self.parts)

    def note(self, name: str, file: SonarFile, frame: Ping | Unreadable) -> None:
        """Call before a new frame is fed to the watch."""
        last = self.parts[-1] if self.parts else None
        self._broken |= bool(last and not -1 < frame.time - last.ended <= MAX_PAUSE_S)
        follows = last and (last.identity, last.stop) == (file.identity, frame.index)
        if last and follows and not self._broken and frame.time - last.began < PART_S:
            last.stop, last.ended = frame.index + 1, frame.time
        else:
            at, time = frame.index, frame.time
            self.parts.append(Part(name, file.identity, file.shift, at, at + 1, time, time))
        self.latest = frame.time

    def untold(self, results: Iterable[Result]) -> Iterator[Result]:
        for result in results:
            if isinstance(result, Span):
                if result.end > self._covered + 0.01:
                    yield replace(result, start=max(result.start, self._covered))
            elif not isinstance(result, Verdict) or self._is_new(result):
                yield result
        if self._broken:  # the watch has ended its run, and the next may lie at any time
            newest = self.parts[-1:]
            self.close()
            self.parts = newest

    def _is_new(self, verdict: Verdict) -> bool:
        """Read against another background, a track is never quite the same twice."""
        track, way = verdict.track, verdict.crossing and verdict.crossing.direction
        if track.end < self._judged:
            return False
        repeats = [
            told
            for told in self._repeats
            if told[2] == way
            and abs(told[0] - track.end) < 1
            and abs(told[1] - verdict.range) < 0.2
        ]
        if repeats:
            self._repeats.remove(min(repeats, key=lambda told: abs(told[1] - verdict.range)))
            return False
        self._told.append([track.end, verdict.range, way])
        return True

    def close(self) -> None:
        """Everything read so far has been told."""
        self.parts, self._told, self._repeats = [], [], []
        self._judged = self._covered = 0
        self._broken = False

    def state(self, watch: SonarPipeline) -> dict[str, Any]:
        judged, covered = self._judged, self._covered
        if self.parts and watch.coverage.since is not None:
            judged, covered = max(judged, watch.time - 5), max(covered, watch.coverage.since)
            needed = min([watch.coverage.since, *(track.start for track in watch.active)])
            needed = max(needed - AHEAD_S, watch.time - LONGEST_S)
            self.parts = [part for part in self.parts if part.ended >= needed] or self.parts[-1:]
            self._told = [told for told in self._told if told[0] > judged - 1]
        return {
            "version": 1,
            "parts": [astuple(part) for part in self.parts],
            "latest": self.latest,
            "told": self._told,
            "judged": judged,
            "covered": covered,
        }

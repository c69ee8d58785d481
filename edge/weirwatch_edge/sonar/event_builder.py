"""Turns what a watch finds into the events of the wire, with their clips."""

import shutil
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Final

import av

from weirwatch.wire import Clip, Coverage, Event, Outage, Passage, derive_id
from weirwatch_edge.sonar.coverage import Span
from weirwatch_edge.sonar.frame_buffer import FrameBuffer, span_of
from weirwatch_edge.sonar.pipeline import Look, Result, SonarPipeline
from weirwatch_edge.sonar.verdict import CLEAR_SIGMAS, LENGTH_CUT, Verdict
from weirwatch_edge.storage.clips import describe_files

QUIET_S: Final = 10.0
DOUBTFUL_AN_HOUR: Final = 12  # beyond which only a random share of their clips is kept


@dataclass(frozen=True)
class ClipPolicy:
    """Which clips to make, and where."""

    folder: Callable[[str], Path | None]
    doubtful: bool = False
    quiet_chance: float = 0.0


def moment(time: float) -> datetime:
    return datetime.fromtimestamp(round(time, 3), UTC)


def span_event(span: Span, device: str) -> Coverage | Outage:
    start, end = moment(span.start), moment(span.end)
    name = derive_id(device, span.blind, start, end)
    if span.blind:
        return Outage(id=name, device=device, start=start, end=end, reason=span.blind[:200])
    return Coverage(id=name, device=device, start=start, end=end)


def _drawn(name: str, chance: float) -> bool:
    """An id is a hash, so it serves as a draw that comes out the same when a file is read again."""
    return int(name[:8], 16) < chance * 16**8


class EventBuilder:
    """Times are seconds since 1970 in UTC. The owner takes `events` away."""

    def __init__(self, device: str, watch: SonarPipeline, keeping: ClipPolicy | None) -> None:
        self.events: list[Event] = []
        self.simulated = False
        self.debris = self.doubtful = 0
        self._device, self._watch, self._keeping = device, watch, keeping
        self._footage = FrameBuffer()
        self._doubts: deque[float] = deque()
        self._stirred = float("-inf")  # when a fish, or blindness, last spoiled the quiet
        self._tile = 0

    def take(self, results: Iterable[Result]) -> None:
        for result in results:
            if isinstance(result, Look):
                self._look(result)
            elif isinstance(result, Span):
                self.events.append(span_event(result, self._device))
            elif result.kind == "debris":
                self.debris += 1
            else:
                self._stirred = result.track.end
                (self._passage if result.crossing else self._doubt)(result)

    def _look(self, look: Look) -> None:
        if not self._keeping:
            return
        time, watch = look.ping.time, self._watch
        self._footage.add(look, min(time - QUIET_S, look.open_since))
        tile, self._tile = self._tile, int(time // QUIET_S)
        if self._tile not in (tile, tile + 1) or watch.coverage.is_outage(time):
            self._stirred = time
        start, chance = tile * QUIET_S, self._keeping.quiet_chance
        if self._tile == tile + 1 and self._stirred < start:
            name = derive_id(self._device, "quiet", tile)
            if _drawn(name, chance) and not watch.fish_since(start):
                self._clip(name, (start, start + QUIET_S), None, chance)

    def _name(self, verdict: Verdict) -> str:
        return derive_id(self._device, verdict.kind, f"{verdict.time:.3f}", f"{verdict.range:.3f}")

    def _passage(self, verdict: Verdict) -> None:
        assert verdict.crossing
        name, measured = self._name(verdict), verdict.geometry.measured
        clip_id, whole = derive_id(name, "clip"), LENGTH_CUT not in verdict.flags
        filmed = self._clip(clip_id, span_of(verdict), verdict, passage_id=name)
        self.events.append(
            Passage(
                id=name,
                device=self._device,
                time=moment(verdict.time),
                direction=verdict.crossing.direction,
                length_cm=round(verdict.length * 100, 1) if measured and whole else None,
                speed_m_s=round(verdict.speed, 2) if measured else None,
                range_m=round(verdict.range, 2) if measured else None,
                visibility=round(min(verdict.strength / (2 * CLEAR_SIGMAS), 1), 2),
                flags=verdict.flags,
                clip_id=clip_id if filmed else None,
            )
        )

    def _doubt(self, verdict: Verdict) -> None:
        self.doubtful += 1
        self._doubts.append(verdict.time)
        while abs(verdict.time - self._doubts[0]) > 3600:
            self._doubts.popleft()
        name, chance = self._name(verdict), min(DOUBTFUL_AN_HOUR / len(self._doubts), 1)
        if self._keeping and self._keeping.doubtful and _drawn(name, chance):
            self._clip(name, span_of(verdict), verdict, chance)

    def _clip(
        self,
        name: str,
        span: tuple[float, float],
        verdict: Verdict | None,
        chance: float = 1,
        passage_id: str | None = None,
    ) -> bool:
        folder = self._keeping.folder(name) if self._keeping else None
        if folder is None:
            return False
        try:
            shown = self._footage.write(
                folder,
                span,
                self._watch.settings,
                verdict,
                passage_id,
                others=self._watch.fish_since(span[0]),
                simulated=self.simulated,
            )
        except (OSError, av.FFmpegError):  # a full disk costs the clip, and never the count
            shown = None
        if shown is None:
            shutil.rmtree(folder, ignore_errors=True)
            return False
        self.events.append(
            Clip(
                id=name,
                device=self._device,
                start=moment(shown[0]),
                end=moment(shown[1]),
                reason="passage" if passage_id else "doubtful" if verdict else "quiet",
                chance=chance,
                flagged=bool(verdict and (verdict.flags or not passage_id)),
                files=describe_files(folder),
            )
        )
        return True

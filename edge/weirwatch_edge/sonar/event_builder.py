"""Turns what a watch finds into the events of the wire, with their clips."""

import shutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from math import inf
from pathlib import Path

import av

from weirwatch.wire import Clip, Coverage, Event, Outage, Passage, derive_id
from weirwatch_edge.sonar.coverage import Span
from weirwatch_edge.sonar.frame_buffer import FrameBuffer, span_of
from weirwatch_edge.sonar.pipeline import Ended, Look, Result, SonarPipeline
from weirwatch_edge.sonar.verdict import CLEAR_SIGMAS, LENGTH_CUT, Verdict
from weirwatch_edge.storage.clips import describe_files
from weirwatch_edge.vision.audit_sampling import DoubtSample, QuietSample, drawn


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


class EventBuilder:
    """Times are seconds since 1970 in UTC. The owner takes `events` away.

    Quiet spans are sampled only within `span`.
    """

    def __init__(
        self,
        device: str,
        watch: SonarPipeline,
        keeping: ClipPolicy | None,
        span: tuple[float, float] = (-inf, inf),
    ) -> None:
        self.events: list[Event] = []
        self.simulated = False
        self.debris = self.doubtful = 0
        self._device, self._watch, self._keeping = device, watch, keeping
        self._footage = FrameBuffer()
        self._doubts = DoubtSample()
        self._quiet = QuietSample(keeping.quiet_chance if keeping else 0, device, span)

    def take(self, results: Iterable[Result]) -> None:
        for result in results:
            if isinstance(result, Look):
                self._look(result)
            elif isinstance(result, Span):
                self.events.append(span_event(result, self._device))
                if result.blind:
                    self._quiet.spoil(result.start, result.end)
            elif isinstance(result, Ended):
                self._quiet.interrupt()
                self._quiet_clips(inf)
            elif result.kind == "debris":
                self.debris += 1
            else:
                self.pass_over(result)
                (self._passage if result.crossing else self._doubt)(result)

    def pass_over(self, verdict: Verdict) -> None:
        """The time in which a fish or a doubt was seen is not quiet, whoever reports it."""
        if verdict.kind != "debris":
            self._quiet.spoil(verdict.track.start, verdict.track.end)

    def _look(self, look: Look) -> None:
        if not self._keeping:
            return
        time = look.ping.time
        self._quiet.advance(time, time)
        self._footage.add(look, min(self._quiet.since, look.open_since))
        if self._watch.coverage.is_outage(time):
            self._quiet.spoil(time - self._watch.coverage.lasted(time), time)
        self._quiet_clips(look.open_since)

    def _quiet_clips(self, settled: float) -> None:
        for slot in self._quiet.take(settled):
            fish = self._watch.fish_since(slot.start)
            if not any(verdict.track.start <= slot.end for verdict in fish):
                name = derive_id(self._device, "quiet", f"{slot.start:.3f}")
                self._clip(name, (slot.start, slot.end), None, self._quiet.chance)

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
        name, chance = self._name(verdict), self._doubts.chance(verdict.time)
        if self._keeping and self._keeping.doubtful and drawn(chance, name):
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

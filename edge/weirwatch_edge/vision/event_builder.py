"""Turns a counter's outcomes into events, and writes the clips that go with them."""

import logging
import shutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from math import inf
from pathlib import Path
from typing import Final, Literal

import av

from weirwatch.clip_tracks import VIDEO_NAME, ClipTracks, write_clip_tracks
from weirwatch.wire import Clip, Outage, Passage, derive_id
from weirwatch_edge.storage.clips import describe_files
from weirwatch_edge.vision.audit_sampling import DoubtSample, QuietSample, drawn
from weirwatch_edge.vision.clip_files import clip_track, save_crops
from weirwatch_edge.vision.pipeline import Counter, Outcome, Seen
from weirwatch_edge.vision.reader import Gap
from weirwatch_edge.vision.settings import ViewSettings
from weirwatch_edge.vision.verdict import Verdict
from weirwatch_edge.vision.writer import Reel

log = logging.getLogger(__name__)

POST_ROLL_S: Final = 1.0
MAX_CLIP_S: Final = 60.0


@dataclass(frozen=True)
class Origin:
    """What a run of frames came from."""

    device: str
    name: str  # with a time in the run, it identifies an event
    moment: Callable[[float], datetime]
    simulated: bool = False

    def outage(self, gap: Gap) -> Outage:
        name = derive_id(self.device, self.name, "outage", round(gap.start, 2), round(gap.end, 2))
        start = self.moment(gap.start)
        end = max(start, self.moment(gap.end))
        return Outage(id=name, device=self.device, start=start, end=end, reason=gap.reason[:200])


@dataclass(frozen=True)
class ClipPolicy:
    """Which pictures are kept, and where."""

    folder: Callable[[str], Path | None]  # for a clip's id; None when there is no room
    video: bool = True  # or only crops and track
    samples: bool = True  # of doubtful motion and of quiet spans
    doubts: DoubtSample = field(default_factory=DoubtSample)  # it goes on from file to file


class EventBuilder:
    """Quiet spans are sampled only within `span`, in the counter's seconds."""

    def __init__(
        self,
        counter: Counter,
        settings: ViewSettings,
        origin: Origin,
        keeping: ClipPolicy | None,
        span: tuple[float, float] = (-inf, inf),
    ) -> None:
        self._counter, self._settings = counter, settings
        self._origin, self._keeping = origin, keeping
        filming = keeping is not None and keeping.video
        self._reel = Reel(settings.pre_roll_s, settings.clip_px) if filming else None
        self._sampling = keeping is not None and keeping.video and keeping.samples
        self._quiet = QuietSample(settings.quiet_chance, origin.device, span)
        self._doubts = keeping.doubts if keeping else DoubtSample()
        self._stirred = -inf

    def events(self, outcomes: Iterable[Outcome]) -> Iterator[Passage | Clip | Outage]:
        for outcome in outcomes:
            if isinstance(outcome, Seen):
                self._film(outcome)
            elif isinstance(outcome, Gap):
                self._quiet.spoil(outcome.start, outcome.end)
                yield self._origin.outage(outcome)
            elif outcome.crossing or (outcome.doubt and self._sampling):
                self._quiet.spoil(outcome.track.start, outcome.track.end)
                yield from self._report(outcome)
        if self._sampling:
            yield from self._quiet_clips()

    def pass_over(self, verdict: Verdict) -> None:
        """For a track that another run reports: the time in which it was seen is not quiet."""
        if verdict.crossing or verdict.doubt:
            self._quiet.spoil(verdict.track.start, verdict.track.end)

    def _film(self, seen: Seen) -> None:
        time = seen.frame.time
        if self._sampling:
            self._quiet.advance(time, self._origin.moment(time).timestamp())
        if seen.stirring:
            self._stirred = time
        if self._reel:
            slot = self._quiet.open
            wanted = slot is not None or time - self._stirred <= POST_ROLL_S
            self._reel.add(seen.frame, wanted, key=slot is not None and slot.start == time)

    def _quiet_clips(self) -> Iterator[Clip]:
        if blind := self._counter.blindness.span:
            self._quiet.spoil(blind.start, blind.end)
        for slot in self._quiet.take(self._counter.settled):
            name = self._name("quiet", slot.start)
            if clip := self._clip(name, "quiet", (slot.start, slot.end), self._quiet.chance):
                yield clip

    def _name(self, kind: str, time: float, place: float = 0.0) -> str:
        origin = self._origin
        return derive_id(origin.device, origin.name, kind, round(time, 3), round(place, 3))

    def _report(self, verdict: Verdict) -> Iterator[Passage | Clip]:
        track, crossing, time = verdict.track, verdict.crossing, verdict.time
        start, end = track.start - self._settings.pre_roll_s, track.end + POST_ROLL_S
        start = max(start, min(time - MAX_CLIP_S / 2, end - MAX_CLIP_S))
        span = start, min(end, start + MAX_CLIP_S)
        # Two fish may cross at one time, but were not first seen alone in one place.
        name = self._name("track", time, sum(track.alone[0].box))
        if crossing is None:
            chance = self._doubts.chance(self._origin.moment(time).timestamp())
            if drawn(chance, name) and (
                clip := self._clip(name, "doubtful", span, chance, verdict)
            ):
                yield clip
            return
        clip = self._clip(name, "passage", span, 1.0, verdict)
        width = self._settings.view_width_cm
        yield Passage(
            id=name,
            device=self._origin.device,
            time=self._origin.moment(time),
            direction=crossing.direction,
            length_cm=round(verdict.length * width, 1) if width and verdict.length else None,
            speed_m_s=round(verdict.speed * width / 100, 2) if width else None,
            visibility=verdict.visibility,
            flags=verdict.flags,
            clip_id=clip.id if clip else None,
        )
        if clip:
            yield clip

    def _clip(
        self,
        name: str,
        reason: Literal["passage", "doubtful", "quiet"],
        span: tuple[float, float],
        chance: float,
        verdict: Verdict | None = None,
    ) -> Clip | None:
        clip_id = derive_id(name, "clip")
        if self._keeping is None or (folder := self._keeping.folder(clip_id)) is None:
            return None
        try:
            if self._reel:
                span = self._reel.cut(folder / VIDEO_NAME, *span) or span
            self._write_tracks(folder, span, verdict, name if reason == "passage" else None)
            files = describe_files(folder)
        except (OSError, av.FFmpegError) as error:
            log.warning("%s: a clip could not be written: %s", self._origin.device, error)
            shutil.rmtree(folder, ignore_errors=True)
            return None
        start = self._origin.moment(span[0])
        return Clip(
            id=clip_id,
            device=self._origin.device,
            start=start,
            end=max(start, self._origin.moment(span[1])),
            reason=reason,
            chance=chance,
            flagged=bool(verdict and (verdict.flags or verdict.doubt)),
            files=files,
        )

    def _write_tracks(
        self, folder: Path, span: tuple[float, float], verdict: Verdict | None, name: str | None
    ) -> None:
        tracks = []
        if verdict:
            crops = save_crops(folder, verdict.cutouts, span[0])
            tracks.append(clip_track(verdict.track, span, verdict.crossing, name, crops))
            others = (t for t in self._counter.fish_since(span[0]) if t is not verdict.track)
            tracks += [shown for track in others if (shown := clip_track(track, span)).boxes][:20]
        rule, simulated = self._counter.rule, self._origin.simulated
        described = ClipTracks(
            simulated=simulated, upstream=rule.upstream, line=rule.line, tracks=tracks
        )
        write_clip_tracks(folder, described)

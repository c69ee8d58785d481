"""One piece of a recording through the counter, as one stream of frames."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from typing import Any

from weirwatch.errors import InputError
from weirwatch.triggered import FRAMES_MISSING, NOT_RECORDED, is_empty_pause
from weirwatch.wire import Clip, Outage, Passage
from weirwatch_edge.vision.event_builder import ClipPolicy, EventBuilder, Origin
from weirwatch_edge.vision.frame import Frame
from weirwatch_edge.vision.motion_detector import AHEAD_PIXELS
from weirwatch_edge.vision.pipeline import Counter, Outcome
from weirwatch_edge.vision.recordings.plan import LEAD_OUT_S, Part, Piece
from weirwatch_edge.vision.recordings.settings import VideoFileSettings
from weirwatch_edge.vision.site_detector import site_detector
from weirwatch_edge.vision.timeline import DAMAGED, LEAST_PAUSE_S, Gap
from weirwatch_edge.vision.verdict import Verdict

Found = list[Passage | Clip | Outage]


@dataclass
class Progress:
    """How far a run has got."""

    frames: dict[Path, int] = field(default_factory=dict)  # within the piece, by file
    faults: dict[Path, Exception] = field(default_factory=dict)
    gaps: list[Gap] = field(default_factory=list)
    end: float = 0.0  # of what has been read, in the recording's time


class PieceRun:
    """Iterate for each frame and the events that are ready after it. The last has no frame.

    `name` goes into every id; by default it is the first file's name and time, since a camera
    with no clock starts every file at one time. `memory` is an earlier `counter.memory()`.
    """

    def __init__(
        self,
        piece: Piece,
        settings: VideoFileSettings,
        device: str,
        keeping: ClipPolicy | None,
        *,
        name: str | None = None,
        memory: Mapping[str, Any] | None = None,
        ahead_pixels: int = AHEAD_PIXELS,
    ) -> None:
        self.piece, self._settings, self.progress = piece, settings, Progress()
        self.verdicts: list[Verdict] = []  # of what the piece has counted or doubted
        self._skims = keeping is None or not keeping.video
        file = piece.recording.part_at(piece.start).file
        name = name or f"{file.path.name} {file.start}"
        self._origin = Origin(device, name, piece.recording.moment, file.simulated)
        self.counter = Counter(
            settings,
            file.tall,
            detector=site_detector(settings.detector),
            crops=keeping is not None,
            ahead_pixels=ahead_pixels,
            memory=memory,
        )
        span = piece.start, piece.end
        self._builder = EventBuilder(self.counter, settings, self._origin, keeping, span)

    def __iter__(self) -> Iterator[tuple[Frame | None, Found]]:
        for frame in self._frames():
            yield frame, list(self._builder.events(self._own(self.counter.feed(frame))))
        last = list(self.counter.finish(self.progress.end))
        self.before_reporting(last)
        gaps = filter(self._is_outage, self.progress.gaps)
        yield None, list(self._builder.events(self._own(iter([*gaps, *last]))))

    def before_reporting(self, last: list[Outcome]) -> None:
        """A subclass may look at the outcomes that the end of the frames brings."""

    def owns(self, verdict: Verdict) -> bool:
        return self.piece.start <= verdict.time < self.piece.end

    def _own(self, outcomes: Iterator[Outcome]) -> Iterator[Outcome]:
        for outcome in outcomes:
            if isinstance(outcome, Gap):
                start, end = max(outcome.start, self.piece.start), min(outcome.end, self.piece.end)
                if start < end:
                    yield Gap(start, end, outcome.reason)
            elif not isinstance(outcome, Verdict):
                yield outcome
            elif self.owns(outcome):
                yield outcome
                outcome.cutouts = []
                if outcome.crossing or outcome.doubt:
                    self.verdicts.append(outcome)
            else:
                self._builder.pass_over(outcome)

    def _is_outage(self, gap: Gap) -> bool:
        paused = gap.reason in (FRAMES_MISSING, NOT_RECORDED)
        return not (
            self._settings.records_on_motion and paused and is_empty_pause(gap.start, gap.end)
        )

    def _frames(self) -> Iterator[Frame]:
        piece, progress = self.piece, self.progress
        parts = [part for part in piece.recording.shown if part.end > piece.since]
        latest, progress.end = -inf, piece.since
        for part in parts or piece.recording.shown[-1:]:
            if part.start - progress.end >= LEAST_PAUSE_S:
                progress.gaps.append(Gap(progress.end, part.start, NOT_RECORDED))
            for frame in self._frames_of(part):
                if self.counter.settled > piece.end or frame.time > piece.end + LEAD_OUT_S:
                    return
                latest = frame.time = max(frame.time, latest + 0.001)
                if piece.start <= frame.time < piece.end:
                    progress.frames[part.file.path] = progress.frames.get(part.file.path, 0) + 1
                yield frame

    def _frames_of(self, part: Part) -> Iterator[Frame]:
        progress, path = self.progress, part.file.path
        since = max(part.repeated, self.piece.since - part.offset)
        progress.end = part.offset + since
        try:
            with part.file.open(since) as video:
                try:
                    for frame in video:
                        progress.end = frame.time = part.offset + frame.time
                        yield frame
                        video.skim(self._skims and self.counter.motion_detector.idle)
                    progress.end = part.offset + video.duration
                finally:
                    progress.gaps += [
                        Gap(part.offset + max(start, since), part.offset + end, reason)
                        for start, end, reason in video.gaps
                        if end > since
                    ]
        except (InputError, OSError) as error:
            progress.faults[path] = error
            progress.gaps.append(Gap(progress.end, part.end, DAMAGED))
            progress.end = part.end

"""`weirwatch count --kind video`."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Final

from weirwatch.errors import InputError
from weirwatch.station_api import Picture
from weirwatch.wire import Outage, Passage
from weirwatch_edge.batch.results import CountOptions, FileCount, FileResult, Meter, only_count
from weirwatch_edge.batch.video import PieceCount, count_piece
from weirwatch_edge.config_base.toml_file import validated
from weirwatch_edge.vision.annotate import annotate
from weirwatch_edge.vision.event_builder import ClipPolicy
from weirwatch_edge.vision.recordings.plan import Part, Recording, cut_into_pieces, plan_recordings
from weirwatch_edge.vision.recordings.recorded_file import describe
from weirwatch_edge.vision.recordings.settings import VideoFileSettings
from weirwatch_edge.vision.verdict import Verdict

MOST_DOUBTS_NAMED: Final = 5


def count_file(path: Path, options: CountOptions) -> FileCount:
    """One file alone. Raises InputError if nothing of it can be read."""
    return only_count(count_files, path, options)


def count_files(
    paths: Sequence[Path], options: CountOptions, annotated: Mapping[Path, Path]
) -> Iterator[FileResult]:
    """Each file's count, or why it has none. `annotated` has the videos to write, by file."""
    settings = validated(
        VideoFileSettings, dict(options.settings), "the settings", Path("settings")
    )
    settings = settings.placed(Picture(upstream=options.upstream, line=options.line))
    files = []
    for path in paths:
        try:
            files.append(describe(path, settings, options.zone, options.start))
        except (InputError, OSError) as error:
            yield path, error
    share = len(paths) / max(sum(file.seconds for file in files), 0.001) / (2 if annotated else 1)
    memories: dict[str, dict[str, Any]] = {}
    for recording in plan_recordings(files):
        meter = Meter(options.advance, share)
        tally, camera = _Tally(recording, bool(annotated)), recording.parts[0].file.camera
        for piece in cut_into_pieces(recording):
            counted = count_piece(
                piece,
                settings,
                options.device,
                _keeping(options),
                memory=memories.get(camera),
                reached=meter.reached,
            )
            memories[camera] = counted.memory
            tally.add(counted)
        for part in recording.parts:
            path, meter = part.file.path, Meter(options.advance, share)
            try:
                if path in annotated and path not in tally.faults:
                    with part.file.open() as video:
                        shown = tally.verdicts, part.offset
                        annotate(video, annotated[path], settings, *shown, meter.reached)
            except (InputError, OSError) as error:
                tally.faults[path] = error
            yield path, tally.faults.get(path) or tally.finished(part)


def _keeping(options: CountOptions) -> ClipPolicy | None:
    if options.clips is None:
        return None
    return ClipPolicy(options.clip_folder, video=options.clip_video, samples=False)


class _Tally:
    """Shares a recording's fish, doubts and outages out among its files."""

    def __init__(self, recording: Recording, keeps_verdicts: bool) -> None:
        self._recording, self._keeps_verdicts = recording, keeps_verdicts
        self.verdicts: list[Verdict] = []
        self.faults: dict[Path, Exception] = {}
        self._counts = {part.file.path: _empty(part, recording) for part in recording.parts}

    def add(self, counted: PieceCount) -> None:
        self.faults |= {
            path: fault
            for path, fault in counted.progress.faults.items()
            if path not in counted.progress.frames
        }
        for path, frames in counted.progress.frames.items():
            self._counts[path].details["frames"] += frames
        self._counts[self._recording.parts[0].file.path].notes += counted.warnings
        for event in counted.events:
            if isinstance(event, Passage):
                self._at(event.time.timestamp()).passages.append(event)
            elif isinstance(event, Outage):
                self._at(event.start.timestamp()).gaps.append(event)
        for verdict in counted.verdicts:
            if verdict.doubt:
                part = self._recording.part_at(verdict.track.start)
                doubt = {"offset_s": round(verdict.track.start - part.offset, 2)}
                doubts = self._counts[part.file.path].details["doubtful"]
                doubts.append(doubt | {"reason": verdict.doubt})
        self.verdicts += counted.verdicts if self._keeps_verdicts else ()

    def _at(self, moment: float) -> FileCount:
        parts = [part for part in self._recording.shown if part.file.path not in self.faults]
        parts = parts or self._recording.shown
        begun = (p for p in reversed(parts) if p.file.start + p.repeated <= moment + 1e-5)
        return self._counts[next(begun, parts[0]).file.path]

    def finished(self, part: Part) -> FileCount:
        count = self._counts[part.file.path]
        count.passages.sort(key=lambda passage: passage.time)
        count.gaps.sort(key=lambda gap: gap.start)
        count.warnings += _warnings(count.gaps, count.details["doubtful"])
        return count


def _empty(part: Part, recording: Recording) -> FileCount:
    file, repeated = part.file, min(part.repeated, part.file.seconds)
    count = FileCount(warnings=list(file.warnings), start=file.moment(0))
    count.details = {
        "frames": 0,
        "seconds": round(file.seconds, 3),
        "repeated_s": round(repeated, 3),
        "simulated": file.simulated,
        "doubtful": [],
    }
    if part.is_repeat:
        count.warnings.append("another file shows all of it, so its fish are counted there")
    if file.dated:
        count.recorded, count.recorder = (file.start, file.end), recording.parts[0].file.camera
    return count


def _warnings(gaps: list[Outage], doubts: list[dict[str, Any]]) -> list[str]:
    warnings = []
    for reason in dict.fromkeys(gap.reason for gap in gaps):
        seconds = sum((g.end - g.start).total_seconds() for g in gaps if g.reason == reason)
        warnings.append(f"{seconds:,.1f} s were not watched: {reason}")
    if doubts:
        named, rest = doubts[:MOST_DOUBTS_NAMED], len(doubts) - MOST_DOUBTS_NAMED
        times = ", ".join(f"{doubt['offset_s']:.1f} s ({doubt['reason']})" for doubt in named)
        more = f" and {rest} more" if rest > 0 else ""
        warnings.append(f"doubtful motion was not counted at {times}{more}")
    return warnings

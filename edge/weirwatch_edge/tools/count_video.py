"""`weirwatch count --kind video`."""

from pathlib import Path
from typing import Final

from weirwatch.errors import InputError
from weirwatch.station_api import Picture
from weirwatch.wire import Outage, Passage
from weirwatch_edge.batch.results import CountOptions, FileCount
from weirwatch_edge.config_base.toml_file import validated
from weirwatch_edge.vision.annotate import annotate
from weirwatch_edge.vision.event_builder import ClipPolicy
from weirwatch_edge.vision.file_run import FileRun
from weirwatch_edge.vision.reader import VideoFile
from weirwatch_edge.vision.settings import ViewSettings
from weirwatch_edge.vision.start_time import recording_start
from weirwatch_edge.vision.verdict import Verdict

AHEAD_PIXELS: Final = 160_000_000  # a short clip is all start, and deserves full-size crops


class _Progress:
    def __init__(self, options: CountOptions, duration: float) -> None:
        self._advance, self._duration, self._shown = options.advance, duration, 0.0
        self._weight = 0.5 if options.annotate else 1.0

    def reached(self, time: float) -> None:
        share = min(time / self._duration, 1.0) if self._duration else 0.0
        if share < self._shown:
            self._shown = 0.0  # the second pass
        if share - self._shown > 0.005:
            self._advance((share - self._shown) * self._weight)
            self._shown = share


def _keeping(options: CountOptions) -> ClipPolicy | None:
    if (clips := options.clips) is None:
        return None

    def folder(clip_id: str) -> Path:
        (clips / clip_id).mkdir(parents=True, exist_ok=True)
        return clips / clip_id

    return ClipPolicy(folder, video=options.clip_video, samples=False)


def count_file(path: Path, options: CountOptions) -> FileCount:
    settings = validated(ViewSettings, dict(options.settings), "the settings", Path("settings"))
    settings = settings.placed(Picture(upstream=options.upstream, line=options.line))
    if options.annotate and options.annotate.resolve() == path.resolve():
        raise InputError(f"{path}: the annotated video would overwrite it")
    result, verdicts = FileCount(), list[Verdict]()
    with VideoFile(path) as video:
        start, guess = recording_start(
            path, video.duration, video.created, options.zone, settings.date_order
        )
        result.start = options.start or start
        progress = _Progress(options, video.duration)
        run = FileRun(
            video,
            settings,
            options.device,
            result.start,
            _keeping(options),
            ahead_pixels=AHEAD_PIXELS,
            verdicts=verdicts,
        )
        for frame, events in run:
            result.passages += [event for event in events if isinstance(event, Passage)]
            result.gaps += [event for event in events if isinstance(event, Outage)]
            progress.reached(frame.time if frame else video.duration)
    if options.annotate:
        annotate(path, options.annotate, settings, verdicts, progress.reached)
    result.passages.sort(key=lambda passage: passage.time)
    result.gaps.sort(key=lambda gap: gap.start)
    doubts = [verdict for verdict in verdicts if verdict.doubt]
    if guess and options.start is None:
        result.warnings.append(guess)
    result.warnings += _warnings(video, result.gaps, doubts)
    result.details = {
        "frames": video.frames_read,
        "seconds": round(video.duration, 3),
        "simulated": video.simulated,
        "doubtful": [{"offset_s": round(v.track.start, 2), "reason": v.doubt} for v in doubts],
    }
    return result


def _warnings(video: VideoFile, gaps: list[Outage], doubts: list[Verdict]) -> list[str]:
    warnings = []
    if video.rate_assumed:
        warnings.append(f"it has no time stamps, so {video.rate:g} frames a second is assumed")
    for reason in dict.fromkeys(gap.reason for gap in gaps):
        seconds = sum((g.end - g.start).total_seconds() for g in gaps if g.reason == reason)
        warnings.append(f"{seconds:,.1f} s were not watched: {reason}")
    if doubts:
        times = ", ".join(f"{v.track.start:.1f} s ({v.doubt})" for v in doubts[:5])
        more = f" and {len(doubts) - 5} more" if len(doubts) > 5 else ""
        warnings.append(f"doubtful motion was not counted at {times}{more}")
    return warnings

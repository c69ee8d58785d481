"""The `video_folder` source: counts a recorder's files as each is finished, as one recording.

Nothing lives in memory from file to file. A fish that is in view when a file ends is held back,
and those last seconds are read again with the next file, or alone if none comes. So a restart
only repeats the work on one file, which gives the same fish the same ids.
"""

import hashlib
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from math import inf
from pathlib import Path
from typing import Any, Final

from weirwatch.wire import Event
from weirwatch_edge.sources.context import SourceContext
from weirwatch_edge.sources.folder import FollowedFile
from weirwatch_edge.sources.recorder_folder import RecorderFollower
from weirwatch_edge.sources.video_camera import SNAPSHOT_SIDE, tell_warnings
from weirwatch_edge.sources.video_config import VideoFolderConfig
from weirwatch_edge.sources.video_history import Counted, History
from weirwatch_edge.vision.event_builder import ClipPolicy
from weirwatch_edge.vision.frame import jpeg
from weirwatch_edge.vision.recordings.handover import Handover, HandoverRun, NextFile
from weirwatch_edge.vision.recordings.joins import LONGEST_PAUSE_S
from weirwatch_edge.vision.recordings.plan import Part, Piece, Recording, plan_recordings
from weirwatch_edge.vision.recordings.recorded_file import RecordedFile, describe
from weirwatch_edge.vision.site_detector import site_detector

SNAPSHOT_FRAME: Final = 10
LONGEST_HOLD_S: Final = 2 * 3600.0  # for a next file that is still being written
GONE: Final = "the file was taken away before its last fish were counted"


def follow_videos(config: VideoFolderConfig, context: SourceContext) -> None:
    site_detector(config.detector)
    VideoFolder(config, context).run()


def _head(path: Path) -> str:
    """Tells a recording that has grown from a new one under the same name. Headers are skipped,
    since a recorder rewrites them.
    """
    with path.open("rb") as stream:
        stream.seek(16_384)
        return hashlib.sha256(stream.read(4096)).hexdigest()[:16]


def _moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


class VideoFolder:
    def __init__(self, config: VideoFolderConfig, context: SourceContext) -> None:
        self._config, self._context = config, context
        self._history = History(config.folder, context.recall("files"))
        self._keeping = ClipPolicy(context.clip_folder)
        self._held_at: dict[Path, float] = {}  # by time.monotonic()
        self._follower = RecorderFollower(
            context, config, self._read, lambda: self._history.spans(), growing=False
        )

    def run(self) -> None:
        while not self._context.stopping:
            self._follower.poll()
            for counted in self._history.holding():
                if self._waited_enough(counted.file) and not self._context.stopping:
                    self._release(counted)
            self._context.wait(self._config.poll_s)

    def _waited_enough(self, file: RecordedFile) -> bool:
        """A recorder that delivers whole files has the next one ready a file's length later."""
        waited = time.monotonic() - self._held_at.setdefault(file.path, time.monotonic())
        if any(start > file.end for start, _ in self._history.spans()):
            return True
        due = file.seconds + self._config.settle_s + 2 * self._config.poll_s
        return waited > {"none": 0, "maybe": due, "coming": LONGEST_HOLD_S}[self._next_file(file)]

    def _next_file(self, file: RecordedFile) -> NextFile:
        if (start := self._follower.next_start()) is None:
            return "maybe"
        return "coming" if start <= file.end + LONGEST_PAUSE_S else "none"

    def _read(self, followed: FollowedFile) -> None:
        context, progress, head = self._context, followed.progress, _head(followed.path)
        grown = bool(progress) and progress["head"] == head
        file = describe(followed.path, self._config, context.zone)
        if grown:  # it keeps its start, which may have been a guess from its last change
            file = replace(file, start=datetime.fromisoformat(progress["start"]).timestamp())
        else:
            progress = {"head": head, "start": file.moment(0).isoformat(), "seconds": 0.0}
        recording, part = self._placed(file)
        for warning in part.file.warnings:
            self._follower.warn(followed.name, warning)
        before = self._history.before(recording, part)
        if progress["seconds"]:
            own = self._history.get(file.path)
            earlier = own.handover if own else Handover.after(progress["seconds"])
            start, handover = part.offset + progress["seconds"], earlier.moved(part.offset)
        elif before:
            start, handover = part.start, before[1].handover.moved(before[0].offset)
        else:
            start, handover = part.start, Handover.after(part.start)
        done = progress | {"start": part.file.moment(0).isoformat(), "seconds": file.seconds}
        if part.is_repeat or start >= part.end - 0.01:
            followed.commit([], done)
            return
        run = self._run(recording, part, start, handover, final=False)
        last = self._count(run, file.path, lambda events: followed.commit(events, progress))
        if last is not None:
            settled = [before[1]] if before and before[1].holds else []
            counted = Counted(part.file, run.handover.moved(-part.offset), run.holds)
            self._finish(
                run,
                last,
                [*(replace(one, holds=False) for one in settled), counted],
                lambda events, state: followed.commit(events, done, state),
            )
            self._held_at.pop(file.path, None)

    def _placed(self, file: RecordedFile) -> tuple[Recording, Part]:
        """The recording that a file makes with those of its neighbours that have been counted."""
        return next(
            (recording, part)
            for recording in plan_recordings([*self._history.near(file), file], new=file.path)
            for part in recording.parts
            if part.file.path == file.path
        )

    def _run(
        self, recording: Recording, part: Part, start: float, handover: Handover, *, final: bool
    ) -> HandoverRun:
        # A file that comes late lies before some that have been counted, each from its own start.
        later = recording.parts[recording.parts.index(part) + 1 :]
        end = part.end if later else inf
        return HandoverRun(
            Piece(recording, start, end, max(handover.since, 0.0)),
            self._config.placed(self._context.picture),
            self._context.device,
            self._keeping,
            memory=self._context.recall("camera"),
            earlier=handover,
            counted=[(other.offset, other.end) for other in later],
            next_file="none" if final or later else self._next_file(part.file),
        )

    def _count(
        self, run: HandoverRun, path: Path | None, commit: Callable[[list[Event]], None]
    ) -> list[Event] | None:
        """Commits events as they come, but returns the last ones. None if the agent is stopping.

        Raises if the file at `path` cannot be read to its end.
        """
        for number, (frame, events) in enumerate(run, start=1):
            if self._context.stopping:
                break
            if frame is None:
                if path and (fault := run.progress.faults.get(path)):
                    raise fault
                return [*events]
            if number == SNAPSHOT_FRAME:
                self._context.snapshot(jpeg(frame.bgr(SNAPSHOT_SIDE), 75))
            if events:
                commit([*events])
        return None

    def _finish(
        self,
        run: HandoverRun | None,
        events: list[Event],
        files: list[Counted],
        commit: Callable[[list[Event], dict[str, Any]], None],
    ) -> None:
        """A file's time is told as watched only with the last of its fish."""
        history = self._history.including(files)
        for file in (counted.file for counted in files if not counted.holds):
            start, end = history.neighbours(file)
            bridged = self._follower.is_empty_pause
            start = start if bridged(start, file.start) else file.start
            end = end if bridged(file.end, end) else file.end
            events.append(self._context.coverage(_moment(start), _moment(end)))
        memory = {"camera": run.counter.memory()} if run else {}
        commit(events, {"files": history.state(), **memory})
        self._history = history
        if run:
            tell_warnings(self._context, run.counter)

    def _release(self, counted: Counted) -> None:
        """No file has gone on from this one, so the fish that it held back are counted."""
        context, file = self._context, counted.file
        recording, part = self._placed(file)
        handover = counted.handover.moved(part.offset)
        run = self._run(recording, part, part.end, handover, final=True)
        last = self._count(run, None, context.commit)
        if last is None:
            return
        if file.path in run.progress.faults:
            since = file.moment(max(counted.handover.since, 0.0))
            last.append(context.outage(since, file.moment(file.seconds), GONE))
        released = Counted(file, Handover.after(file.seconds), holds=False)
        self._finish(None, last, [released], context.commit)
        self._held_at.pop(file.path, None)

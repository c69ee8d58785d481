"""The `video_folder` source: counts a recorder's files as each is finished."""

import hashlib
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from weirwatch_edge.sources.context import SourceContext
from weirwatch_edge.sources.folder import FollowedFile, follow
from weirwatch_edge.sources.video_camera import SNAPSHOT_SIDE
from weirwatch_edge.sources.video_config import VideoFolderConfig
from weirwatch_edge.vision.event_builder import ClipPolicy
from weirwatch_edge.vision.file_run import FileRun, site_detector
from weirwatch_edge.vision.frame import jpeg
from weirwatch_edge.vision.reader import VideoFile
from weirwatch_edge.vision.start_time import recording_start


def follow_videos(config: VideoFolderConfig, context: SourceContext) -> None:
    site_detector(config.detector)
    follow(context, config, partial(_read, config))


def _head(path: Path) -> str:
    """Tells a recording that has grown from a new one under the same name. Headers are skipped,
    since a recorder rewrites them.
    """
    with path.open("rb") as stream:
        stream.seek(16_384)
        return hashlib.sha256(stream.read(4096)).hexdigest()[:16]


def _read(config: VideoFolderConfig, file: FollowedFile) -> None:
    """A file that has grown, or was interrupted, is read again: the same fish get the same ids."""
    context, settings = file.context, config.placed(file.context.picture)
    with VideoFile(file.path) as video:
        start, guess = recording_start(
            file.path, video.duration, video.created, context.zone, config.date_order
        )
        progress = file.progress
        if not progress or progress["head"] != _head(file.path):
            progress = {"head": _head(file.path), "start": start.isoformat(), "seconds": 0.0}
        start = datetime.fromisoformat(progress["start"])
        if guess and not context.recall("guessed"):
            context.notice(f"{file.name}: {guess}")
        run = FileRun(
            video,
            settings,
            context.device,
            start,
            ClipPolicy(context.clip_folder),
            memory=context.recall("camera"),
            after=progress["seconds"],
        )
        for frame, events in run:
            if context.stopping:
                return
            if frame and video.frames_read == 10:
                context.snapshot(jpeg(frame.bgr(SNAPSHOT_SIDE), 75))
            if events:
                file.commit(events, progress)
    watched = context.coverage(start, start + timedelta(seconds=video.duration))
    state = {"camera": run.counter.memory(), "guessed": bool(guess)}
    file.commit([watched], progress | {"seconds": video.duration}, state)

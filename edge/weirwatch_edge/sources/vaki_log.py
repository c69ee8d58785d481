"""The Riverwatcher PC program's log, followed as it grows, and the camera clips that it names."""

import math
import time
from datetime import datetime, timedelta
from pathlib import Path
from typing import Final

from weirwatch.errors import InputError
from weirwatch.localtime import to_local
from weirwatch.wire import Clip
from weirwatch_edge.config_base.findings import Finding
from weirwatch_edge.sources.context import SourceContext
from weirwatch_edge.sources.folder import FolderFollower, FollowedFile, check_folder
from weirwatch_edge.sources.vaki_config import VakiLogConfig
from weirwatch_edge.storage.clips import describe_files
from weirwatch_edge.vaki.pc_log import (
    HEAD_BYTES,
    LONGEST_PAUSE,
    LogReader,
    LogState,
    first_time,
    whole_lines,
)

LOOK_FOR_CLIPS_S: Final = 60.0
# The program's numbers start again, so a file from long before its fish is another fish's.
OLDEST_CLIP: Final = timedelta(days=1)


def run(config: VakiLogConfig, context: SourceContext) -> None:
    LogSource(config, context).run()


def check(config: VakiLogConfig) -> list[Finding]:
    findings = check_folder(config)
    if findings[0].ok and (path := config.newest()):
        with path.open("rb") as stream:
            head = stream.read(HEAD_BYTES)
        if head.strip() and first_time(head) is None:
            fix = "Correct `folder` or `patterns` in the config."
            findings.append(Finding(False, f"{path.name} is not a Riverwatcher PC log", fix))
    if config.clips and config.videos and not config.videos.is_dir():
        fix = "Correct `videos` in the config, or connect the drive that holds it."
        findings.append(Finding(False, f"the folder {config.videos} is not there", fix))
    return findings


class LogSource:
    def __init__(self, config: VakiLogConfig, context: SourceContext) -> None:
        self._config, self._context = config, context
        self._newest = LogState.model_validate(context.recall("newest") or {})
        self._looked = -math.inf

    def run(self) -> None:
        context, config = self._context, self._config
        follower = FolderFollower(context, config, self._read, growing=True)
        while not context.stopping:
            follower.trouble = self._trouble()
            follower.poll()
            if config.clips and time.monotonic() - self._looked > LOOK_FOR_CLIPS_S:
                self._looked = time.monotonic()
                self._collect_clips()
            context.wait(config.poll_s)

    def _trouble(self) -> str:
        state = self._newest
        if state.scanner == "off":
            return "the scanner is turned off"
        if state.sign and self._context.now() - state.sign > LONGEST_PAUSE:
            since = to_local(state.sign, self._context.zone)
            return f"the log shows no sign of the scanner since {since:%Y-%m-%d %H:%M}"
        return ""

    def _read(self, file: FollowedFile) -> None:
        context = self._context
        with file.path.open("rb") as stream:
            head = stream.read(HEAD_BYTES)
            if (begins := first_time(head)) is None:
                if head.strip():
                    raise InputError("it is not a Riverwatcher PC log; see `patterns`")
                return
            # A log that was begun anew may already be longer than the old one.
            mark = begins.isoformat()
            saved = file.progress if file.progress and file.progress["mark"] == mark else None
            state = LogState.model_validate(saved["state"]) if saved else self._before(begins)
            reader = LogReader(context.device, context.zone, state)
            offset = stream.seek(saved["offset"] if saved else 0)
            for lines, last in whole_lines(stream, finished=file.settled):
                offset += len(lines)
                events, values = reader.feed(lines, last=last), state.model_dump(mode="json")
                memory: dict[str, object] = {
                    f"clip:{name.lower()}": [clip.id, clip.start.isoformat(), clip.end.isoformat()]
                    for name, clip in reader.clips.items()
                }
                if state.previous and state.previous >= (self._newest.previous or state.previous):
                    self._newest, memory["newest"] = state.model_copy(deep=True), values
                file.commit(events, {"mark": mark, "offset": offset, "state": values}, memory)
                if reader.clips:
                    self._looked = -math.inf
                    reader.clips.clear()
                if context.stopping:
                    return

    def _before(self, begins: datetime) -> LogState:
        """A log that follows on from the last one takes over its state."""
        last = self._newest.previous and to_local(self._newest.previous, self._context.zone)
        follows = last and last.replace(tzinfo=None) <= begins
        return self._newest.model_copy(deep=True) if follows else LogState()

    def _collect_clips(self) -> None:
        folder = self._config.videos or self._config.folder
        videos = self._config.model_copy(update={"folder": folder, "patterns": ["*.mp4"]})
        named: dict[str, list[Path]] = {}
        for path in videos.files():
            named.setdefault(f"clip:{path.name.lower()}", []).append(path)
        for key, paths in named.items():
            if self._context.stopping:
                return
            if awaited := self._context.recall(key):
                start, end = map(datetime.fromisoformat, awaited[1:])
                ages = {path: path.stat().st_mtime - end.timestamp() for path in paths}
                path = min(ages, key=lambda path: abs(ages[path]))
                if ages[path] > -OLDEST_CLIP.total_seconds():
                    self._keep_clip(key, path, awaited[0], start, end)

    def _keep_clip(self, key: str, video: Path, name: str, start: datetime, end: datetime) -> None:
        from weirwatch_edge.vision.triggered_clip import make_clip

        context, events = self._context, []
        if folder := context.clip_folder(name):
            try:
                make_clip(video, folder)
            except InputError as error:
                if 0 <= time.time() - video.stat().st_mtime < LOOK_FOR_CLIPS_S:
                    return  # it may be still being copied
                context.notice(str(error))
            else:
                files = describe_files(folder)
                events = [Clip(id=name, device=context.device, start=start, end=end, files=files)]
        context.commit(events, {key: None})

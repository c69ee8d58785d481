"""Counts the recordings of a folder as one stream, so that a fish may span two files.

Open tracks and the background live only in memory. So each commit says which frames they rest
on, and a restart reads those again, and leaves out what it has already told.
"""

import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, Final

from weirwatch.errors import InputError
from weirwatch_edge.sonar.event_builder import ClipPolicy, EventBuilder, moment
from weirwatch_edge.sonar.fan import fan_of
from weirwatch_edge.sonar.files import SonarFile, is_fan_video, open_sonar
from weirwatch_edge.sonar.ping import Ping, Unreadable
from weirwatch_edge.sonar.pipeline import SonarPipeline
from weirwatch_edge.sonar.resume import Resume
from weirwatch_edge.sonar.settings import SonarSettings
from weirwatch_edge.sources.context import SourceContext
from weirwatch_edge.sources.folder import FolderFollower, FollowedFile
from weirwatch_edge.sources.sonar_config import SonarConfig
from weirwatch_edge.vision.frame import jpeg

COMMIT_FRAMES: Final = 200
SNAPSHOT_S: Final = 10.0


def _written(frames: Iterator[Ping | Unreadable]) -> Iterator[Ping | Unreadable]:
    """Leaves out damage at the end: a file being copied may have its full size at once."""
    damaged: list[Unreadable] = []
    for frame in frames:
        if isinstance(frame, Ping):
            yield from damaged
            yield frame
            damaged.clear()
        elif len(damaged) < COMMIT_FRAMES:
            damaged.append(frame)
        else:
            return


class SonarSource:
    def __init__(self, config: SonarConfig, context: SourceContext) -> None:
        self._config, self._context = config, context
        self._watch = SonarPipeline(self._settings())
        keeping = ClipPolicy(context.clip_folder, doubtful=True, quiet_chance=config.quiet_chance)
        self._event_builder = EventBuilder(
            context.device, self._watch, keeping if config.clips else None
        )
        self._resume = Resume(context.recall("resume"))
        self._fed_at = time.monotonic()
        self._snapshot_at = float("-inf")
        self._failure: Exception | None = None

    def run(self) -> None:
        follower = FolderFollower(self._context, self._config, self._read, growing=True)
        self._read_again()
        while not self._context.stopping:
            follower.poll()
            if self._failure:  # what is in memory is ahead of what is stored: start from the store
                raise self._failure
            idle = time.monotonic() - self._fed_at >= self._config.settle_s
            if idle and self._resume.reading and not self._context.stopping:
                self._event_builder.take(self._resume.untold(self._watch.finish()))
                self._resume.close()
                self._commit({})
            self._context.wait(self._config.poll_s)

    def _settings(self) -> SonarSettings:
        picture = self._context.picture.model_dump(exclude_none=True)
        return self._config.model_copy(update=picture)

    def _open(self, name: str) -> SonarFile:
        after = moment(self._resume.latest) if self._resume.latest else None
        path = self._config.folder / name
        return open_sonar(path, self._config, self._context.zone, after=after)

    def _read_again(self) -> None:
        for part in self._resume.parts:
            with suppress(InputError, OSError):  # a file that has gone takes its open tracks along
                file = self._open(part.name)
                if file.identity == part.identity:
                    file.shift, self._event_builder.simulated = part.shift, file.simulated
                    for frame in islice(file.frames(part.start), part.stop - part.start):
                        self._event_builder.take(self._resume.untold(self._watch.feed(frame)))
        self._fed_at = time.monotonic()

    def _read(self, followed: FollowedFile) -> None:
        if self._failure or (not followed.settled and is_fan_video(followed.path)):
            return
        context, file = self._context, self._open(followed.name)
        # Progress goes by content, so a file that is renamed, moved or copied is not counted again.
        key = f"recording:{file.identity}"
        start, file.shift = context.recall(key) or (0, file.shift)
        if (settings := self._settings()) != self._watch.settings:
            self._watch.change(settings)
        self._event_builder.simulated = file.simulated
        frames = file.frames(start) if followed.settled else _written(file.frames(start))
        finished = False
        while not finished and not context.stopping:
            stop = start
            try:
                for frame in islice(frames, COMMIT_FRAMES):
                    self._resume.note(followed.name, file, frame)
                    stop = frame.index + 1
                    self._event_builder.take(self._resume.untold(self._watch.feed(frame)))
                    if isinstance(frame, Ping):
                        self._snapshot(frame)
            finally:
                if stop > start:
                    self._commit({key: [stop, file.shift]})
                    self._fed_at = time.monotonic()
            finished, start = stop - start < COMMIT_FRAMES, stop
        if finished and followed.settled and not followed.progress:
            followed.commit([], "warned")
            for warning in file.warnings(routine=False):
                context.notice(f"{followed.name}: {warning}")
        elif self._watch.coverage.is_outage(self._watch.time):
            context.report("silent", self._watch.coverage.blind or "")

    def _commit(self, state: dict[str, Any]) -> None:
        events, self._event_builder.events = self._event_builder.events, []
        try:
            self._context.commit(events, state | {"resume": self._resume.state(self._watch)})
        except Exception as error:
            self._failure = error
            raise

    def _snapshot(self, ping: Ping) -> None:
        if time.monotonic() - self._snapshot_at >= SNAPSHOT_S:
            self._snapshot_at = time.monotonic()
            self._context.snapshot(jpeg(fan_of(ping.geometry).draw(ping.echo), 70))


def run(config: SonarConfig, context: SourceContext) -> None:
    SonarSource(config, context).run()

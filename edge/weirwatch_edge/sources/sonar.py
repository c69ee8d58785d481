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
from weirwatch_edge.sonar.coverage import Span
from weirwatch_edge.sonar.event_builder import ClipPolicy, EventBuilder, moment, span_event
from weirwatch_edge.sonar.fan import fan_of
from weirwatch_edge.sonar.files import SonarFile, is_fan_video, open_sonar
from weirwatch_edge.sonar.joins import Link, link
from weirwatch_edge.sonar.ping import Ping, Unreadable
from weirwatch_edge.sonar.pipeline import MAX_PAUSE_S, SonarPipeline
from weirwatch_edge.sonar.resume import Resume
from weirwatch_edge.sonar.settings import SonarSettings
from weirwatch_edge.sources.context import SourceContext
from weirwatch_edge.sources.folder import FollowedFile
from weirwatch_edge.sources.recorder_folder import RecorderFollower
from weirwatch_edge.sources.sonar_config import SonarConfig
from weirwatch_edge.vision.frame import jpeg

COMMIT_FRAMES: Final = 200
SNAPSHOT_S: Final = 10.0
RECENT_FILES: Final = 300  # against which a new file is checked for repeated frames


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
        # The name, identity, shift, start and end of the latest files.
        self._recent: list[list[Any]] = context.recall("files") or []
        self._links: dict[tuple[str, str], Link | None] = {}
        self._follower = RecorderFollower(context, config, self._read, self._spans, growing=True)

    def run(self) -> None:
        self._read_again()
        while not self._context.stopping:
            self._follower.poll()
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

    def _spans(self) -> list[tuple[float, float]]:
        return [(first, last) for *_, first, last in self._recent]

    def _joins(self, file: SonarFile) -> list[Link]:
        """How it goes on from, or repeats, the files that have been counted."""
        links: dict[tuple[str, str], Link | None] = {}
        for name, identity, shift, first, last in self._recent:
            if identity == file.identity:  # the later ones have left their repeats to this one
                break
            pair = identity, file.identity
            if first > file.last or last + 2 * MAX_PAUSE_S < file.first:
                continue
            if pair in self._links:
                links[pair] = self._links[pair]
                continue
            with suppress(InputError, OSError):  # one that has gone cannot be compared
                if (other := self._open(name)).identity == identity:
                    other.shift = shift
                    links[pair] = link(other, file)
        self._links = links
        return [how for how in links.values() if how]

    def _noted(self, followed: FollowedFile, file: SonarFile) -> dict[str, Any]:
        """The state that adds a file to the recent ones. A growing one's end is stored later."""
        rows = {row[1]: row for row in self._recent}
        new = file.identity not in rows
        rows[file.identity] = [followed.name, file.identity, file.shift, file.first, file.last]
        self._recent = list(rows.values())[-RECENT_FILES:]
        return {"files": self._recent} if new or followed.settled else {}

    def _bridge(self, time: float) -> None:
        """Tells the pause before a frame as watched, if the sonar records on motion."""
        until = self._resume.latest
        if until and time - until > MAX_PAUSE_S and self._follower.is_empty_pause(until, time):
            self._event_builder.events.append(span_event(Span(until, time), self._context.device))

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
        joins = self._joins(file)
        if joins and not start:
            file.shift += joins[-1].shift
        if files := self._noted(followed, file):
            context.commit(state=files)
        if (settings := self._settings()) != self._watch.settings:
            self._watch.change(settings)
        self._event_builder.simulated = file.simulated
        frames = file.frames(start) if followed.settled else _written(file.frames(start))
        finished = False
        while not finished and not context.stopping:
            stop = start
            try:
                for frame in islice(frames, COMMIT_FRAMES):
                    stop = frame.index + 1
                    if any(how.repeated[0] <= frame.time <= how.repeated[1] for how in joins):
                        continue
                    self._bridge(frame.time)
                    self._resume.note(followed.name, file, frame)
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
                self._follower.warn(followed.name, warning)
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

"""The `camera` source: counts a live stream, and reconnects for ever."""

import time
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Final

from weirwatch.wire import Event
from weirwatch_edge.sources.context import SourceContext
from weirwatch_edge.sources.video_config import CameraConfig
from weirwatch_edge.sources.video_stream import CameraError, LiveStream
from weirwatch_edge.vision.appearance import prepare_network
from weirwatch_edge.vision.event_builder import ClipPolicy, EventBuilder, Origin
from weirwatch_edge.vision.frame import Frame, jpeg
from weirwatch_edge.vision.pipeline import Counter, Outcome
from weirwatch_edge.vision.site_detector import site_detector

SNAPSHOT_S: Final = 15.0
SNAPSHOT_SIDE: Final = 960
RETELL_S: Final = 300.0  # a long outage is sent in pieces
MAX_RETRY_S: Final = 10.0


def tell_warnings(context: SourceContext, counter: Counter) -> None:
    """What counting lacks is told once. A dirty window is a trouble until it is cleaned."""
    context.call_technician("window", counter.blindness.dirty)
    for warning in counter.warnings:
        context.notice_once(warning)


class Camera:
    def __init__(self, config: CameraConfig, context: SourceContext) -> None:
        self._config, self._context = config, context
        self._down_since: float | None = None  # by time.monotonic()
        self._cause = ""
        self._last_frame = time.monotonic()

    def run(self) -> None:
        context, failures = self._context, 0
        if site_detector(self._config.detector) is None:
            prepare_network()
        if undecided := context.recall("undecided"):
            start = datetime.fromisoformat(undecided)
            reason = "the agent stopped before it had judged what was in view"
            outage = context.outage(start, max(start, context.now()), reason)
            context.commit([outage], {"undecided": None})
        while not context.stopping:
            before = self._last_frame
            try:
                with LiveStream(self._config) as stream:
                    self._watch(stream)
            except CameraError as error:
                context.report("silent", str(error))
                if self._down_since is None:
                    self._down_since, self._cause = self._last_frame, str(error)
                    self._log_outage()
                elif time.monotonic() - self._down_since > RETELL_S:
                    self._log_outage()
                failures = failures + 1 if self._last_frame == before else 1
                retry_s = self._config.retry_s
                context.wait(min(failures * retry_s, max(MAX_RETRY_S, retry_s)))
        self._log_outage()

    def _log_outage(self) -> None:
        if self._down_since is not None:
            end, now = self._context.now(), time.monotonic()
            start = end - timedelta(seconds=now - self._down_since)
            self._context.commit([self._context.outage(start, end, self._cause)])
            self._down_since = now

    def _watch(self, stream: LiveStream) -> None:
        context = self._context
        view: View | None = None
        try:
            for frame in stream.frames(lambda: context.stopping):
                self._log_outage()
                self._down_since, self._last_frame = None, time.monotonic()
                if view and not view.suits(frame):
                    old, view = view, None
                    old.finish()
                view = view or View(self._config, context, stream, frame)
                view.feed(frame)
        finally:
            context.end_watching()
            if view:
                view.finish()


class View:
    """Counts one connection's frames, for as long as their size and the geometry stay the same."""

    def __init__(
        self, config: CameraConfig, context: SourceContext, stream: LiveStream, first: Frame
    ) -> None:
        self._context, self._stream = context, stream
        self._picture, self._size = context.picture, (first.width, first.height)
        settings = config.placed(self._picture)
        self._counter = Counter(
            settings,
            first.height / first.width / stream.pixel_shape,
            detector=site_detector(config.detector),
            memory=context.recall("camera"),
        )
        name = context.now().isoformat()
        self._origin = Origin(context.device, name, self._moment, stream.simulated)
        self._event_builder = EventBuilder(
            self._counter, settings, self._origin, ClipPolicy(context.clip_folder)
        )
        self._time = self._next_snapshot = self._next_report = first.time
        self._next_retell = first.time + RETELL_S
        self._undecided: float | None = None

    def _moment(self, seconds: float) -> datetime:
        ago = time.monotonic() - self._stream.began - seconds
        return self._context.now() - timedelta(seconds=ago)

    def suits(self, frame: Frame) -> bool:
        return self._size == (frame.width, frame.height) and self._picture == self._context.picture

    def feed(self, frame: Frame) -> None:
        context, self._time = self._context, frame.time
        self._commit(self._counter.feed(frame))
        blind = self._counter.blindness.span
        if blind:
            context.end_watching()
        else:
            context.watching()
        if frame.time >= self._next_report:
            self._next_report = frame.time + 1
            tell_warnings(context, self._counter)
            size = f"{frame.width} x {frame.height}"
            context.report(
                "silent" if blind else "watching", blind.reason if blind else size, data=True
            )
        if frame.time >= self._next_snapshot:
            self._next_snapshot = frame.time + SNAPSHOT_S
            context.snapshot(jpeg(frame.bgr(SNAPSHOT_SIDE), 75))
        if frame.time >= self._next_retell:
            self._next_retell = frame.time + RETELL_S
            so_far = self._counter.blindness.take()
            events = [self._origin.outage(so_far)] if so_far else []
            context.commit(events, {"camera": self._counter.memory()})

    def finish(self) -> None:
        self._commit(self._counter.finish(self._time))
        self._context.commit(state={"camera": self._counter.memory()})

    def _commit(self, outcomes: Iterable[Outcome]) -> None:
        events: list[Event] = [*self._event_builder.events(outcomes)]
        events += map(self._origin.outage, self._stream.gaps)
        self._stream.gaps.clear()
        # If the power fails while a fish waits to be judged, that time must not pass as watched.
        undecided = self._counter.uncounted_since
        if events or undecided != self._undecided:
            self._undecided = undecided
            since = None if undecided is None else self._moment(undecided).isoformat()
            self._context.commit(events, {"undecided": since})


def run(config: CameraConfig, context: SourceContext) -> None:
    Camera(config, context).run()

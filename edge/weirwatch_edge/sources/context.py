"""All that a running source may ask of the agent."""

import logging
import sqlite3
import threading
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from pathlib import Path
from typing import Any, Final, Literal

from weirwatch.station_api import Picture
from weirwatch.wire import Coverage, Event, Notice, Outage, SourceHealth, derive_id
from weirwatch_edge.sources.base import SourceConfig, work_folder
from weirwatch_edge.station import Station

log = logging.getLogger(__name__)

State = Literal["starting", "watching", "idle", "silent", "failed"]
WELL: Final = ("watching", "idle")
BUSY_FISH: Final = 20
UNWELL: Final = ("silent", "failed")

MAX_PAUSE_S: Final = 10.0  # between two signs of life in one span of coverage
SAVE_SPAN_S: Final = 30.0  # the most coverage that a power cut can lose
SEND_SPAN_S: Final = 300.0
# Until a device's first coverage comes, the server cannot tell on which days it was watching.
FIRST_SPAN_S: Final = 10.0
# Fish after the last span lie in unwatched time, which must stay a small share of a new record.
SPAN_GROWTH: Final = 1.1
RETELL_S: Final = 6 * 3600.0


class SourceContext:
    """It outlives restarts of its source, and may be called from any of the source's threads."""

    def __init__(self, config: SourceConfig, station: Station) -> None:
        self.config, self.device = config, config.device
        self._counted: deque[datetime] = deque(maxlen=BUSY_FISH)  # when, by the station's clock
        self.zone: tzinfo = station.zone
        self.stop: threading.Event = station.stop
        self.health = SourceHealth(device=config.device, kind=config.device_kind, state="starting")
        self._station, self._live = station, config.live
        self._owner = config.name
        self._lock = threading.RLock()
        self._span: tuple[datetime, datetime] | None = None
        self._span_stepped = 0.0
        self._span_s = min(FIRST_SPAN_S, SEND_SPAN_S)
        self._told = ("", 0.0)
        self._noticed: set[str] = set()
        self._calls: dict[str, str] = {}
        self._span_saved = self.now()
        self._alive_until = station.clock.steady()
        if saved := self.recall("watching"):
            start, end = map(datetime.fromisoformat, saved)
            span, stepped = self.coverage(start, end), self.recall("watching_stepped")
            station.commit([span], self._owner, {"watching": None}, stepped=stepped)

    @property
    def stopping(self) -> bool:
        self._alive_until = self._station.clock.steady()
        return self.stop.is_set()

    @property
    def unheard_s(self) -> float:
        """How long the source has gone without looking whether to stop: long, if it hangs."""
        return self._station.clock.steady() - self._alive_until

    def wait(self, seconds: float) -> bool:
        """Sleep. Returns True, at once, if the agent is stopping."""
        self._alive_until = self._station.clock.steady() + seconds
        return self.stop.wait(seconds)

    def now(self) -> datetime:
        """The time in UTC. It steps, rarely, when a wrong clock is corrected."""
        return self._station.clock.now()

    def event_id(self, *parts: object) -> str:
        return derive_id(self.device, *parts)

    def commit(
        self,
        events: Sequence[Event] = (),
        state: Mapping[str, Any] | None = None,
        *,
        live: bool = False,
    ) -> None:
        """Store events with the JSON values that say how far the source has got: all or nothing."""
        self._station.commit(events, self._owner, state, live=live or self._live)
        if fish := sum(event.kind == "passage" for event in events):
            self._counted.extend([self.now()] * fish)

    def counted_since(self, moment: datetime) -> bool:
        return bool(self._counted) and self._counted[-1] >= moment

    def is_busy(self, seconds: float) -> bool:
        """Whether it has counted so many fish in this long that as long with none would be odd."""
        full = len(self._counted) == BUSY_FISH
        return full and (self.now() - self._counted[0]).total_seconds() <= seconds

    def recall(self, key: str) -> Any:
        """The value last committed under this key, or None."""
        return self._station.outbox.recall(self._owner, key)

    def coverage(self, start: datetime, end: datetime) -> Coverage:
        name = self.event_id("coverage", start.timestamp(), end.timestamp())
        return Coverage(id=name, device=self.device, start=start, end=end)

    def outage(self, start: datetime, end: datetime, reason: str) -> Outage:
        name = self.event_id("outage", start.timestamp(), end.timestamp())
        return Outage(id=name, device=self.device, start=start, end=end, reason=reason[:200])

    def notice(self, text: str) -> None:
        """Tell the technician, in the log and on the server."""
        log.warning("%s: %s", self.device, text)
        now, text = self.now(), _printable(text)
        notice = Notice(id=self.event_id(now, text), device=self.device, time=now, text=text)
        self._station.commit([notice], live=True)

    def notice_once(self, text: str) -> None:
        """As `notice`, unless it has been said since the agent started."""
        if text not in self._noticed:
            self._noticed.add(text)
            self.notice(text)

    def call_technician(self, subject: str, text: str) -> None:
        """Raise a trouble that does not stop the counting, or with no text, end it."""
        with self._lock:
            if self._calls.get(subject, "") != text:
                self._calls[subject] = text
                attention = _printable("; ".join(filter(None, self._calls.values())))
                self.health = self.health.model_copy(update={"attention": attention})

    def watching(self) -> None:
        """Say that a live device is seeing now. It is cheap: call it for every frame or read.

        Calls close together join into coverage. Whatever stops the calls becomes an outage.
        """
        clock = self._station.clock
        now, stepped = clock.read()
        self._alive_until = clock.steady()
        with self._lock:
            if self._span and (
                stepped != self._span_stepped
                or abs((now - self._span[1]).total_seconds()) > MAX_PAUSE_S
            ):
                self.end_watching()
            start, end = self._span or (now, now)
            self._span, self._span_stepped = (start, max(end, now)), stepped
            if now - start >= timedelta(seconds=self._span_s):
                self.end_watching()
                self._span = (now, now)
                self._span_s = min(SPAN_GROWTH * self._span_s, SEND_SPAN_S)
            elif clock.is_set and abs(now - self._span_saved) >= timedelta(seconds=SAVE_SPAN_S):
                ends = [moment.isoformat() for moment in self._span]
                self.commit(state={"watching": ends, "watching_stepped": stepped})
                self._span_saved = now

    def end_watching(self) -> None:
        """Close the span of coverage, because the device has gone blind."""
        with self._lock:
            span, self._span = self._span, None
            if span and span[1] > span[0]:
                events, state = [self.coverage(*span)], {"watching": None}
                self._station.commit(events, self._owner, state, stepped=self._span_stepped)

    def report(self, state: State, detail: str = "", *, data: bool = False) -> None:
        """Set the health that the server shows. `data` says that the device just gave some."""
        if (state, detail) != (self.health.state, self.health.detail):
            changed = state != self.health.state
            text = ": ".join(filter(None, (self._owner, state, detail)))
            log.log(logging.INFO if changed else logging.DEBUG, "%s", text)
        elif not data:
            return
        last_data = self.now() if data else self.health.last_data
        update = {"state": state, "detail": _printable(detail), "last_data": last_data}
        self.health = self.health.model_copy(update=update)

    def failed(self, cause: str) -> None:
        """For the supervisor, when the source has raised. A repeated cause is told only once."""
        self.health = self.health.model_copy(update={"restarts": self.health.restarts + 1})
        self.report("failed", cause)
        told, at = self._told
        if cause != told or self._station.clock.steady() - at > RETELL_S:
            self._told = (cause, self._station.clock.steady())
            self.notice(cause)

    @property
    def work_folder(self) -> Path:
        """The source's own, and kept across restarts."""
        folder = work_folder(self._station.folder, self._owner)
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def clip_folder(self, clip_id: str) -> Path | None:
        """Where to write a clip's files. None when the disk has no room: count without one."""
        return self._station.clips.new_folder(clip_id)

    def free_space(self) -> None:
        """Call when a write has failed for want of room, and try it again."""
        with suppress(OSError, sqlite3.Error):
            self._station.free_space()

    def snapshot(self, jpeg: bytes) -> None:
        """Offer the present view. Only the newest is kept, and uploaded when the link allows."""
        self._station.snapshots[self.device] = jpeg

    @property
    def picture(self) -> Picture:
        """The geometry set on the server, which overrides the config. It may change at any time."""
        held = self._station.held_pictures
        return (self._station.settings.devices if held is None else held).get(self.device) or _UNSET


_UNSET: Final = Picture()


def _printable(text: str) -> str:
    # A file's name may hold bytes that are no character.
    return text[:2000].encode(errors="replace").decode()

"""A counter on a serial line. Bytes go to the journal first, and are read from there."""

import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict
from datetime import datetime, timedelta
from typing import Any, Final

from pydantic import ValidationError

from weirwatch.errors import InputError
from weirwatch.vaki.events import RowLedger
from weirwatch_edge.config_base.findings import Finding
from weirwatch_edge.sources.base import SourceConfig
from weirwatch_edge.sources.context import SourceContext
from weirwatch_edge.sources.serial_port import PortError, SerialPort
from weirwatch_edge.sources.vaki_config import JOURNAL, VakiSerialConfig
from weirwatch_edge.storage.journal import MARK_S, START, Chunk, JournalWriter
from weirwatch_edge.vaki.lines import Line, LineReader, LineState
from weirwatch_edge.vaki.profile import (
    Profile,
    load_profile,
)
from weirwatch_edge.vaki.stream import StreamState, add_records

MOST_UNREAD: Final = 10  # lines in a row, after which the counter is not being understood
GATHER_S: Final = 0.1
NOTICES_APART: Final = timedelta(hours=1)
DRIFT: Final = timedelta(minutes=5)
FAR_OUT: Final = timedelta(hours=26)  # more than a wrong zone: the fish land on other days
MOST_FAR_OUT: Final = 5  # records in a row; fewer may have waited in the counter


def run(config: VakiSerialConfig, context: SourceContext) -> None:
    profile = load_profile(config.profile)
    folder, limit = context.work_folder / JOURNAL, config.journal_mb * 1e6
    with closing(JournalWriter(folder, profile.as_json(), limit)) as journal:
        feed = SerialFeed(config, profile, context)
        for chunk in journal.chunks(feed.position):
            if context.stopping:
                return
            feed.take(chunk)
        with closing(SerialPort(config.port, config.port_settings(profile))) as port:
            if feed.in_download:
                feed.take(_journalled(journal, b"", context))
            while not context.stopping:
                if (data := port.read()) or feed.needs_mark:
                    feed.take(_journalled(journal, data, context))
                feed.judge_health()  # before the wait, in which bytes may come unread
                if 0 < len(data) < 1000:
                    context.wait(GATHER_S)  # or a slow line costs a disk write a byte


def check(config: VakiSerialConfig) -> list[Finding]:
    """The port is not read: what it gave here would be lost to the count."""
    profile = load_profile(config.profile)
    try:
        SerialPort(config.port, config.port_settings(profile)).close()
    except PortError as error:
        return [Finding(False, str(error), error.fix)]
    return [Finding(True, f"{config.port} opens; `weirwatch edge sniff` shows what it sends")]


def _journalled(journal: JournalWriter, data: bytes, context: SourceContext) -> Chunk:
    """On a full disk the bytes are held, and the port is left unread, until there is room."""
    at = context.now()
    while True:
        try:
            return journal.append(data, at)
        except OSError as error:
            context.report("failed", f"the journal cannot be written: {error.strerror}")
            context.free_space()
            if context.wait(1):
                raise


class SerialFeed:
    """Commits each chunk's events together with its place in the journal."""

    def __init__(self, config: VakiSerialConfig, profile: Profile, context: SourceContext) -> None:
        self._config, self._context, self._profile = config, context, profile
        saved = context.recall("stream") or {}
        self.position = (saved["file"], saved["offset"]) if saved else START
        self._lines = LineReader(profile, context.zone, config, LineState(**saved.get("lines", {})))
        self._profile_json = profile.as_json()
        self._stream = StreamState(**saved.get("stream", {}))
        self._unread: int = saved.get("unread", 0)
        self._silent: bool = saved.get("silent", False)
        self._far_out: int = saved.get("far_out", 0)
        self._heard = time.monotonic()  # so that a jump of the clock is not taken for silence
        self._taken = self._heard
        self._told: datetime | None = None
        self._untold = 0
        self._detail = ""

    @property
    def needs_mark(self) -> bool:
        """While lines are not understood, empty chunks tell a replay that the port was open."""
        return self._unread >= MOST_UNREAD and time.monotonic() - self._taken > MARK_S

    @property
    def in_download(self) -> bool:
        return self._stream.stored is not None

    def take(self, chunk: Chunk) -> None:
        """An empty chunk ends a download: what was sent while the port was shut is missing."""
        context, self._taken = self._context, time.monotonic()
        if not chunk.data:
            self._stream.stored = None
        self._use_profile(chunk.profile)
        profile = self._lines.profile
        lines = self._lines.feed(chunk.data, chunk.at)
        ledger = RowLedger(chunk.at, context.recall)
        add_records(
            ledger,
            self._stream,
            [(place_of(line, chunk), line.row) for line in lines if line.row],
            device=context.device,
            profile=profile,
            at=chunk.at,
        )
        for line in lines:
            self._note(line, chunk.at)
        for row in (line.row for line in lines if line.row):
            far_out = abs(row.time - chunk.at) > FAR_OUT and not self._stream.is_download
            self._far_out = self._far_out + 1 if far_out else 0
        self.position = chunk.after
        context.commit(ledger.events, ledger.memory | self._state(), live=not profile.has_time)

    def _use_profile(self, values: dict[str, Any]) -> None:
        """Old bytes are read by the profile of their day, and so get the same ids again."""
        if values != self._profile_json:
            self._profile_json = values
            profile = journal_profile(values, self._profile)
            self._lines = LineReader(profile, self._context.zone, self._config, self._lines.state)

    def _state(self) -> dict[str, Any]:
        place = {"file": self.position[0], "offset": self.position[1]}
        parsers = {"lines": asdict(self._lines.state), "stream": asdict(self._stream)}
        health = {"unread": self._unread, "silent": self._silent, "far_out": self._far_out}
        return {"stream": place | parsers | health}

    def _note(self, line: Line, at: datetime) -> None:
        self._heard = time.monotonic()  # nonsense is not silence, whose outage no replay can lift
        if line.kind == "unread":
            self._unread += 1
        else:
            self._unread, self._silent = 0, False
            if line.row:
                minutes = (line.row.time - at) / timedelta(minutes=1)
                off = (
                    f"its last record was stamped {minutes:+,.0f} minutes from this computer's time"
                )
                self._detail = off if abs(line.row.time - at) > DRIFT else ""
            self._context.report("watching", self._detail, data=True)
        if line.note and line.kind != "ignored":
            self._untold += 1
            if self._told is None or abs(at - self._told) > NOTICES_APART:
                more = f" ({self._untold - 1} more since the last notice)" * (self._untold > 1)
                self._context.notice(f"serial line {line.text[:200]!a}: {line.note}{more}")
                self._told, self._untold = at, 0

    def judge_health(self) -> None:
        """An open port counts as watching, unless it gives only nonsense, or nothing for long."""
        context, quiet_s = self._context, time.monotonic() - self._heard
        if quiet_s > self._config.silence_s and not self._silent:
            self._silent, now = True, context.now()
            outage = context.outage(now - timedelta(seconds=quiet_s), now, "the counter was silent")
            context.commit([outage], self._state(), live=True)
        if self._unread >= MOST_UNREAD:
            context.end_watching()
            context.report("failed", "its lines do not fit the profile; run `weirwatch edge sniff`")
        elif self._silent:
            context.end_watching()
            context.report("silent", "the port is open, but the counter has long said nothing")
        elif self._far_out >= MOST_FAR_OUT:
            context.end_watching()
            context.report("failed", "its clock and this computer's are more than a day apart")
        else:
            context.watching()
            context.report("watching", self._detail)


def place_of(line: Line, chunk: Chunk) -> str:
    """With its moment of arrival, since a copy of the journal has the same places to fill."""
    place = f"{chunk.after}+{line.end}"
    return place if chunk.version == 1 else f"{place} {chunk.at.isoformat()}"


def serial_source(sources: Sequence[SourceConfig], device: str | None) -> VakiSerialConfig:
    """The one that a command means."""
    serial = [s for s in sources if isinstance(s, VakiSerialConfig)]
    if not serial:
        raise InputError("the config has no serial source")
    if len(meant := [source for source in serial if device in (None, source.device)]) != 1:
        raise InputError(f"give --device, as one of {', '.join(s.device for s in serial)}")
    return meant[0]


def journal_profile(values: dict[str, Any], otherwise: Profile) -> Profile:
    try:
        return Profile.model_validate(values)
    except ValidationError:
        return otherwise

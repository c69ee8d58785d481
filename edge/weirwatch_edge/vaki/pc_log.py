"""The Riverwatcher PC program's log: when the scanner was on, temperatures, and its fish.

The log gives a fish no direction and no size, so each is a Trigger, never a Passage.
"""

import re
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta, tzinfo
from statistics import median
from typing import BinaryIO, Final, Literal, NamedTuple

from pydantic import BaseModel

from weirwatch.localtime import to_utc
from weirwatch.wire import Coverage, Event, Outage, Temperature, Trigger, derive_id

HEAD_BYTES: Final = 8_000
BLOCK_BYTES: Final = 1_000_000
LONGEST_PAUSE: Final = timedelta(minutes=90)  # the scanner is asked its temperature every hour
CLIP_WITHIN: Final = timedelta(minutes=2)
CAMERA_DELAY: Final = timedelta(seconds=5)
OUT_OF_ORDER: Final = timedelta(minutes=2)
MOST_WAITING: Final = 200
RIVER_C: Final = (-1.0, 35.0)
MOST_SWING_C: Final = 9.0  # from the median of the last day

_LINE: Final = re.compile(r"(20\d\d-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d{1,6})?) - (.{1,500})", re.ASCII)
_FISH: Final = re.compile(r"Fish measurement received with ID (\d{1,15})\b", re.ASCII)
_TEMPERATURE: Final = re.compile(
    r"Temperature Measurement received with value (-?\d{1,4}(?:[.,]\d+)?)", re.ASCII
)
_CLIP: Final = re.compile(r"Video recording written to hard disk (?:.*[\\/])?([\w -]{1,100}\.mp4)")


class LogState(BaseModel):
    """All that the reader carries from one part of a log to the next."""

    scanner: Literal["unknown", "on", "off"] = "unknown"
    previous: datetime | None = None
    sign: datetime | None = None  # the last sign that the scanner was watching
    stopped: str = ""  # why it has not been since
    heartbeats: list[datetime] = []  # the last two, since the program started
    temperatures: list[float] = []
    recording: datetime | None = None  # when the camera last started
    recorded: datetime | None = None  # and stopped
    waiting: list[Trigger] = []  # fish whose clip may yet be written
    lines: int = 0
    unread: int = 0
    rejected: int = 0


class CameraClip(NamedTuple):
    id: str
    start: datetime
    end: datetime


def first_time(head: bytes) -> datetime | None:
    """The time, as written, at which a log begins. None if this is no such log."""
    for line in _text(head).strip().splitlines()[:20]:
        if parts := _parts(line):
            return parts[0]
    return None


def whole_lines(stream: BinaryIO, *, finished: bool) -> Iterator[tuple[bytes, bool]]:
    """Blocks of lines, each with whether it is the log's end.

    A line half written is left, even in a finished log: its writer may flush the rest hours later.
    """
    rest = b""
    while block := stream.read(BLOCK_BYTES):
        block = rest + block
        cut = max(block.rfind(b"\n"), block.rfind(b"\r")) + 1
        if not cut and len(block) > BLOCK_BYTES:
            cut = len(block)
        rest = block[cut:]
        yield block[:cut], False
    if finished:
        yield b"", True


def _parts(line: str) -> tuple[datetime, str] | None:
    match = _LINE.search(line[:1000])
    try:
        return (datetime.fromisoformat(match[1]), match[2].strip()) if match else None
    except ValueError:
        return None


def _text(data: bytes) -> str:
    # Only ASCII matters here, so dropping NULs reads UTF-16 too, from any offset.
    return data.decode(errors="replace").replace("\x00", "")


class LogReader:
    def __init__(self, device: str, zone: tzinfo | None, state: LogState | None = None) -> None:
        self.state = state or LogState()
        self._device, self._zone = device, zone
        self.clips: dict[str, CameraClip] = {}  # by file name, which a later clip may take over
        self._events: list[Event] = []
        self._watched_from: datetime | None = None

    def feed(self, data: bytes, *, last: bool = False) -> list[Event]:
        """The events of these whole lines. `last` says that no clip is still to come."""
        self._events, self._watched_from = [], self.state.sign
        for line in _text(data).splitlines():
            if line.strip():
                self._read(line)
        self._close_span()
        if last:
            self._release(lambda fish: True)
        return self._events

    def _read(self, line: str) -> None:
        state = self.state
        if (parts := _parts(line)) is None:
            state.unread += 1
            return
        written, message = parts
        state.lines += 1
        # Threads of the program write a little out of order, which is not the repeated hour.
        after = state.previous and state.previous - OUT_OF_ORDER
        if after and len(state.heartbeats) == 2 and _TEMPERATURE.match(message):
            # In a quiet log, only the heartbeat's rhythm shows that the hour has been repeated.
            earlier, latest = state.heartbeats
            after = max(after, latest + min(latest - earlier, LONGEST_PAUSE) / 2)
        time = state.previous = to_utc(written, self._zone, after)
        self._release(lambda fish: abs(time - fish.time) > CLIP_WITHIN)
        self._understand(message, written, time)

    def _understand(self, message: str, written: datetime, time: datetime) -> None:
        state, device = self.state, self._device
        if match := _FISH.match(message):
            self._sign(time)
            name = derive_id(device, "trigger", written, match[1])
            state.waiting.append(Trigger(id=name, device=device, time=time, number=int(match[1])))
        elif match := _TEMPERATURE.match(message):
            state.heartbeats = [*state.heartbeats[-1:], time]
            if state.scanner != "off":
                self._sign(time)
            self._temperature(float(match[1].replace(",", ".")), written, time)
        elif match := _CLIP.match(message):
            self._link(match[1], time)
        elif message.startswith("Fish measurement rejected"):
            state.rejected += 1
            self._sign(time)
        elif message.startswith("Scanner turned on"):
            self._sign(time)
        elif message.startswith("Scanner turned off"):
            if state.scanner != "off":
                self._sign(time)
            state.scanner, state.stopped = "off", "the scanner was turned off"
        elif message.startswith("Application starting up"):
            state.scanner, state.heartbeats = "unknown", []
            state.stopped = state.stopped or "the PC program stopped without notice"
        elif message.endswith("recording started"):
            state.recording = time
        elif message.endswith("recording stopped"):
            state.recorded = time
        elif state.scanner == "on" and not state.heartbeats:
            self._sign(time)  # with temperatures turned off, any line must do

    def _sign(self, time: datetime) -> None:
        state = self.state
        if (
            state.sign
            and time > state.sign
            and (state.stopped or time - state.sign > LONGEST_PAUSE)
        ):
            self._close_span()
            name = derive_id(self._device, "outage", state.sign.timestamp(), time.timestamp())
            reason = state.stopped or "the scanner stopped answering"
            self._events.append(
                Outage(id=name, device=self._device, start=state.sign, end=time, reason=reason)
            )
            self._watched_from = None
        elif state.sign and time < state.sign:  # the clock was put back
            self._close_span()
            self._watched_from = None
        self._watched_from = self._watched_from or time
        state.scanner, state.sign, state.stopped = "on", time, ""

    def _close_span(self) -> None:
        start, end = self._watched_from, self.state.sign
        if start and end and end > start:
            name = derive_id(self._device, "coverage", start.timestamp(), end.timestamp())
            self._events.append(Coverage(id=name, device=self._device, start=start, end=end))

    def _temperature(self, celsius: float, written: datetime, time: datetime) -> None:
        recent = self.state.temperatures
        possible = RIVER_C[0] <= celsius <= RIVER_C[1]
        plausible = possible and (len(recent) < 3 or abs(celsius - median(recent)) <= MOST_SWING_C)
        if possible:
            self.state.temperatures = [*recent[-23:], celsius]
        name = derive_id(self._device, "temperature", written, celsius)
        self._events.append(
            Temperature(
                id=name, device=self._device, time=time, celsius=celsius, plausible=plausible
            )
        )

    def _link(self, clip_name: str, time: datetime) -> None:
        """A clip is named for one fish, and also shows those that came while it was recording."""
        began = self.state.recording or time
        if not timedelta() <= time - began <= CLIP_WITHIN:
            began = time
        ended = min(max(self.state.recorded or time, began), time)

        def shown(fish: Trigger) -> bool:
            return clip_name == f"{fish.number}.mp4" or began - CAMERA_DELAY <= fish.time <= ended

        if fish := [fish for fish in self.state.waiting if shown(fish)]:
            name = derive_id(fish[0].id, "clip")
            self.clips[clip_name] = CameraClip(name, began, ended)
            self._release(shown, {"clip_name": clip_name, "clip_id": name})

    def _release(
        self, which: Callable[[Trigger], bool], clip: dict[str, str] | None = None
    ) -> None:
        waiting, self.state.waiting = self.state.waiting, []
        for number, fish in enumerate(waiting):
            if which(fish) or len(waiting) - number > MOST_WAITING:
                self._events.append(fish.model_copy(update=clip))
            else:
                self.state.waiting.append(fish)

"""Reads a .ddf or .aris file, finished or still being written."""

import mmap
import os
import stat
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from weirwatch.errors import InputError
from weirwatch_edge.sonar import headers
from weirwatch_edge.sonar.geometry import Echo
from weirwatch_edge.sonar.headers import DamagedFrameError, FrameHeader
from weirwatch_edge.sonar.ping import Ping, Unreadable
from weirwatch_edge.sonar.timing import FrameClock

MAPPED_BYTES = 2 << 20
FIRST_FRAMES = 48  # from which the clock and the order of the samples are judged
RUN_UP_FRAMES = 16
SLOWEST_RATE = 2.0
_CHANNEL_BEAMS = (10, 2, 14, 6, 8, 0, 12, 4, 11, 3, 15, 7, 9, 1, 13, 5)


class NoFramesError(InputError):
    """The file holds no whole frame. If it is still being written, it soon will."""


def is_recording(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(3) == headers.SIGNATURE


def unshuffle(echo: Echo) -> Echo:
    """Puts an ARIS frame that is still in the order of the receiver's channels in image order."""
    samples, beams = echo.shape
    by_channel = echo.reshape(beams // 16, samples, 16)[:, :, np.argsort(_CHANNEL_BEAMS)]
    return by_channel.transpose(1, 2, 0).reshape(samples, beams)


def _structure(echo: Echo) -> float:
    """Variance left after averaging small blocks. Scrambling a picture lowers it."""
    rows = len(echo) // 4
    return float(echo[: rows * 4].reshape(rows, 4, -1, 4).mean(axis=(1, 3)).var())


class Recording:
    """The frames of one file.

    A few frames at a time are mapped, copied and unmapped. So memory does not grow with the file,
    and nothing stays open to stop Windows from letting the recorder extend, rename or delete it.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._open()
        except OSError as error:
            raise InputError(f"{path.name}: {error.strerror or error}") from error
        except InputError as error:
            raise type(error)(f"{path.name}: {error}") from error

    def _open(self) -> None:
        if not stat.S_ISREG(self.path.stat().st_mode):
            raise InputError("not a file")
        head = self._read(0, 2048)
        if len(head) < 4 or len(head) < sum(headers.SIZES[headers.read_version(head)]):
            raise NoFramesError(f"it holds no frames: it ends after {len(head)} bytes")
        self.master = headers.parse_master(head)
        shapes = headers.possible_shapes(self.master, head[self.master.size :])
        self.shape = max(shapes, key=self._headers_in_place)
        self.record_size = self.master.frame_header_size + self.shape[0] * self.shape[1]
        records = list(self._records(0, min(self.count(), FIRST_FRAMES)))
        if not records:
            raise NoFramesError("it holds no whole frame")
        # Whether every DIDSON frame repeats the magic is unknown, so each file sets its own rule.
        self._marked = any(headers.has_magic(self.master, record) for record in records)
        first = self._believable(records)
        self.geometry = next(iter(first.values())).geometry
        self.clock = FrameClock(first, self.master.rate, self.master.version != headers.ARIS)
        self._shuffled = not all(header.in_image_order for header in first.values())
        if self._shuffled:  # a wrong flag would scramble every frame, so the picture has its say
            brightest = np.max([self._stored(records[index]) for index in first], axis=0)
            self._shuffled = _structure(unshuffle(brightest)) > 1.1 * _structure(brightest)

    def _believable(self, records: list[bytes]) -> dict[int, FrameHeader]:
        parsed = [self._header(record) for record in records]
        first = {i: header for i, header in enumerate(parsed) if isinstance(header, FrameHeader)}
        if not first:
            raise InputError(f"none of its first {len(records)} frames can be read: {parsed[0]}")
        if len(records) > 4 and list(first) == [0]:
            raise InputError(
                f"the header is damaged: frames of {self.shape[1]} beams and {self.shape[0]} "
                "samples do not fit the file"
            )
        return first

    def _headers_in_place(self, shape: tuple[int, int]) -> int:
        """How many of the next frame headers lie where this shape would put them."""
        size, found = self.master.frame_header_size, 0
        for index in range(1, 5):
            header = self._read(self.master.size + index * (size + shape[0] * shape[1]), size)
            if len(header) == size:
                found += headers.has_magic(self.master, header)
                found += self.master.version != headers.ARIS and _plausible_codes(header)
        return found

    def count(self) -> int:
        """Whole frames in the file now. The header's own count is often 0, or behind."""
        return max(0, self.path.stat().st_size - self.master.size) // self.record_size

    def warnings(self, *, routine: bool = True) -> list[str]:
        """What is odd about a finished file."""
        found, count = [], self.count()
        if spare := (self.path.stat().st_size - self.master.size) % self.record_size:
            found.append(f"the last frame is cut short ({spare} bytes), and was left out")
        if self.master.frames > count or (routine and self.master.frames < count):
            found.append(f"its header says {self.master.frames} frames; {count} were found")
        if self.clock.assumed:
            rate = 1 / self.clock.period
            found.append(f"it has no frame rate or running clock; {rate:g} a second was assumed")
        if self.clock.jumped:
            found.append(
                f"one of its two clocks jumps by {self.clock.jumped:,.0f} s and the other does "
                "not, so the steady one was followed"
            )
        if self.clock.period > 1 / SLOWEST_RATE:
            found.append(f"at under {SLOWEST_RATE:g} frames a second, fish may pass unseen")
        return found

    def frames(self, start: int = 0) -> Iterator[Ping | Unreadable]:
        # The clock trusts a stamp by its neighbours, so it needs a run-up.
        frames = self._frames(max(start - RUN_UP_FRAMES, 0), self.count())
        return (frame for frame in frames if frame.index >= start)

    def _frames(self, start: int, stop: int) -> Iterator[Ping | Unreadable]:
        records = self._records(start, stop)
        parsed = ((record, self._header(record)) for record in records)
        following = next(parsed, None)
        for index in range(start, stop):
            if following is None:  # the file was cut while being read
                return
            (record, header), following = following, next(parsed, None)
            if isinstance(header, str):
                yield Unreadable(index, self.clock.time(index, None, None), header)
                continue
            after = following[1] if following and not isinstance(following[1], str) else None
            time = self.clock.time(index, header, after)
            echo = self._in_viewing_order(self._stored(record))
            yield Ping(index, time, echo, header.geometry, header.transmitting)

    def _header(self, record: bytes) -> FrameHeader | str:
        header = record[: self.master.frame_header_size]
        if not any(header) or (self._marked and not headers.has_magic(self.master, header)):
            return "damaged frame header"
        try:
            return headers.parse_frame(self.master, self.shape, header)
        except DamagedFrameError as error:
            return f"damaged frame header: {error}"

    def _stored(self, record: bytes) -> Echo:
        offset = self.master.frame_header_size
        return np.frombuffer(record, np.uint8, offset=offset).reshape(self.shape)

    def _in_viewing_order(self, echo: Echo) -> Echo:
        if self._shuffled:
            echo = unshuffle(echo)
        return np.ascontiguousarray(echo[:, ::-1] if self.master.mirrored else echo)

    def _read(self, offset: int, size: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(offset)
            return file.read(size)

    def _records(self, start: int, stop: int) -> Iterator[bytes]:
        step = max(1, MAPPED_BYTES // self.record_size)
        for first in range(start, stop, step):
            wanted = min(step, stop - first)
            records = self._map(first, wanted)
            yield from records
            if len(records) < wanted:
                return

    def _map(self, first: int, wanted: int) -> list[bytes]:
        size = self.record_size
        begin = self.master.size + first * size
        slack = begin % mmap.ALLOCATIONGRANULARITY
        with self.path.open("rb") as file:
            count = min(wanted, (os.fstat(file.fileno()).st_size - begin) // size)
            if count <= 0:
                return []
            length, offset = slack + count * size, begin - slack
            with mmap.mmap(file.fileno(), length, access=mmap.ACCESS_READ, offset=offset) as view:
                return [view[at : at + size] for at in range(slack, length, size)]


def _plausible_codes(header: bytes) -> bool:
    """The window codes of a DIDSON frame are small numbers, which echoes seldom imitate."""
    return any(header[:56]) and not any(header[53:56] + header[57:60])

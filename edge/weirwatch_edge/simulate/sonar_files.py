"""Writes simulated .aris and .ddf files, laid out as the recorders lay them out."""

import struct
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from weirwatch_edge.sonar import headers
from weirwatch_edge.sonar.geometry import Echo, Geometry

NOTE = b"Simulated by weirwatch"
_PING_MODES = {48: 1, 96: 3, 64: 6, 128: 9}
_SOUND_M_S = 1460.0


@dataclass(frozen=True)
class Recorder:
    """The window is the nearest to `start` and `length` that the sonar can be set to."""

    version: int = headers.ARIS
    beams: int = 96
    samples: int = 512
    rate: float = 10.0
    start: float = 2.0
    length: float = 10.0
    telephoto: bool = False
    reverse: bool = False  # DIDSON only

    @property
    def suffix(self) -> str:
        return ".aris" if self.version == headers.ARIS else ".ddf"

    @cached_property
    def geometry(self) -> Geometry:
        master, header = headers.parse_master(self.master(0)), self._header(0, headers.EPOCH)
        return headers.parse_frame(master, (self.samples, self.beams), header).geometry

    def master(self, frames: int) -> bytes:
        data = bytearray(headers.SIZES[self.version][0])
        rate = 0 if self.version == headers.ARIS else round(self.rate)
        struct.pack_into("<3sB4I", data, 0, b"DDF", self.version, frames, rate, 1, self.beams)
        struct.pack_into("<I", data, 24, self.samples)
        struct.pack_into("<2I", data, 40, self.reverse, 1000)
        data[80 : 80 + len(NOTE)] = NOTE
        return bytes(data)

    def frame(self, index: int, wall_time: datetime, echo: Echo) -> bytes:
        """`echo` is in viewing order."""
        as_viewed = self.reverse and self.version != headers.ARIS
        return self._header(index, wall_time) + (echo if as_viewed else echo[:, ::-1]).tobytes()

    def _header(self, index: int, wall_time: datetime) -> bytes:
        data = bytearray(headers.SIZES[self.version][1])
        seconds = (wall_time - headers.EPOCH).total_seconds()
        # A DIDSON's second stamp is in UTC, which a wall time does not tell, so it is left blank.
        stamp = round(seconds * 1e6) if self.version == headers.ARIS else 0
        struct.pack_into("<IQ3sB", data, 0, index, stamp, b"DDF", self.version)
        if self.version == headers.ARIS:
            period = round(2e6 * self.length / self.samples / _SOUND_M_S)
            delay = round(2e6 * self.start / _SOUND_M_S)
            struct.pack_into("<Q", data, 20, stamp)
            struct.pack_into("<2f", data, 52, self.start, self.length)
            struct.pack_into("<2I", data, 436, _PING_MODES[self.beams], 1)
            struct.pack_into("<2I2fI", data, 452, period, 1, self.rate, _SOUND_M_S, self.samples)
            struct.pack_into("<2I", data, 476, delay, self.telephoto)
            struct.pack_into("<I", data, 516, 1)
        else:
            hundredths = wall_time.microsecond // 10_000
            struct.pack_into("<7I", data, 20, *wall_time.timetuple()[:6], hundredths)
            length = min(range(4), key=lambda code: abs(1.25 * 2**code - self.length))
            struct.pack_into("<3I", data, 48, 3, round(self.start / 0.419), length)
        return bytes(data)

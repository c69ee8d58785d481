"""The headers of DIDSON (.ddf v3, v4) and ARIS (.aris, v5) files. Pure: bytes in, values out."""

import struct
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import Any

from weirwatch.errors import InputError
from weirwatch_edge.sonar.geometry import BEAM_COUNTS, Geometry, aris_angles, didson_angles

SIGNATURE = b"DDF"
ARIS = 5
SIZES = {3: (512, 256), 4: (1024, 1024), ARIS: (1024, 1024)}  # master header, frame header
MIN_SAMPLES, MAX_SAMPLES = 16, 8192
MAX_RANGE_M = 200.0
EPOCH = datetime(1970, 1, 1)
_EARLIEST, _LATEST = 631_152_000, 4_102_444_800  # 1990 and 2100

_PING_MODE_BEAMS = dict(enumerate([48] * 2 + [96] * 3 + [64] * 3 + [128] * 4, start=1))
# The shortest high-frequency window in metres, by configuration. Each length code doubles it,
# and low frequency makes it four times as long.
_SHORTEST_WINDOW = (1.25, 1.125, 2.5, 2.25)
_CLASSIC, _LONG_RANGE = 1, 2
_LARGE_LENSES = (0x200, 0x300)  # in the master header's flags, as ADF&G's Echotastic reads them


class DamagedFrameError(ValueError):
    """One frame's header cannot be believed."""


@dataclass(frozen=True)
class Master:
    version: int
    frames: int  # as claimed: recorders leave it at 0, or behind
    rate: float | None
    high_frequency: bool
    beams: int
    samples: int
    mirrored: bool  # stored right to left
    serial: int
    simulated: bool
    large_lens: bool = False  # of a DIDSON; an ARIS says so in each frame

    @property
    def size(self) -> int:
        return SIZES[self.version][0]

    @property
    def frame_header_size(self) -> int:
        return SIZES[self.version][1]

    @property
    def magic(self) -> bytes:
        return SIGNATURE + bytes([self.version])


@dataclass(frozen=True)
class FrameHeader:
    geometry: Geometry
    sonar_time: float | None  # seconds since 1970 on a wall clock: no zone is stored
    pc_time: float | None  # in UTC for a DIDSON; in no known zone for an ARIS
    rate: float | None
    transmitting: bool
    in_image_order: bool = True


def _field(data: bytes, offset: int, code: str = "I") -> Any:
    return struct.unpack_from("<" + code, data, offset)[0]


def _rate(value: float) -> float | None:
    return float(value) if 0.1 <= value <= 100 else None


def _time(seconds: float) -> float | None:
    return seconds if _EARLIEST <= seconds <= _LATEST else None


def read_version(data: bytes) -> int:
    if data[:3] != SIGNATURE or len(data) < 4:
        raise InputError("not a DIDSON or ARIS file: it does not begin with DDF")
    if data[3] not in SIZES:
        raise InputError(f"DDF version {data[3]} is not supported, only versions 3, 4 and 5")
    return data[3]


def parse_master(data: bytes) -> Master:
    version = read_version(data)
    return Master(
        version=version,
        frames=_field(data, 4),
        rate=_rate(_field(data, 8)) or _rate(_field(data, 8, "f")),
        # Some writers fill only the low byte of these two flags.
        high_frequency=data[12] != 0,
        mirrored=version == ARIS or data[40] == 0,
        beams=_field(data, 16),
        samples=_field(data, 24),
        serial=_field(data, 44),
        simulated=data[80:89].lower() == b"simulated",  # the operator's note
        large_lens=version != ARIS and _field(data, 376) & 0xF00 in _LARGE_LENSES,
    )


def possible_shapes(master: Master, first_header: bytes) -> list[tuple[int, int]]:
    """(samples, beams) that the file may have, the most trustworthy first."""
    if master.version == ARIS:
        samples = [_field(first_header, 468), master.samples]
        beams = [_PING_MODE_BEAMS.get(_field(first_header, 436), 0), master.beams]
    else:
        samples = [master.samples or 512]
        beams = [master.beams] if master.beams else [96, 48]
    shapes = [
        (rows, columns)
        for rows in samples
        for columns in beams
        if MIN_SAMPLES <= rows <= MAX_SAMPLES and columns in BEAM_COUNTS
    ]
    if not shapes:
        raise InputError(
            f"the header is damaged: it gives {beams[0] or master.beams} beams of "
            f"{samples[0] or master.samples} samples, but a sonar has 48, 64, 96 or 128 beams "
            f"of {MIN_SAMPLES} to {MAX_SAMPLES} samples"
        )
    return list(dict.fromkeys(shapes))


def has_magic(master: Master, header: bytes) -> bool:
    return header[12:16] == master.magic


def parse_frame(master: Master, shape: tuple[int, int], header: bytes) -> FrameHeader:
    parse = _aris_frame if master.version == ARIS else _didson_frame
    return parse(master, shape, header)


@lru_cache(maxsize=16)
def _geometry(degrees: tuple[float, ...], start: float, length: float, samples: int) -> Geometry:
    if not (start >= 0 and length >= 0.1 and start + length <= MAX_RANGE_M):
        raise DamagedFrameError(f"a window of {length:.4g} m from {start:.4g} m is not possible")
    return Geometry(degrees, start, length, samples)


def _aris_frame(master: Master, shape: tuple[int, int], header: bytes) -> FrameHeader:
    samples, beams = shape
    period, delay = _field(header, 452), _field(header, 476)
    speed = _field(header, 464, "f")
    start, length = _field(header, 52, "f"), _field(header, 56, "f")
    # The stored metres assume a nominal speed of sound, so the timing fields come first.
    if period and 1300 <= speed <= 1700:
        start, length = delay * speed / 2e6, samples * period * speed / 2e6
    elif period and not length > 0:
        start, length = delay * 1450 / 2e6, samples * period * 1450 / 2e6
    return FrameHeader(
        geometry=_geometry(aris_angles(beams, _field(header, 480) == 1), start, length, samples),
        sonar_time=_time(_field(header, 20, "Q") / 1e6),
        pc_time=_time(_field(header, 4, "Q") / 1e6),
        rate=_rate(_field(header, 460, "f")),
        transmitting=_field(header, 456) != 0,
        in_image_order=_field(header, 516) != 0,
    )


def _didson_frame(master: Master, shape: tuple[int, int], header: bytes) -> FrameHeader:
    samples, beams = shape
    mode, start_code, length_code = struct.unpack_from("<3I", header, 48)
    if start_code > 31 or length_code > 3:
        raise DamagedFrameError(f"window codes {start_code} and {length_code} are not possible")
    configuration = _field(header, 192) & 3
    if 0 < master.serial < 19:  # the first units predate the configuration field
        configuration = _CLASSIC | (_LONG_RANGE if master.serial == 15 else 0)
    high = bool(mode & 1) if mode & 3 else master.high_frequency
    start = start_code * (0.375 if configuration & _CLASSIC else 0.419) * (1 if high else 2)
    length = _SHORTEST_WINDOW[configuration] * 2**length_code * (1 if high else 4)
    return FrameHeader(
        geometry=_geometry(didson_angles(beams, master.large_lens), start, length, samples),
        sonar_time=_calendar_time(header),
        pc_time=_time(_field(header, 4)),
        rate=None,
        transmitting=bool(mode & 2),
    )


def _calendar_time(header: bytes) -> float | None:
    year, month, day, hour, minute, second, hundredths = struct.unpack_from("<7I", header, 20)
    try:
        moment = datetime(year, month, day, hour, minute, second)
    except (ValueError, OverflowError):
        return None
    return _time((moment - EPOCH).total_seconds() + min(hundredths, 100) / 100)

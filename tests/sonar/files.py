"""Sonar files built field by field from the published layouts, apart from the simulator's."""

import struct
from datetime import datetime, timedelta

import numpy as np

START = datetime(2025, 9, 1, 6)
START_S = (START - datetime(1970, 1, 1)).total_seconds()


def block(size, fields):
    data = bytearray(size)
    for offset, value in fields.items():
        code, value = value if isinstance(value, tuple) else ("I", value)
        struct.pack_into("<" + code, data, offset, value)
    return bytes(data)


def noise(frames, samples=64, beams=48):
    return np.random.default_rng(0).integers(40, 60, (frames, samples, beams), dtype=np.uint8)


def ddf(stored, version=3, master=None, frame=lambda index: {}, rate=10):
    """`master` and `frame` override fields by offset."""
    count, samples, beams = stored.shape
    magic = 0x00464444 + (version << 24)
    fields = {0: magic, 4: count, 8: rate, 12: 1, 16: beams, 24: samples, 44: 400}
    parts = [block(512 if version == 3 else 1024, fields | (master or {}))]
    for index, echo in enumerate(stored):
        when = START + timedelta(seconds=index / rate)
        clock = [*when.timetuple()[:6], when.microsecond // 10_000]
        fields = {0: index, 12: magic, 48: 3, 52: 5, 56: 3}
        fields |= dict(zip(range(20, 48, 4), clock, strict=True))
        parts += [block(256 if version == 3 else 1024, fields | frame(index)), echo.tobytes()]
    return b"".join(parts)


def aris(stored, master=None, frame=lambda index: {}, rate=10):
    count, samples, beams = stored.shape
    parts = [block(1024, {0: 0x05464444, 4: count, 16: beams, 24: samples} | (master or {}))]
    for index, echo in enumerate(stored):
        stamp = ("Q", round((START_S + index / rate) * 1e6))
        fields = {0: index, 4: stamp, 12: 0x05464444, 20: stamp, 452: 20, 456: 1, 476: 4000}
        fields |= {436: {48: 1, 96: 3, 64: 6, 128: 9}[beams], 468: samples, 516: 1}
        fields |= {460: ("f", rate), 464: ("f", 1500)}
        parts += [block(1024, fields | frame(index)), echo.tobytes()]
    return b"".join(parts)


def crossing(frames=50, samples=256, beams=48):
    """Noise, and a bar that moves from the first stored beam to the last."""
    stored = noise(frames, samples, beams)
    for index in range(frames):
        head = round(index / (frames - 1) * beams * 1.25)
        stored[index, 128:132, max(0, head - beams // 4) : head] += 70
    return stored


NO_CLOCK = dict.fromkeys(range(20, 48, 4), 0)

"""Writes H.264 in MP4, with real time stamps, in the one form that every browser plays."""

from collections import deque
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path
from typing import Final, NamedTuple, Self

import av
from av.video.codeccontext import VideoCodecContext
from av.video.frame import PictureType

from weirwatch_edge.vision.frame import Frame, fitted

TICKS: Final = 1000  # to the second
CLIP_SIDE: Final = 640
MAX_REEL_BYTES: Final = 24_000_000
MAX_PRE_ROLL_FRAMES: Final = 90


class Coded(NamedTuple):
    tick: int
    key: bool
    data: bytes


class Encoder:
    """Each picture comes out at once and in order, with a key frame every `key_s`."""

    def __init__(self, size: tuple[int, int], quality: int = 27, key_s: float = 2.0) -> None:
        self.size, self._key_ticks = size, key_s * TICKS
        self._codec: VideoCodecContext = av.CodecContext.create("libx264", "w")
        self._codec.width, self._codec.height = size
        self._codec.pix_fmt = "yuv420p"
        self._codec.time_base, self._codec.framerate = Fraction(1, TICKS), Fraction(15)
        self._codec.thread_count, self._codec.gop_size = 1, 1000
        self._codec.options = {
            "preset": "veryfast",
            "tune": "zerolatency",
            "crf": str(quality),
            "forced-idr": "1",
        }
        self._last: int | None = None
        self._next_key = float("-inf")

    def encode(self, time: float, picture: av.VideoFrame) -> list[Coded]:
        tick = round(time * TICKS)
        self._last = tick = tick if self._last is None else max(tick, self._last + 1)
        picture.pts, picture.time_base = tick, Fraction(1, TICKS)
        if tick >= self._next_key:
            picture.pict_type, self._next_key = PictureType.I, tick + self._key_ticks
        return [Coded(tick, p.is_keyframe, bytes(p)) for p in self._codec.encode(picture)]


class _Mp4:
    def __init__(self, path: Path, size: tuple[int, int], comment: str = "") -> None:
        self._file = av.open(f"file:{path}", "w", "mp4", options={"movflags": "+faststart"})
        if comment:
            self._file.metadata["comment"] = comment
        self._stream = self._file.add_mux_stream("h264", width=size[0], height=size[1])
        self._stream.time_base = Fraction(1, TICKS)
        self._first = self._last = 0
        self._begun = False

    def add(self, coded: Iterable[Coded]) -> None:
        for tick, key, data in coded:
            if not self._begun:
                self._begun, self._first, self._last = True, tick, tick - TICKS // 15
            packet = av.Packet(data)
            packet.pts = packet.dts = tick - self._first
            packet.duration, self._last = min(tick - self._last, TICKS), tick
            packet.time_base, packet.is_keyframe = Fraction(1, TICKS), key
            packet.stream = self._stream
            self._file.mux(packet)

    def close(self) -> None:
        self._file.close()


class ClipWriter:
    """Frames of any size and pace. The first sets the clip's size, and its time becomes 0."""

    def __init__(
        self, path: Path, *, longest: int = CLIP_SIDE, quality: int = 27, simulated: bool = False
    ) -> None:
        self._path, self._longest, self._quality = path, longest, quality
        self._comment = "simulated" if simulated else ""
        self._parts: tuple[Encoder, _Mp4] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._parts:
            self._parts[1].close()

    def add(self, frame: Frame) -> None:
        if self._parts is None:
            size = fitted(frame.width, frame.height, self._longest)
            self._parts = Encoder(size, self._quality), _Mp4(self._path, size, self._comment)
        encoder, file = self._parts
        file.add(encoder.encode(frame.time, frame.resized(encoder.size)))


class Reel:
    """The recent past, from which clips are cut once it is known what they should show.

    Pictures are encoded once, and only while wanted; otherwise the last few wait as pre-roll.
    """

    def __init__(self, pre_roll_s: float = 2.0, longest: int = CLIP_SIDE) -> None:
        self._pre_roll_s, self._longest = pre_roll_s, longest
        self._waiting: deque[tuple[float, av.VideoFrame]] = deque(maxlen=MAX_PRE_ROLL_FRAMES)
        self._coded: deque[Coded] = deque()
        self._bytes = 0
        self._encoder: Encoder | None = None
        self.size: tuple[int, int] | None = None

    def add(self, frame: Frame, wanted: bool, key: bool = False) -> None:
        """`key` lets a clip begin at exactly this frame."""
        self.size = self.size or fitted(frame.width, frame.height, self._longest)
        picture = frame.resized(self.size)
        if key:
            picture.pict_type = PictureType.I
        self._waiting.append((frame.time, picture))
        if wanted:
            self._encode_waiting(self.size)
        while self._waiting and self._waiting[0][0] < frame.time - self._pre_roll_s:
            self._waiting.popleft()
            self._encoder = None  # so that the next stretch begins with a key frame

    def _encode_waiting(self, size: tuple[int, int]) -> None:
        self._encoder = self._encoder or Encoder(size)
        while self._waiting:
            for coded in self._encoder.encode(*self._waiting.popleft()):
                self._coded.append(coded)
                self._bytes += len(coded.data)
        while self._bytes > MAX_REEL_BYTES:
            self._bytes -= len(self._coded.popleft().data)

    def cut(self, path: Path, start: float, end: float) -> tuple[float, float] | None:
        """Write what there is of a span. Returns the times of the first and last frames."""
        if self.size is None:
            return None
        self._encode_waiting(self.size)
        chosen: list[Coded] = []
        for coded in self._coded:
            if coded.tick > end * TICKS:
                break
            early = bool(chosen) and chosen[-1].tick < start * TICKS
            if coded.key and (not chosen or early):
                chosen = [coded]
            elif chosen:
                chosen.append(coded)
        if not chosen or chosen[-1].tick < start * TICKS:
            return None
        file = _Mp4(path, self.size)
        try:
            file.add(chosen)
        finally:
            file.close()
        return chosen[0].tick / TICKS, chosen[-1].tick / TICKS

"""Reads a video file with its own time stamps, and reads on past damage."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Final, Self

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from weirwatch.errors import InputError
from weirwatch_edge.vision.decoder import MAX_PIXELS, Decoder
from weirwatch_edge.vision.frame import Frame
from weirwatch_edge.vision.timeline import MAX_JUMP_S, MAX_STEP_S, Timeline
from weirwatch_edge.vision.timeline import Gap as Gap

MAX_FAILED_READS: Final = 200
USUAL_RATE: Final = 25.0
LONGEST_PROMISE_S: Final = 7 * MAX_JUMP_S  # a header that says more is damaged
MOST_REORDERED: Final = 17  # frames, in H.264 and H.265
SEEK_S: Final = 20.0
TICK_S: Final = 0.002  # by which a container may round a time

_BARE: Final = ("h264", "hevc", "m4v", "mjpeg", "mpegvideo")  # streams with no container
_INDEXED: Final = ("mov", "avi", "matroska", "asf")  # whose header knows how long they are
# Left to itself, FFmpeg follows playlists to other files and hosts, and plays text as a film.
_OPTIONS: Final = {
    "protocol_whitelist": "file",
    "format_whitelist": ",".join(
        [*_BARE, *_INDEXED, "mpegts,mpeg,flv,dhav,dv,ogg,mxf,gif,ivf,nut,yuv4mpegpipe"]
    ),
}
# Recorders write titles in any encoding. PyAV 19 bears that by itself, and has no such argument.
_LENIENT: Final[dict[str, Any]] = (
    {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
)


def _rate(value: Any) -> float | None:
    return float(value) if value and 0.01 < float(value) < 1000 else None


class VideoFile:
    """Iterate once for frames, timed in seconds from the file's start. `gaps` grows on the way.

    Every time is multiplied by `stretch`, for a file whose stated rate is wrong. Frames before
    `since` seconds are left out, and few of them are decoded. Raises InputError for a file that
    is no video.
    """

    def __init__(self, path: Path, *, stretch: float = 1.0, since: float = 0.0) -> None:
        self.path, self._since = path, since
        self._container, self._stream = _open(path)
        stream, container = self._stream, self._container
        self._format = container.format.name.split(",")[0]
        self.bare, self.indexed = self._format in _BARE, self._format in _INDEXED
        self.coded_rate = _rate(stream.codec_context.framerate)  # as the camera's encoder wrote it
        stated = self.coded_rate if self.bare else _rate(stream.average_rate or stream.guessed_rate)
        self.rate = (stated or USUAL_RATE) / stretch
        self.rate_assumed = stated is None and self.bare
        # Whether frames come at one rate throughout, as when a muxer has made up their times.
        evenness = float(stream.average_rate or 0) / float(stream.base_rate or USUAL_RATE)
        self.steady = self.bare or abs(evenness - 1) < 0.03
        self.width, self.height = stream.codec_context.width, stream.codec_context.height
        self.simulated = "simulated" in container.metadata.get("comment", "").lower()
        self._tick = 1 / self.rate if self.bare else float(stream.time_base or 0) * stretch
        # By the header, until all is read. It is 0 if the header does not say.
        self.duration = 0.0 if self.bare else (stream.duration or 0) * self._tick
        if not self.duration and not self.bare and len(container.streams) == 1:
            self.duration = (container.duration or 0) / av.time_base * stretch
        self.duration = self.duration if 0 < self.duration < LONGEST_PROMISE_S else 0.0
        self.timeline = Timeline(self.rate)
        start = 0 if self.bare else stream.start_time
        if start is not None:
            self.timeline.start_at(start * self._tick)
        # These keep no time for a picture, only the order in which pictures are decoded.
        self._by_order = self.bare or self._format == "avi"
        self._last_dts: int | None = None
        self._decoder = Decoder(stream, self.timeline, self._stamp)
        self.gaps = self.timeline.gaps
        self.frames_read = 0
        self._frames = self._decode()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._container.close()

    @property
    def created(self) -> datetime | None:
        """When the recording began, if its header says."""
        with suppress(ValueError):
            moment = datetime.fromisoformat(self._container.metadata.get("creation_time", ""))
            return moment if 1990 < moment.year < 2200 else None
        return None

    @property
    def by_gopro(self) -> bool:
        return any("gopro" in text.lower() for text in self._stream.metadata.values())

    @property
    def interlaced(self) -> bool:
        """Whether any frame read so far was."""
        return self._decoder.interlaced

    def skim(self, on: bool) -> None:
        """Leave undecoded the frames from which no other is built: at most a few in a row."""
        safe = on and self.rate >= 10 and self.timeline.step < 0.5 and not self._by_order
        self._stream.codec_context.skip_frame = "NONREF" if safe else "DEFAULT"

    def measure(self) -> tuple[int, float]:
        """The number of frames and the seconds that they last. It uses the file up, undecoded."""
        frames, recent = 0, deque[float](maxlen=MOST_REORDERED)
        for _, time in self._timed_packets():
            frames += 1
            recent.append(time)
        last = max((time for time in recent if time < recent[-1] + 4 * MAX_STEP_S), default=0.0)
        return frames, last * frames / (frames - 1) if frames > 1 else frames / self.rate

    @cached_property
    def _first(self) -> Frame | None:
        return next(self._frames, None)

    @property
    def tall(self) -> float:
        """The picture's height over its width as it is shown, which only a frame can tell."""
        shown = self._first or self
        return shown.height / shown.width / float(self._stream.sample_aspect_ratio or 1)

    def __iter__(self) -> Iterator[Frame]:
        if self._first:
            yield self._first
        yield from self._frames

    def _stamp(self, picture: av.VideoFrame) -> float | None:
        if not self._by_order:
            return None if picture.pts is None else picture.pts * self._tick
        before, self._last_dts = self._last_dts, picture.dts
        if picture.dts in (None, before):  # one packet may bring out several pictures
            return None
        delay = self._stream.codec_context.reorder_depth * self.timeline.step
        return (picture.dts or 0) * self._tick - delay

    def _decode(self) -> Iterator[Frame]:
        for packet in self._wanted_packets():
            for frame in self._decoder.decode(packet):
                if frame.time >= self._since - TICK_S:
                    self.frames_read += 1
                    yield frame
        if self.timeline.first is None and not self._since:
            raise InputError(f"{self.path}: not one frame of it can be decoded")
        self.duration = self.timeline.close(self.duration)

    def _wanted_packets(self) -> Iterator["av.Packet[VideoStream] | None"]:
        """From the last key frame before `since`. Without an index, that is found by reading."""
        packets = self._timed_packets(self._seek())
        run_up: list[av.Packet[VideoStream]] = []
        for packet, time in packets if self._since else ():
            stamp = packet.dts if self._by_order else packet.pts
            if packet.is_keyframe and stamp is not None and 0 < time <= self._since:
                self.timeline.start_at(stamp * self._tick, time)
                run_up.clear()
            run_up.append(packet)
            if time >= self._since:
                break
        yield from run_up
        yield from (packet for packet, _ in packets)
        yield None

    def _seek(self) -> int | None:
        """Skips ahead by the index, if that is worth it. Returns the stamp of the file's start."""
        start = self._stream.start_time
        if self.indexed and start is not None and SEEK_S < self._since < self.duration:
            with suppress(av.FFmpegError):
                target = start + int((self._since - 1) / self._tick)
                self._container.seek(target, stream=self._stream)
                return start
        return None

    def _timed_packets(
        self, start: int | None = None
    ) -> Iterator[tuple["av.Packet[VideoStream]", float]]:
        """Each with the time of its picture. `start` is the stamp of time 0, if not the first."""
        offset = None if start is None else -start * self._tick
        time, decoded, before_jump = 0.0, None, None
        for number, packet in enumerate(self._packets()):
            if self.bare:
                packet.dts = number
            shown = packet.dts if self._by_order or packet.pts is None else packet.pts
            if shown is not None:
                # Unlike the times of pictures, those of decoding rise unless the count restarts.
                now = (shown if packet.dts is None else packet.dts) * self._tick
                step = 0.0 if decoded is None else now - decoded
                if before_jump and abs(now - before_jump[0]) < MAX_STEP_S:  # one wrong stamp
                    offset, before_jump = before_jump[1], None
                else:
                    before_jump = (now - step, offset) if abs(step) > 2 * MAX_STEP_S else None
                    if offset is None or not -1 < step < MAX_JUMP_S:
                        offset = (
                            0 if offset is None else time + 1 / self.rate
                        ) - shown * self._tick
                time, decoded = shown * self._tick + (offset or 0.0), now
            yield packet, time

    def _packets(self) -> Iterator["av.Packet[VideoStream]"]:
        failures = 0
        while failures < MAX_FAILED_READS:
            try:
                for packet in self._container.demux(self._stream):
                    if packet.size:
                        failures = 0
                        yield packet
                break
            except (av.FFmpegError, IndexError):  # the second, where damage looks like a new stream
                self.timeline.damage()
                failures += 1


def _pixels(stream: VideoStream) -> int:
    return stream.codec_context.width * stream.codec_context.height


def _open(path: Path) -> tuple[InputContainer, VideoStream]:
    try:
        if not path.stat().st_size:
            raise InputError(f"{path}: the file is empty")
        container = av.open(f"file:{path}", container_options=_OPTIONS, **_LENIENT)
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except av.FFmpegError:
        raise InputError(
            f"{path}: it is not a video, or its recording was cut off before the index was written"
        ) from None
    streams = [stream for stream in container.streams.video if stream.codec_context is not None]
    stream = max(streams, key=_pixels, default=None)
    if stream is None or _pixels(stream) > MAX_PIXELS:
        container.close()
        cause = "its picture is over the limit of 8K" if stream else "it holds no readable video"
        raise InputError(f"{path}: {cause}")
    return container, stream

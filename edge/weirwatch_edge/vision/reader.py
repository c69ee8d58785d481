"""Reads a video file with its own time stamps, and reads on past damage."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Final, NamedTuple, Self

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from weirwatch.errors import InputError
from weirwatch_edge.vision.frame import Frame

MAX_PIXELS: Final = 8192 * 4320
MAX_PAUSE_S: Final = 2.5  # between frames; a camera at night may slow to one a second
MAX_JUMP_S: Final = 86_400.0  # a longer step is a wrong time stamp, and no gap
JOIN_GAPS_S: Final = 0.5
MAX_FAILED_READS: Final = 200
USUAL_RATE: Final = 25.0
DAMAGED: Final = "the video is damaged"
MISSING: Final = "frames are missing"

# Left to itself, FFmpeg follows playlists to other files and hosts, and plays text as a film.
_OPTIONS: Final = {
    "protocol_whitelist": "file",
    "format_whitelist": "mov,avi,matroska,mpegts,mpeg,mpegvideo,asf,flv,h264,hevc,m4v,mjpeg,dhav,"
    "dv,ogg,mxf,gif,ivf,nut,yuv4mpegpipe",
}
# Recorders write titles in any encoding. PyAV 19 bears that by itself, and has no such argument.
_LENIENT: Final[dict[str, Any]] = (
    {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
)


class Gap(NamedTuple):
    start: float
    end: float
    reason: str


class Timeline:
    """Turns a decoder's frames into sound ones whose times only rise, and notes what is lost."""

    def __init__(self, rate: float) -> None:
        self.gaps: list[Gap] = []
        self.step = 1 / rate  # between the latest frames
        self.unstamped = 0
        self.first = 0.0  # the time of the first sound frame
        self.last: float | None = None
        self._offset: float | None = None
        self._sound_until = 0.0
        self._broken = self._suspect = False

    def damage(self) -> None:
        self._broken = self._suspect = True

    def start_at(self, stamp: float) -> None:
        self._offset = -stamp

    def place(self, picture: av.VideoFrame) -> Frame | None:
        time = self._time(None if picture.pts is None else picture.time)
        before, self.last = self.last, time
        if picture.is_corrupt:
            self.damage()
            return None
        pause = time - (before or 0.0)
        if self._broken or pause > MAX_PAUSE_S:
            start = min(self._sound_until, time - self.step)
            self._lose(Gap(max(start, 0.0), time, DAMAGED if self._broken else MISSING))
        elif before is not None:
            self.step = pause
        self.first = self.first if self._sound_until else time
        self._broken, self._sound_until = False, time + self.step
        self._suspect &= not picture.key_frame
        return Frame(time, picture, turns=round(picture.rotation / 90), suspect=self._suspect)

    def _lose(self, gap: Gap) -> None:
        if self.gaps and gap.start - self.gaps[-1].end < JOIN_GAPS_S:
            gap = gap._replace(start=self.gaps.pop().start)
        self.gaps.append(gap)

    def _time(self, stamp: float | None) -> float:
        expected = 0.0 if self.last is None else self.last + self.step
        if stamp is None:
            self.unstamped += 1
            return expected
        if self._offset is None or not -1 < stamp + self._offset - expected < MAX_JUMP_S:
            self._offset = expected - stamp  # the recorder began its count again
        return max(stamp + self._offset, 0.0 if self.last is None else self.last + 0.001)

    def close(self, promised: float) -> float:
        """Returns the true length, given the one that the file's header promised."""
        end = 0.0 if self.last is None else self.last + self.step
        cut_short = MAX_JUMP_S > promised - end > max(1.0, 2 * self.step)
        end = promised if cut_short else end
        if self._broken or cut_short:
            reason = "the file is cut short" if cut_short else DAMAGED
            self.gaps.append(
                Gap(self._sound_until, max(end, self._sound_until + self.step), reason)
            )
        return end


class VideoFile:
    """Iterate once for frames, timed from the file's start. `gaps` grows on the way."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._container, self._stream = _open(path)
        stream, container = self._stream, self._container
        rate = float(stream.average_rate or stream.guessed_rate or 0)
        self.rate = rate if 0.01 < rate < 1000 else USUAL_RATE
        self.width, self.height = stream.width, stream.height
        self.simulated = "simulated" in container.metadata.get("comment", "").lower()
        tick = float(stream.time_base or 0)
        self.duration = (stream.duration or 0) * tick  # by the header, until all is read
        if not self.duration and len(container.streams) == 1:
            self.duration = (container.duration or 0) / av.time_base
        self.timeline = Timeline(self.rate)
        if stream.start_time is not None:
            self.timeline.start_at(stream.start_time * tick)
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

    def skim(self, on: bool) -> None:
        """Leave undecoded the frames from which no other is built: at most a few in a row."""
        safe = on and self.rate >= 10 and self.timeline.step < 0.5 and not self.timeline.unstamped
        self._stream.codec_context.skip_frame = "NONREF" if safe else "DEFAULT"

    @cached_property
    def _first(self) -> Frame:
        return next(self._frames)

    @property
    def tall(self) -> float:
        """The picture's height over its width as it is shown, which only a frame can tell."""
        return self._first.height / self._first.width / float(self._stream.sample_aspect_ratio or 1)

    def __iter__(self) -> Iterator[Frame]:
        yield self._first
        yield from self._frames

    def _decode(self) -> Iterator[Frame]:
        for packet in self._packets():
            try:
                pictures = self._stream.decode(packet)
            except av.FFmpegError:
                self.timeline.damage()
                continue
            for picture in pictures:
                picture.time_base = self._stream.time_base
                if frame := self.timeline.place(picture):
                    self.frames_read += 1
                    yield frame
        if not self.frames_read:
            raise InputError(f"{self.path}: not one frame of it can be decoded")
        self.duration = self.timeline.close(self.duration)

    def _packets(self) -> Iterator["av.Packet[VideoStream] | None"]:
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
        yield None  # which drains the decoder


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
    stream = max(streams, key=lambda stream: stream.width * stream.height, default=None)
    if stream is None or stream.width * stream.height > MAX_PIXELS:
        container.close()
        cause = "its picture is over the limit of 8K" if stream else "it holds no readable video"
        raise InputError(f"{path}: {cause}")
    prepare_decoder(stream)
    return container, stream


def prepare_decoder(stream: VideoStream) -> None:
    # With threads, the decoder does not reliably say which frames it had to patch up.
    stream.codec_context.thread_count = 1
    stream.codec_context.options = {"max_pixels": str(MAX_PIXELS)}

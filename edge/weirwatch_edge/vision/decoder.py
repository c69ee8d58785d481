"""Decodes a file's or a camera's packets, and notices damage that FFmpeg would pass over."""

from collections.abc import Callable, Iterator
from typing import Final, cast

import av
import numpy as np
from av.video.stream import VideoStream
from numpy.typing import NDArray

from weirwatch_edge.vision.frame import Frame
from weirwatch_edge.vision.timeline import Timeline

MAX_PIXELS: Final = 8192 * 4320
_START_CODE: Final = b"\x00\x00\x01"
_FIRST_SEI: Final = 39  # of H.265's unit types (table 7-1); from here on, none holds picture data
_TORN_LEVELS: Final = 12
_TORN_STEP_S: Final = 0.15


class Decoder:
    """`stamp` gives a picture's time in seconds, on any origin, or None if it has none."""

    def __init__(
        self,
        stream: VideoStream,
        timeline: Timeline,
        stamp: Callable[[av.VideoFrame], float | None],
    ) -> None:
        self._stream, self._timeline, self._stamp = stream, timeline, stamp
        self.interlaced = False
        self._before: av.VideoFrame | None = None
        context = stream.codec_context
        # H.265's decoder patches nothing up and marks nothing as corrupt. Unless it is told to be
        # strict, it drops or garbles pictures in silence.
        self._strict = context.name == "hevc"
        # With threads, a decoder does not reliably say which frames it had to patch up.
        context.thread_count = 1
        strictness = {"err_detect": "explode"} if self._strict else {}
        context.options = {"max_pixels": str(MAX_PIXELS), **strictness}
        setup = context.extradata or b""
        sized = len(setup) > 22 and _START_CODE not in setup[:4]
        self._size_bytes = (setup[21] & 3) + 1 if sized else 0  # ISO/IEC 14496-15, 8.3.3.1

    def decode(self, packet: "av.Packet[VideoStream] | None") -> Iterator[Frame]:
        """The sound frames that are ready after this packet. None drains the decoder."""
        try:
            if packet is None or not self._strict:
                pictures = self._stream.decode(packet)
            elif packet.is_corrupt:
                pictures = self._damaged(packet)
            else:
                pictures = self._stream.decode(self._without_messages(packet))
        except av.FFmpegError:
            pictures = self._damaged(packet)
        for picture in pictures:
            if self._strict and self._is_torn(picture):
                self._timeline.damage(lasting=True)
                continue
            if picture.interlaced_frame:
                self.interlaced = True
                _keep_one_field(picture)
            yield from self._timeline.place(picture, self._stamp(picture))
        if packet is None:
            yield from self._timeline.flush()

    def _is_torn(self, picture: av.VideoFrame) -> bool:
        """Whether a key frame is as the last picture at the top, and all changed at the bottom.

        A picture is coded from the top down, and bytes that are wrong or missing often break no
        rule: the decoder goes on, and fills the rest of it with nonsense.
        """
        before = self._before
        self._before = picture if before is not None or picture.key_frame else None
        # Over a longer step, a big fish and the camera's exposure can change as much.
        if before is None or not picture.key_frame or self._timeline.step > _TORN_STEP_S:
            return False
        if (before.width, before.height) != (picture.width, picture.height):
            return False
        changed = np.abs(_sample(picture) - _sample(before)) > _TORN_LEVELS
        torn = bool(changed[-2:].mean() > 0.6 and changed[0].mean() < 0.6 * changed[-2:].mean())
        self._before = None if torn else picture
        return torn

    def _damaged(self, packet: "av.Packet[VideoStream] | None") -> list[av.VideoFrame]:
        self._timeline.damage(lasting=self._strict or bool(packet and packet.is_keyframe))
        if self._strict:
            self._before = None
            self._stream.codec_context.flush_buffers()  # or the half-made picture would follow
        return []

    def _without_messages(self, packet: "av.Packet[VideoStream]") -> "av.Packet[VideoStream]":
        """Cameras add messages of their own, for which a strict decoder refuses a sound picture."""
        data = bytes(packet)
        units = list(_units(data, self._size_bytes))
        kept = [data[start:end] for start, end, kind in units if kind < _FIRST_SEI]
        if not kept or len(kept) == len(units):
            return packet
        bare = cast("av.Packet[VideoStream]", av.Packet(b"".join(kept)))
        bare.pts, bare.dts = packet.pts, packet.dts
        return bare


def _units(data: bytes, size_bytes: int) -> Iterator[tuple[int, int, int]]:
    """The start, end and type of each H.265 unit, which follows its size or else a start code."""
    start = 0 if size_bytes else data.find(_START_CODE)
    lead = size_bytes or len(_START_CODE)
    while 0 <= start < len(data) - lead:
        if size_bytes:
            end = start + lead + int.from_bytes(data[start : start + lead])
        else:
            end = data.find(_START_CODE, start + lead)
        yield start, end if end > 0 else len(data), data[start + lead] >> 1 & 63
        start = end


def _sample(picture: av.VideoFrame) -> NDArray[np.int16]:
    """Brightness on a coarse grid."""
    luma = Frame(0, picture).luma
    return luma[:: luma.shape[0] // 16 + 1, :: luma.shape[1] // 32 + 1].astype(np.int16)


def _keep_one_field(picture: av.VideoFrame) -> None:
    """Odd and even lines were filmed at different moments, and would show a fish twice."""
    picture.make_writable()  # the decoder builds later pictures on its own copy
    for plane in picture.planes:
        if plane.line_size > 0:
            rows = np.frombuffer(cast(bytes, plane), np.uint8).reshape(-1, plane.line_size)
            rows[1::2] = rows[:-1:2]

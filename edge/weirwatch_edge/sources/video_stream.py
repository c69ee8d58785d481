"""One connection to a live camera. It is judged by sound frames arriving, and by nothing else."""

import sys
import time
from collections.abc import Callable, Iterator
from math import inf
from typing import Final, Self

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from weirwatch.errors import WeirwatchError
from weirwatch_edge.sources.video_config import CameraConfig
from weirwatch_edge.vision.decoder import Decoder
from weirwatch_edge.vision.frame import Frame
from weirwatch_edge.vision.reader import USUAL_RATE
from weirwatch_edge.vision.timeline import KEY_FRAME_WAIT_S, Gap, Timeline

WINDOW_S: Final = 5.0
MAX_SLEW_S: Final = 0.25  # a frame

_USB_FORMATS: Final = {"win32": "dshow", "darwin": "avfoundation"}


class CameraError(WeirwatchError):
    """The camera gives no picture. The message never holds its password."""


class StreamClock:
    """Keeps the camera's own spacing of frames, on a steady clock of this computer's.

    The frame that was least delayed gives the offset, so a burst after a hiccup keeps its times.
    """

    def __init__(self) -> None:
        self._offset: float | None = None
        self._window_end = self._owed = 0.0
        self._least_delay, self._last = inf, -inf

    def place(self, stamp: float, arrival: float) -> float:
        if self._offset is None:
            self._offset, self._window_end = arrival - stamp, arrival + WINDOW_S
        slew = min(self._owed, MAX_SLEW_S)
        self._offset, self._owed = self._offset + slew, self._owed - slew
        delay = arrival - stamp - self._offset
        if delay < 0:
            # Gently, or the frames that piled up while connecting would all get one time.
            self._offset -= (
                min(-delay, 0.2 * (stamp + self._offset - self._last)) if delay > -2 else -delay
            )
        self._least_delay = min(self._least_delay, delay - self._owed)
        if arrival >= self._window_end:
            self._owed += max(self._least_delay, 0.0)
            self._least_delay, self._window_end = inf, arrival + WINDOW_S
        self._last = max(stamp + self._offset, self._last + 0.001)
        return self._last


def _open(config: CameraConfig) -> InputContainer:
    timeout = (max(config.stall_s, 8.0), config.stall_s)
    if config.url:
        options = {
            "rtsp_transport": "tcp",
            "allowed_media_types": "video",
            "analyzeduration": "500000",
            "fpsprobesize": "0",
        }
        url = config.url.get_secret_value()
        return av.open(url, format="rtsp", container_options=options, timeout=timeout)
    wishes = {"video_size": config.usb_size, "framerate": config.usb_rate}
    options = {name: str(value) for name, value in wishes.items() if value}
    device = f"video={config.usb}" if sys.platform == "win32" else str(config.usb)
    layout = _USB_FORMATS.get(sys.platform, "v4l2")
    return av.open(device, format=layout, container_options=options, timeout=timeout)


class LiveStream:
    """Frames are timed in seconds from `began`, a reading of time.monotonic()."""

    def __init__(self, config: CameraConfig) -> None:
        self._config, self.began = config, time.monotonic()
        try:
            self._container = _open(config)
        except av.FFmpegError as error:
            cause = "no answer" if isinstance(error, av.error.ExitError) else error.strerror
            raise CameraError(f"{config.address} cannot be opened: {cause}") from None
        streams = self._container.streams.video
        if not streams or streams[0].codec_context is None:
            self._container.close()
            raise CameraError(f"{config.address} sends no video that can be decoded")
        self._stream: VideoStream = streams[0]
        self.codec = self._stream.codec_context.name
        self.pixel_shape = float(self._stream.sample_aspect_ratio or 1)
        self.simulated = "simulated" in self._container.metadata.get("title", "").lower()
        self._timeline, self._clock = Timeline(USUAL_RATE), StreamClock()
        self._decoder = Decoder(self._stream, self._timeline, self._stamp)
        self.gaps: list[Gap] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._container.close()

    def frames(self, stopping: Callable[[], bool]) -> Iterator[Frame]:
        """Ends when asked to stop. Any other end is a CameraError."""
        last_sound, started = time.monotonic(), False
        try:
            for packet in self._container.demux(self._stream):
                if stopping():
                    return
                waited = time.monotonic() - last_sound
                # What comes before the first key frame is smeared over a grey or stale picture.
                started = started or packet.is_keyframe or waited > KEY_FRAME_WAIT_S
                if waited > KEY_FRAME_WAIT_S + self._config.stall_s:
                    raise CameraError("the camera sends nothing that can be decoded")
                for frame in self._decode(packet) if started and packet.size else ():
                    yield frame
                    last_sound = time.monotonic()
        except av.FFmpegError as error:
            stalled = isinstance(error, av.error.ExitError | TimeoutError)
            cause = "the camera stalled" if stalled else f"the camera was lost: {error.strerror}"
            raise CameraError(cause) from None
        raise CameraError("the camera hung up")

    def _stamp(self, picture: av.VideoFrame) -> float | None:
        return None if picture.pts is None else picture.pts * float(self._stream.time_base or 0)

    def _decode(self, packet: "av.Packet[VideoStream]") -> Iterator[Frame]:
        for frame in self._decoder.decode(packet):
            stamp = frame.time
            frame.time = self._clock.place(stamp, time.monotonic() - self.began)
            # The newest gap may yet be joined by the next.
            gaps, shift = self._timeline.gaps, frame.time - stamp
            while gaps and (gaps[0].end < stamp - 1 or gaps[0].start < stamp - 60):
                start, end, reason = gaps.pop(0)
                if start > 0:
                    self.gaps.append(Gap(start + shift, end + shift, reason))
            yield frame

"""The `camera` and `video_folder` tables of the config file."""

from typing import ClassVar, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, model_validator

from weirwatch.domain import DeviceKind
from weirwatch_edge.sources.base import RecorderFolderConfig, SourceConfig
from weirwatch_edge.vision.recordings.settings import VideoFileSettings
from weirwatch_edge.vision.settings import ViewSettings

_SUFFIXES = "mp4 m4v mov mkv avi ts mts m2ts dav asf wmv flv webm mpg h264 h265 264 265 hevc"


class CameraConfig(SourceConfig, ViewSettings):
    device_kind: ClassVar[DeviceKind] = "video"
    live: ClassVar[bool] = True

    url: SecretStr | None = None  # it may hold a password
    usb: str | None = Field(default=None, min_length=1)  # /dev/video0, or a name on Windows
    usb_size: str | None = Field(default=None, pattern=r"^\d{2,4}x\d{2,4}$")
    usb_rate: float | None = Field(default=None, gt=0, le=120)
    date_order: Literal["dmy", "mdy"] | None = None  # of no use here, but configs may hold it
    stall_s: float = Field(default=8, ge=0.5, le=120)  # with no picture, after which it is silent
    retry_s: float = Field(default=2, gt=0, le=600)

    @model_validator(mode="after")
    def _one_camera(self) -> Self:
        if (self.url is None) == (self.usb is None):
            raise ValueError("give either `url` for a network camera, or `usb`")
        try:
            parts = urlsplit(self.url.get_secret_value() if self.url else "rtsp://usb")
            sound = parts.scheme in ("rtsp", "rtsps") and parts.hostname and parts.port != 0
        except ValueError:
            sound = False
        if not sound:
            raise ValueError(
                "write `url` as rtsp://user:password@host:554/path, "
                "with %23, %2F and %3F for any #, / and ? in the password"
            )
        return self

    @property
    def address(self) -> str:
        """For messages: with no password, and no path, since some makers put it there."""
        if self.url is None:
            return self.usb or ""
        parts = urlsplit(self.url.get_secret_value())
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"


class VideoFolderConfig(RecorderFolderConfig, VideoFileSettings):
    device_kind: ClassVar[DeviceKind] = "video"

    patterns: list[str] = Field(default_factory=lambda: [f"*.{s}" for s in _SUFFIXES.split()])
    settle_s: float = Field(default=30, ge=0, le=86_400)  # recorders write in bursts

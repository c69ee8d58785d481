"""What a station and the server say over HTTP. Unknown fields are ignored, as on MQTT."""

from typing import Annotated, Final, Literal

from pydantic import Field, StringConstraints

from weirwatch.wire import Amount, Id, Message, Name, Sha256, Share

STATION_PATH: Final = "/api/v1/station"
ENROL_PATH: Final = "/api/v1/enrol"
LOOPBACK_HOSTS: Final = ("localhost", "127.0.0.1", "::1")
MAX_WANTED_CLIPS: Final = 500

Upstream = Literal["left", "right", "up", "down"]
Polygon = Annotated[list[tuple[Share, Share]], Field(min_length=3, max_length=200)]


class Picture(Message):
    """A picture's geometry. What is None is left to the station's own config."""

    upstream: Upstream | None = None
    line: Share | None = None
    masks: Annotated[list[Polygon], Field(max_length=50)] | None = None


class ModelFile(Message):
    name: Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,99}$")]
    sha256: Sha256
    size: Amount


class StationSettings(Message):
    devices: dict[str, Picture] = Field(default_factory=dict)
    model: ModelFile | None = None
    fish_model: ModelFile | None = None  # tells fish from weed, before anything is counted
    # Drawn for reading, and not yet on the server.
    wanted_clips: list[Id] = Field(default_factory=list, max_length=MAX_WANTED_CLIPS)


class Enrolment(Message):
    """What a one-time code is traded for."""

    station: Name
    password: str
    broker: str
    zone: str
    length_ratios: dict[str, float] = Field(default_factory=dict)


class UploadState(Message):
    received: Amount
    complete: bool

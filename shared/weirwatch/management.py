"""How a server manages a station: the station reports, and is answered with its orders."""

import json
from typing import Annotated, Any, Final, Literal

from pydantic import Field, JsonValue, StringConstraints

from weirwatch.station_api import STATION_PATH, Picture
from weirwatch.wire import Amount, Label, Message, Name, Sha256, Text, derive_id

REPORT_PATH: Final = f"{STATION_PATH}/report"
MAX_WHEEL_BYTES: Final = 50_000_000

Key = Annotated[str, StringConstraints(pattern=r"^[a-z_]{1,40}$")]
SourceName = Annotated[str, StringConstraints(pattern=r"^[a-z0-9_-]{1,64}\.[a-z_]{1,40}$")]
UpdatePolicy = Literal["none", "stick", "server"]


class RemoteSettings(Message):
    """What is set on the server, in place of a station's own config."""

    sources: dict[SourceName, dict[Key, JsonValue]] = Field(default_factory=dict)
    devices: dict[Name, Picture] = Field(default_factory=dict)

    @property
    def id(self) -> str:
        said = self.model_dump(mode="json", exclude_none=True)
        parts = ({name: own for name, own in part.items() if own} for part in said.values())
        return derive_id(*(json.dumps(part, sort_keys=True) for part in parts))


class Wheel(Message):
    version: Label
    sha256: Sha256
    size: Annotated[int, Field(gt=0, le=MAX_WHEEL_BYTES)]

    @property
    def file_name(self) -> str:
        return f"{self.sha256}.whl"


class Orders(Message):
    settings: RemoteSettings = RemoteSettings()
    update: Wheel | None = None


class Setting(Message):
    """One key of a source's config, described so that a server can offer it in a form."""

    key: Key
    label: Label
    kind: Literal["text", "number", "choice", "list", "pairs", "secret"]
    choices: Annotated[list[Label | bool], Field(max_length=50)] = Field(default_factory=list)
    own: Any = None  # in the station's config. A secret is never told
    in_force: Any = None


class SourceReport(Message):
    name: SourceName
    title: Label
    settings: Annotated[list[Setting], Field(max_length=100)]


class Refusal(Message):
    id: Label  # of the settings or the wheel; empty once the server has withdrawn them
    reason: Text


class Report(Message):
    sources: Annotated[list[SourceReport], Field(max_length=100)] = Field(default_factory=list)
    settings_id: Label = ""  # of those in force
    trying: bool = False  # they may still be rolled back
    settings_refused: Refusal | None = None
    updates: UpdatePolicy = "none"
    wheel: Label = ""  # the checksum of the update that runs, if one does
    wheel_on_trial: bool = False
    wheel_refused: Refusal | None = None
    version: Amount = 1

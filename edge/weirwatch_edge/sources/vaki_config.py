"""The `vaki_serial`, `vaki_folder` and `vaki_log` tables of the config file."""

from pathlib import Path
from typing import ClassVar, Final, Literal

from pydantic import Field, ValidationInfo, field_validator

from weirwatch.domain import DeviceKind
from weirwatch.tables.spelling import DateOrder, DecimalMark
from weirwatch.vaki import VakiSettings
from weirwatch_edge.config_base.sections import ConfigPath
from weirwatch_edge.sources.base import FolderConfig, SourceConfig, work_folder
from weirwatch_edge.vaki.profile import (
    DEFAULT_PROFILE,
    PortSettings,
    Profile,
    load_profile,
    shipped_profiles,
)

JOURNAL: Final = "journal"


class VakiSerialConfig(SourceConfig, VakiSettings):
    device_kind: ClassVar[DeviceKind] = "vaki"

    kind: Literal["vaki_serial"] = "vaki_serial"
    port: str = Field(min_length=1)
    profile: str = DEFAULT_PROFILE
    baud: int | None = Field(default=None, gt=0, le=10_000_000)
    # A counter that says nothing for this long is taken to have been dead since it last spoke.
    silence_s: float = Field(default=86_400, gt=0, le=1e8)
    journal_mb: float = Field(default=200, gt=0)

    @field_validator("port")
    @classmethod
    def _port_or_socket(cls, port: str) -> str:
        if "://" in port and not port.startswith("socket://"):
            raise ValueError("write COM3, /dev/ttyUSB0 or socket://host:port")
        return port

    @field_validator("profile")
    @classmethod
    def _loadable(cls, name: str, info: ValidationInfo) -> str:
        if name not in shipped_profiles() and info.context:
            name = str(info.context["folder"] / name) if name.endswith(".toml") else name
        load_profile(name)
        return name

    def port_settings(self, profile: Profile) -> PortSettings:
        return profile.port.model_copy(update={"baud": self.baud}) if self.baud else profile.port

    def journal_folder(self, data: Path) -> Path:
        return work_folder(data, self.name) / JOURNAL


class VakiFolderConfig(FolderConfig, VakiSettings):
    device_kind: ClassVar[DeviceKind] = "vaki"

    kind: Literal["vaki_folder"] = "vaki_folder"
    patterns: list[str] = Field(default=["*.csv", "*.tsv", "*.xlsx"])
    poll_s: float = Field(default=1, gt=0, le=3600)
    settle_s: float = Field(default=2, ge=0, le=86_400)
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None


class VakiLogConfig(FolderConfig):
    device_kind: ClassVar[DeviceKind] = "vaki"

    kind: Literal["vaki_log"] = "vaki_log"
    patterns: list[str] = Field(default=["*.log"])
    settle_s: float = Field(default=150, ge=0, le=86_400)  # by when a last fish has its clip
    videos: ConfigPath | None = None  # where the camera's clips are, if not below `folder`
    clips: bool = True

    @property
    def makes_clips(self) -> bool:
        return self.clips

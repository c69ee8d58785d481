"""A followed folder of sonar recordings, which the sonar's own software may still be writing."""

from typing import ClassVar, Literal

from pydantic import Field

from weirwatch.domain import DeviceKind
from weirwatch_edge.sonar.settings import SonarSettings
from weirwatch_edge.sources.base import RecorderFolderConfig


class SonarConfig(RecorderFolderConfig, SonarSettings):
    device_kind: ClassVar[DeviceKind] = "sonar"

    kind: Literal["sonar"] = "sonar"
    patterns: list[str] = Field(default=["*.aris", "*.ddf"])
    poll_s: float = Field(default=1, gt=0, le=3600)
    settle_s: float = Field(default=15, ge=0, le=86_400)
    clips: bool = True
    quiet_chance: float = Field(default=0.002, ge=0, le=1)  # that a span with no fish is kept

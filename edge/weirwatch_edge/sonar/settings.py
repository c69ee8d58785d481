"""What a site may set, in a `sonar` source or for `weirwatch count`."""

from typing import Self

from pydantic import Field, model_validator

from weirwatch.station_api import Polygon, Upstream
from weirwatch_edge.vision.recordings.settings import RecorderSettings


class SonarSettings(RecorderSettings):
    upstream: Upstream = "left"  # in the fan, drawn with the sonar at the bottom
    line: float = Field(default=0.5, gt=0, lt=1)
    masks: list[Polygon] = Field(default_factory=list, max_length=50)
    min_range_m: float = Field(default=0, ge=0)
    max_range_m: float = Field(default=200, gt=0)
    threshold: float = Field(default=4.5, ge=3.5, le=50)  # standard deviations of the noise
    min_length_cm: float = Field(default=20, ge=0, le=500)
    debris_cm: float = Field(default=25, ge=0, le=500)  # shorter, and with the current, is debris
    fan_range_m: float | None = Field(default=None, ge=1, le=200)  # an exported video's far edge

    @model_validator(mode="after")
    def _ranges(self) -> Self:
        if self.min_range_m >= self.max_range_m:
            raise ValueError("`min_range_m` must be less than `max_range_m`")
        return self

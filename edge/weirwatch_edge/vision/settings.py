"""What a site may set about a camera's view. It imports no picture library."""

from typing import Self

from pydantic import Field

from weirwatch.station_api import Picture, Polygon, Upstream
from weirwatch_edge.config_base.sections import ConfigPath, Section


class ViewSettings(Section):
    upstream: Upstream = "left"
    line: float = Field(default=0.5, ge=0, le=1)
    masks: list[Polygon] = Field(default_factory=list, max_length=50)
    view_width_cm: float | None = Field(default=None, gt=0, le=10_000)  # where the fish swim
    min_length: float = Field(default=0.06, ge=0.02, le=0.9)  # as a share of the picture's width
    sensitivity: float = Field(default=1, ge=0.2, le=3)
    return_s: float = Field(default=30, ge=0, le=120)  # to wait for a fish to come back into view
    dark_level: float = Field(default=14, ge=0, le=100)  # of 255; 0 for lit fish against black
    frozen_s: float = Field(default=5, ge=1, le=86_400)
    detector: ConfigPath | None = None  # the manifest of a site's own model
    pre_roll_s: float = Field(default=2, ge=0, le=5)
    clip_px: int = Field(default=640, ge=160, le=1920)  # the longer side
    quiet_chance: float = Field(default=0.005, ge=0, le=1)

    def placed(self, picture: Picture) -> Self:
        """With the geometry that the server or the command line gives in place of its own."""
        return self.model_copy(update=picture.model_dump(exclude_none=True))

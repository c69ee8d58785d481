"""What a site may say of its recorder. It imports no picture library."""

from typing import Literal

from pydantic import Field

from weirwatch_edge.config_base.sections import Section
from weirwatch_edge.vision.settings import ViewSettings


class RecorderSettings(Section):
    """How a camera's or a sonar's files are to be timed. Each key is in the video guide."""

    records_on_motion: bool = False  # so that its pauses held no fish, and are no outage
    date_order: Literal["dmy", "mdy"] | None = None  # in the names of files
    frame_rate: float | None = Field(default=None, ge=0.1, le=1000)  # overrides a video's own
    header_time: Literal["utc", "local"] | None = None  # None is local for a GoPro, or else UTC


class VideoFileSettings(ViewSettings, RecorderSettings):
    """All that counting a camera's files needs."""

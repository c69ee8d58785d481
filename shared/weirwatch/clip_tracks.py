"""`track.json`: where each fish is in a clip, and which crops show it best."""

from pathlib import Path
from typing import Annotated, Final, Literal

from pydantic import Field, StringConstraints

from weirwatch.domain import Direction
from weirwatch.station_api import Upstream
from weirwatch.wire import Id, Message, Share

VIDEO_NAME: Final = "clip.mp4"
TRACKS_NAME: Final = "track.json"


class Crop(Message):
    """The fish with a margin, as the camera saw it: never mirrored."""

    file: Annotated[str, StringConstraints(pattern=r"^[a-z0-9_-]{1,40}\.jpg$")]
    time: float  # seconds into the clip
    box: tuple[Share, Share, Share, Share]  # the fish within the crop: left, top, right, bottom
    whole: bool = True  # no part of the fish was out of the picture


class ClipTrack(Message):
    passage_id: Id | None = None  # None for motion that was not counted
    direction: Direction | None = None
    heading: Upstream | None = None  # the way that it travelled in the picture
    facing: Upstream | None = None  # the way that its head points in the crops, if that is known
    # Seconds into the clip, then left, top, right and bottom as shares of the picture.
    boxes: list[tuple[float, Share, Share, Share, Share]]
    crops: list[Crop] = Field(default_factory=list)  # the best first


class ClipTracks(Message):
    version: Literal[1] = 1
    simulated: bool = False
    upstream: Upstream | None = None
    line: Share | None = None
    tracks: list[ClipTrack] = Field(default_factory=list)

    def of_passage(self, passage_id: str) -> ClipTrack | None:
        return next((track for track in self.tracks if track.passage_id == passage_id), None)


def read_clip_tracks(folder: Path) -> ClipTracks:
    return ClipTracks.model_validate_json((folder / TRACKS_NAME).read_bytes())


def write_clip_tracks(folder: Path, tracks: ClipTracks) -> None:
    (folder / TRACKS_NAME).write_text(tracks.model_dump_json(), encoding="utf-8")

"""Between a passage with its clip, as stations and servers hold them, and a classifier."""

from datetime import datetime, tzinfo
from pathlib import Path
from typing import Protocol

from pydantic import ValidationError

from weirwatch.classifier.crop_file import CropFile
from weirwatch.classifier.examples import Traits
from weirwatch.clip_tracks import read_clip_tracks


class Measured(Protocol):
    @property
    def time(self) -> datetime: ...
    @property
    def length_cm(self) -> float | None: ...
    @property
    def depth_mm(self) -> float | None: ...
    @property
    def speed_m_s(self) -> float | None: ...
    @property
    def position(self) -> float | None: ...
    @property
    def range_m(self) -> float | None: ...


def traits_of(passage: Measured, zone: tzinfo) -> Traits:
    speed = None if passage.speed_m_s is None else abs(passage.speed_m_s)
    day = passage.time.astimezone(zone).date()
    return Traits(
        day, passage.length_cm, passage.depth_mm, speed, passage.position, passage.range_m
    )


def crops_of(folder: Path, passage_id: str | None) -> tuple[CropFile, ...]:
    """The crops of a passage's track: those of the whole fish, if there are any."""
    try:
        clip = read_clip_tracks(folder)
    except (OSError, ValidationError):
        return ()
    track = clip.of_passage(passage_id) if passage_id else None
    # A Vaki's camera saves its clip before the passage has an id.
    if track is None and clip.tracks and not any(other.passage_id for other in clip.tracks):
        track = clip.tracks[0]
    if track is None:
        return ()
    left = (track.facing or track.heading) == "left"
    there = [crop for crop in track.crops if (folder / crop.file).is_file()]
    chosen = [crop for crop in there if crop.whole] or there
    return tuple(CropFile(folder / crop.file, left) for crop in chosen)

"""Turns a track and its crops into the files that go with a clip."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final

from weirwatch.clip_tracks import ClipTrack, Crop
from weirwatch_edge.vision.counting_rule import Crossing
from weirwatch_edge.vision.frame import Frame, Pixels, jpeg
from weirwatch_edge.vision.tracks import Box, Track

CROP_MARGIN: Final = 0.12  # of the box's size, on each side
CROP_SIDE: Final = 800


@dataclass(frozen=True, eq=False)
class Cutout:
    time: float
    pixels: Pixels
    box: Box  # the fish within the pixels
    whole: bool


def cut_out(frame: Frame, box: Box) -> Cutout:
    wide, tall = CROP_MARGIN * box.width + 0.005, CROP_MARGIN * box.height + 0.02
    left, top = max(box.left - wide, 0), max(box.top - tall, 0)
    around = Box(left, top, min(box.right + wide, 1), min(box.bottom + tall, 1))
    within = Box(
        (box.left - left) / around.width,
        (box.top - top) / around.height,
        (box.right - left) / around.width,
        (box.bottom - top) / around.height,
    )
    return Cutout(frame.time, frame.bgr(CROP_SIDE, around), within, box.whole)


def _shares(box: Box) -> tuple[float, float, float, float]:
    left, top, right, bottom = (round(min(max(float(edge), 0.0), 1.0), 4) for edge in box)
    return left, top, right, bottom


def save_crops(folder: Path, cutouts: Sequence[Cutout], start: float) -> list[Crop]:
    """`start` is the time of the clip's first frame."""
    crops = []
    for number, cutout in enumerate(cutouts, start=1):
        name, time = f"crop_{number}.jpg", round(cutout.time - start, 3)
        (folder / name).write_bytes(jpeg(cutout.pixels))
        crops.append(Crop(file=name, time=time, box=_shares(cutout.box), whole=cutout.whole))
    return crops


def clip_track(
    track: Track[Any],
    span: tuple[float, float],
    crossing: Crossing | None = None,
    passage_id: str | None = None,
    crops: Sequence[Crop] = (),
) -> ClipTrack:
    """The part of a track that a clip shows, given the times of its first and last frames."""
    start, end = span
    return ClipTrack(
        passage_id=passage_id,
        direction=crossing.direction if crossing else None,
        heading=crossing.heading if crossing else None,
        # A fish that goes down may be falling back tail first.
        facing=crossing.heading if crossing and crossing.direction == "up" else None,
        boxes=[
            (round(max(sighting.time - start, 0.0), 3), *_shares(sighting.box))
            for sighting in track.sightings
            if start - 0.001 <= sighting.time <= end + 0.001
        ],
        crops=list(crops),
    )

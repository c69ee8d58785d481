"""Draws what the counter saw, for someone who is tuning it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Final

import cv2
import numpy as np

from weirwatch_edge.vision.counting_rule import Rule
from weirwatch_edge.vision.frame import Pixels
from weirwatch_edge.vision.tracks import Track

Polygon = Sequence[tuple[float, float]]

TRAIL: Final = 150  # sightings
_LINE: Final = (0, 215, 255)
_MASK: Final = (160, 160, 160)
_TRACKS: Final = ((80, 220, 60), (255, 170, 40), (200, 80, 255), (60, 120, 255), (240, 240, 60))


def draw_tracks(
    picture: Pixels,
    time: float,
    tracks: Iterable[Track[Any]],
    rule: Rule | None,
    caption: str = "",
    masks: Iterable[Polygon] = (),
    labels: Mapping[int, str] | None = None,
) -> None:
    """On a BGR picture, in place: the line with an arrow upstream, and each track up to `time`."""
    size = np.array(picture.shape[1::-1])

    def pixels(*points: Sequence[float]) -> list[tuple[int, int]]:
        return [(x, y) for x, y in (np.array(points) * size).round().astype(int).tolist()]

    for mask in masks:
        cv2.polylines(picture, [np.array(pixels(*mask))], True, _MASK, 1, cv2.LINE_AA)
    if rule:
        tip = rule.line + (-0.08 if rule.upstream in ("left", "up") else 0.08)
        marks = [(rule.line, 0), (rule.line, 1), (rule.line, 0.9), (tip, 0.9)]
        start, end, tail, head = pixels(*(mark[::-1] if rule.axis else mark for mark in marks))
        cv2.line(picture, start, end, _LINE, 1)
        cv2.arrowedLine(picture, tail, head, _LINE, 2, cv2.LINE_AA, tipLength=0.3)
    for track in tracks:
        seen = [sighting for sighting in track.sightings if sighting.time <= time][-TRAIL:]
        if not seen:
            continue
        colour, last = _TRACKS[track.number % len(_TRACKS)], seen[-1]
        trail = pixels(*(sighting.box.centre for sighting in seen))
        cv2.polylines(picture, [np.array(trail)], False, colour, 1, cv2.LINE_AA)
        if time - last.time < 0.1:
            corner, opposite = pixels(last.box[:2], last.box[2:])
            cv2.rectangle(picture, corner, opposite, colour, 1 if last.shared else 2)
            label = f"{track.number} {(labels or {}).get(track.number, '')}"
            _write(picture, label, (corner[0] + 4, corner[1] + 15), colour)
    _write(picture, caption, (6, 18), (255, 255, 255))


def _write(picture: Pixels, text: str, at: tuple[int, int], colour: tuple[int, int, int]) -> None:
    for place, ink in (((at[0] + 1, at[1] + 1), (0, 0, 0)), (at, colour)):
        cv2.putText(picture, text, place, cv2.FONT_HERSHEY_SIMPLEX, 0.5, ink, 1, cv2.LINE_AA)

"""Keeps the best few pictures of each fish while it is in view."""

from collections.abc import Iterable
from math import cos
from typing import Final

from weirwatch_edge.vision.clip_files import Cutout, cut_out
from weirwatch_edge.vision.frame import Frame
from weirwatch_edge.vision.shape import Shape
from weirwatch_edge.vision.tracks import Sighting, Track

CROPS: Final = 4
APART_S: Final = 0.25  # closer pictures of one fish add nothing
MAX_KEPT: Final = 60  # tracks


def _worth(sighting: Sighting[Shape]) -> float:
    """Best is whole, alone, long (so side-on and near) and crisp."""
    shape = sighting.note
    worth: float = shape.length * cos(shape.tilt / 2) * (shape.contrast / max(shape.blur, 2)) ** 0.3
    return worth * (1 if sighting.box.whole else 0.5) * (0.1 if sighting.shared else 1)


class Crops:
    def __init__(self, least_length: float) -> None:
        self._least_length = least_length
        self._kept: dict[int, list[tuple[float, Cutout]]] = {}

    def offer(self, frame: Frame, tracks: Iterable[Track[Shape]]) -> None:
        for track in tracks:
            last = track.sightings[-1]
            if (
                last.time != frame.time
                or last.note.length < self._least_length
                or not last.box.area
            ):
                continue
            if track.number not in self._kept and len(self._kept) >= MAX_KEPT:
                del self._kept[min(self._kept, key=lambda number: self._kept[number][0][0])]
            kept, worth = self._kept.setdefault(track.number, []), _worth(last)
            recent = [entry for entry in kept if frame.time - entry[1].time < APART_S]
            rival = recent[0] if recent else kept[-1] if len(kept) == CROPS else None
            if rival is None or worth > 1.05 * rival[0]:
                kept[:] = [entry for entry in kept if entry is not rival]
                kept.append((worth, cut_out(frame, last.box)))
                kept.sort(key=lambda entry: -entry[0])

    def best(self, track: Track[Shape]) -> list[Cutout]:
        """The best first. Those far worse than the best would only mislead a classifier."""
        kept = [entry for number in track.parts for entry in self._kept.get(number, [])]
        kept.sort(key=lambda entry: -entry[0])
        return [cutout for worth, cutout in kept[:CROPS] if worth > 0.55 * kept[0][0]]

    def keep_only(self, tracks: Iterable[Track[Shape]]) -> None:
        wanted = {number for track in tracks for number in track.parts}
        self._kept = {number: kept for number, kept in self._kept.items() if number in wanted}

"""The fan with its tracks and counting line, for someone who is tuning the counter."""

from collections.abc import Sequence
from typing import Final

import cv2
import numpy as np

from weirwatch_edge.sonar.detect import Target
from weirwatch_edge.sonar.fan import Fan, fan_of
from weirwatch_edge.sonar.ping import Ping
from weirwatch_edge.sonar.settings import SonarSettings
from weirwatch_edge.vision.drawing import TRAIL, draw_tracks
from weirwatch_edge.vision.frame import Pixels
from weirwatch_edge.vision.tracks import Track

_LINE: Final = (0, 215, 255)
_SCALE: Final = (200, 200, 200)
_ARROWS: Final = {"left": (-30, 0), "right": (30, 0), "up": (0, -30), "down": (0, 30)}


def annotated(
    ping: Ping, tracks: Sequence[Track[Target]], settings: SonarSettings, caption: str
) -> Pixels:
    fan = fan_of(ping.geometry)
    picture = np.asarray(cv2.cvtColor(fan.draw(ping.echo), cv2.COLOR_GRAY2BGR), np.uint8)
    _draw_line(picture, fan, settings)
    if ping.geometry.measured:
        _draw_ranges(picture, fan)
    placed = [fan.track(track, TRAIL) for track in tracks if len(track.sightings) >= 3]
    draw_tracks(picture, ping.time, placed, None, caption, settings.masks)
    return picture


def _pixels(fan: Fan, across: Sequence[float], down: Sequence[float]) -> list[tuple[int, int]]:
    points = np.transpose(fan.place(across, down)) * (fan.width, fan.height)
    return [(x, y) for x, y in points.round().astype(int).tolist()]


def _draw_line(picture: Pixels, fan: Fan, settings: SonarSettings) -> None:
    """Along a beam or, where fish swim along the beams, an arc. The arrow points upstream."""
    fixed, running = [settings.line] * 21, np.linspace(0, 1, 21).tolist()
    sideways = settings.upstream in ("left", "right")
    points = _pixels(fan, fixed, running) if sideways else _pixels(fan, running, fixed)
    cv2.polylines(picture, [np.array(points)], False, _LINE, 1)
    (x, y), (right, down) = points[16], _ARROWS[settings.upstream]
    cv2.arrowedLine(picture, (x, y), (x + right, y + down), _LINE, 2, cv2.LINE_AA, tipLength=0.3)


def _draw_ranges(picture: Pixels, fan: Fan) -> None:
    geometry = fan.geometry
    step = next(step for step in (0.5, 1, 2, 5, 10, 50) if geometry.length / step <= 8)
    for metres in np.arange(np.ceil(geometry.start / step) * step, geometry.end, step):
        [(x, y)] = _pixels(fan, [1], [(geometry.end - metres) / geometry.length])
        cv2.line(picture, (x - 4, y), (x + 2, y), _SCALE)
        at = min(x + 5, fan.width - 38), y + 4
        cv2.putText(picture, f"{metres:g} m", at, cv2.FONT_HERSHEY_SIMPLEX, 0.4, _SCALE)

"""Range against time: a passing fish is a streak, and its colour shows which way it went."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from weirwatch_edge.sonar.background import Image
from weirwatch_edge.sonar.geometry import Echo, Geometry

HEIGHT, WIDTH = 360, 720
MARGIN = 48
_WHITE = (230, 230, 230)


@dataclass(frozen=True)
class Column:
    """At each range, the strongest echo over the background, and the beam that it is in."""

    strength: Echo
    beam: Echo  # 0 is the left-most and 255 the right-most

    @classmethod
    def of(cls, score: Image) -> "Column":
        beam = score.argmax(axis=1)
        strength = np.clip((score[np.arange(len(score)), beam] - 2.5) * 40, 0, 255)
        return cls(strength.astype(np.uint8), (beam * 255 // (score.shape[1] - 1)).astype(np.uint8))


def _label(picture: cv2.typing.MatLike, text: str, x: int, y: int) -> None:
    cv2.putText(picture, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, 0.4, _WHITE, 1, cv2.LINE_AA)


def draw_echogram(times: Sequence[float], columns: Sequence[Column], geometry: Geometry) -> bytes:
    """A PNG. Blue is the left of the fan and red the right."""
    strength = np.array([column.strength for column in columns]).T[::-1]
    beam = np.ascontiguousarray(np.array([column.beam for column in columns]).T[::-1])
    colours = cv2.applyColorMap(beam // 8 * 7 + 20, cv2.COLORMAP_TURBO) * (
        strength[..., None] / 255
    )
    shown = np.searchsorted(times, np.linspace(times[0], times[-1], WIDTH)).clip(0, len(times) - 1)
    picture = np.zeros((HEIGHT + 24, WIDTH + MARGIN, 3), np.uint8)
    picture[:HEIGHT, MARGIN:] = cv2.resize(
        colours.astype(np.uint8)[:, shown], (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA
    )
    picture[HEIGHT, MARGIN:] = picture[:HEIGHT, MARGIN - 1] = _WHITE
    for share in np.linspace(0, 1, 5):
        metres = geometry.end - share * geometry.length
        text = f"{metres:.1f} m" if geometry.measured else f"{metres / geometry.end:.0%}"
        _label(picture, text, 1, 11 + round(share * (HEIGHT - 14)))
        seconds = share * (times[-1] - times[0])
        _label(picture, f"{seconds:.1f} s", MARGIN + round(share * (WIDTH - 44)), HEIGHT + 16)
    _label(picture, "blue: left beams, red: right beams", MARGIN + 8, 14)
    return cv2.imencode(".png", picture)[1].tobytes()

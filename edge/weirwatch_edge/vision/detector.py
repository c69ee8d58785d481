"""The one call that a site's own fish detector must answer."""

from typing import Protocol

from weirwatch_edge.vision.frame import Pixels
from weirwatch_edge.vision.tracks import Detection


class Detector(Protocol):
    def detect(self, picture: Pixels) -> list[Detection[float]]:
        """One box for each fish in a BGR picture, with its score from 0 to 1 as the note."""

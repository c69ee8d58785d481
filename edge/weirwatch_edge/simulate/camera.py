"""A simulated camera at a counting window, where salmon keep coming. Upstream is left."""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Final

import cv2
import numpy as np

from weirwatch_edge.simulate.fish import random_fish
from weirwatch_edge.simulate.rtsp import RtspServer
from weirwatch_edge.simulate.video_scene import Mover, Scene, crossing
from weirwatch_edge.vision.frame import frame_of
from weirwatch_edge.vision.writer import Coded, Encoder

VIEW_WIDTH_CM: Final = 180.0
SPECIES: Final = {"chinook": 0.65, "coho": 0.2, "steelhead": 0.15}


def arrivals(per_minute: float, seed: int) -> Iterator[Mover]:
    """Mostly fish going up; some go down, some dither at the line, and a few are leaves."""
    rng, start = np.random.default_rng(seed), 1.0
    while True:
        fish = random_fish(rng, str(rng.choice(list(SPECIES), p=list(SPECIES.values()))))
        seconds, height, luck = rng.uniform(2, 4.5), rng.uniform(0.3, 0.7), rng.random()
        length = fish.length_cm / VIEW_WIDTH_CM
        mover = crossing(start, seconds, length, height, leftward=luck > 0.08, kind=fish)
        if luck > 0.9:
            first, last = mover.path
            dither = (start + 2, 0.4, height), (start + 3.5, 0.6, height)
            mover = replace(mover, path=(first, *dither, (start + 6, *last[1:])))
        yield mover
        if rng.random() < 0.15:
            yield crossing(start + 1, 3, 0.05, rng.random(), leftward=False, kind="leaf")
        start += 60 / per_minute * rng.uniform(0.4, 1.6)


class SimulatedCamera:
    """Each client gets the same run of fish, from its beginning."""

    def __init__(
        self,
        per_minute: float = 6,
        seed: int = 0,
        size: tuple[int, int] = (640, 360),
        rate: float = 10,
    ) -> None:
        self._per_minute, self._seed, self._size, self._rate = per_minute, seed, size, rate

    def frames(self) -> Iterator[Coded]:
        scene = Scene(self._size, shadows=0.2, bubbles=3, noise=2, seed=self._seed)
        encoder, coming = Encoder(self._size, quality=22), arrivals(self._per_minute, self._seed)
        for seconds in (number / self._rate for number in count()):
            while not scene.movers or scene.movers[-1].path[0][0] <= seconds:
                scene.movers = [m for m in scene.movers if m.path[-1][0] >= seconds]
                scene.movers.append(next(coming))
            picture = scene.draw(seconds)
            cv2.putText(picture, "SIMULATED", (8, 20), cv2.FONT_HERSHEY_SIMPLEX, 0.5, (0, 0, 0))
            yield from encoder.encode(seconds, frame_of(seconds, picture).resized(self._size))

    def server(self, port: int = 0) -> RtspServer:
        return RtspServer(lambda: paced(self.frames()), next(self.frames()), port)


def paced(frames: Iterator[Coded]) -> Iterator[Coded]:
    """Each frame at its own time from now."""
    start = None
    for coded in frames:
        start = time.monotonic() - coded.tick / 1000 if start is None else start
        time.sleep(max(start + coded.tick / 1000 - time.monotonic(), 0))
        yield coded

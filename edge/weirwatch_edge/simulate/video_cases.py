"""Random scenes with known counts, one kind of trouble at a time, and a way to film them."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Final

import numpy as np

from weirwatch_edge.simulate.fish import LOOKS, Fish, Water, random_fish
from weirwatch_edge.simulate.video_scene import Backboard, Mover, Scene, crossing
from weirwatch_edge.vision.frame import frame_of
from weirwatch_edge.vision.writer import ClipWriter

TROUBLES: Final = (
    "none",
    "small and fast",
    "fills the view",
    "holds still",
    "milling",
    "opposite ways",
    "overtaking",
    "school",
    "shadows",
    "bubbles",
    "debris",
    "exposure",
    "lamp",
    "ripple",
    "murk",
    "dusk",
    "weed",
)
_BOARDS: Final[tuple[Backboard, ...]] = ("plain", "panels", "gravel")
_WATERS: Final = ((150, 172, 164), (70, 110, 90), (190, 195, 205), (60, 80, 110), (120, 110, 70))


def film(scene: Scene, times: Iterable[float], path: Path, quality: int = 24) -> Path:
    with ClipWriter(path, longest=max(scene.size), quality=quality, simulated=True) as writer:
        for time in times:
            writer.add(frame_of(time, scene.draw(time)))
    return path


def true_count(scene: Scene) -> tuple[int, int]:
    """Fish up and down, where upstream is left."""
    ways = [
        (mover.path[0][1] > 0.5) - (mover.path[-1][1] > 0.5)
        for mover in scene.movers
        if isinstance(mover.kind, Fish)
    ]
    return ways.count(1), ways.count(-1)


def random_case(trouble: str, seed: int, size: tuple[int, int] = (480, 270)) -> tuple[Scene, float]:
    """A scene, and how many seconds it lasts."""
    rng = np.random.default_rng([seed, TROUBLES.index(trouble)])
    between = rng.uniform
    water = Water(between(0.7, 1.1), between(0.05, 0.3), _WATERS[rng.integers(len(_WATERS))])
    scene = Scene(size, _movers(trouble, rng), water, _BOARDS[rng.integers(3)], between(1, 5))
    scene.seed = seed
    end = max(mover.path[-1][0] for mover in scene.movers) + 0.6
    if trouble == "shadows":
        scene.shadows = between(0.2, 0.5)
        scene.movers.append(crossing(between(1, end - 3), between(1, 3), 0.4, kind="shadow"))
    elif trouble == "bubbles":
        scene.bubbles = int(between(15, 80))
    elif trouble == "debris":
        for _ in range(5):
            kind = "stick" if rng.random() < 0.3 else "leaf"
            length = between(0.1, 0.25) if kind == "stick" else between(0.02, 0.1)
            piece = crossing(between(0, end - 3), between(1.5, 3), length, between(0.1, 0.9))
            scene.movers.append(
                replace(_reversed(piece), kind="stick" if kind == "stick" else "leaf")
            )
    elif trouble == "exposure":
        steps = np.sort(between(0, end, 4))
        times = np.column_stack([steps, steps + between(0.01, 0.6, 4)]).ravel()
        gains = between(0.55, 1.35, 5).repeat(2)[1:-1]
        scene.exposure = tuple(zip(np.sort(times).tolist(), gains.tolist(), strict=True))
    elif trouble == "lamp":
        scene.water, scene.lamp_on = replace(water, light=0.55), between(1, end - 2)
    elif trouble == "ripple":
        scene.ripple = between(0.05, 0.18)
    elif trouble == "murk":
        scene.water = replace(water, turbidity=between(0.55, 0.75))
    elif trouble == "dusk":
        scene.water = replace(water, light=between(0.22, 0.35))
    elif trouble == "weed":
        scene.weed = tuple(between(0.3, 0.7, 2).tolist())
    return scene, end


def _reversed(mover: Mover) -> Mover:
    return replace(mover, path=tuple((time, 1 - x, y) for time, x, y in mover.path))


def _movers(trouble: str, rng: np.random.Generator) -> list[Mover]:
    between = rng.uniform

    def fish(start: float, seconds: float, length: float, height: float, up: bool = True) -> Mover:
        kind = random_fish(rng, str(rng.choice(list(LOOKS))))
        rise = between(-0.06, 0.06)
        return crossing(start, seconds, length, height, leftward=up, kind=kind, rise=rise)

    start, length, height = between(0.3, 2), between(0.18, 0.4), between(0.35, 0.65)
    if trouble == "fills the view":
        first = fish(start, between(2.5, 5), between(0.9, 1.7), 0.5)
        return [first, fish(first.path[-1][0] + 1, 3, between(0.8, 1.4), 0.5, rng.random() < 0.6)]
    if trouble in ("holds still", "milling"):
        one = fish(start, 1, length, height)
        enter, leave = one.path[0][1], one.path[-1][1]
        hold = between(0.35, 0.65)
        stops = [enter, hold, hold, leave]
        paces = [0, 1.5, between(5, 12), 1.5]
        if trouble == "milling":
            stops = [enter, 0.3, 0.7, 0.35, 0.65, leave if rng.random() < 0.6 else enter]
            paces = [0, *between(0.8, 2, 5)]
        path = zip((start + np.cumsum(paces)).tolist(), stops, [height] * len(stops), strict=True)
        return [replace(one, path=tuple(path))]
    other = length * between(0.7, 1.3), height + between(-0.1, 0.1)
    if trouble == "opposite ways":
        return [fish(start, 4, length, height), fish(start + between(0, 1), 3, *other, False)]
    if trouble == "overtaking":
        return [fish(start, 7, length, height), fish(start + between(1.7, 2.6), 2.6, *other)]
    if trouble == "school":
        return [
            fish(start + between(0, 4), between(2, 4), between(0.15, 0.28), between(0.15, 0.85))
            for _ in range(5)
        ]
    movers = []
    for _ in range(3):
        small = trouble == "small and fast"
        seconds = between(0.5, 1.2) if small else between(1.5, 3.5)
        length = between(0.07, 0.14) if small else between(0.15, 0.5)
        movers.append(fish(start, seconds, length, between(0.25, 0.75), rng.random() < 0.7))
        start += seconds + between(0.2, 1)
    return movers

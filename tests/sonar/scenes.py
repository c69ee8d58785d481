"""Fish and water drawn unlike the simulator's, so that the detector suits more than one."""

import numpy as np

from tests.sonar.files import aris
from weirwatch_edge.sonar.geometry import aris_angles

START_M = 3.0


def straight(time, distance, speed=-0.8, length=0.7, slope=0.0):
    """A path: seconds to x, y and length. It is on the axis at `time`."""
    return lambda t: ((t - time) * speed, distance + slope * (t - time) * speed, length)


def through(times, xs, distance, length=0.7):
    return lambda t: (np.interp(t, times, xs), distance, length)


def scene(
    paths,
    seconds=12,
    rate=8,
    beams=48,
    samples=256,
    period=40,
    telephoto=False,
    water="speckle",
    body="ellipse",
    level=70,
    seed=0,
):
    """Frames in stored order. A sample is 0.75 mm for each microsecond of `period`."""
    random = np.random.default_rng(seed)
    ranges = START_M + (np.arange(samples)[:, None] + 0.5) * period * 0.00075
    angles = np.radians(aris_angles(beams, telephoto))
    x, y = ranges * np.sin(angles), ranges * np.cos(angles)
    bed = random.uniform(40, 70, x.shape)
    frames = []
    for index in range(round(seconds * rate)):
        noise = {
            "speckle": lambda: bed + 32 * np.log10(random.exponential(1, x.shape)),
            "rayleigh": lambda: random.rayleigh(18, x.shape),
            "calm": lambda: bed + random.normal(0, 2, x.shape),
            "still": bed.copy,
            "black": lambda: 0 * bed,
        }
        echo = noise[water]()
        for path in paths:
            across, distance, length = path(index / rate)
            thick = max(length / 12, period * 0.0005)
            reach = ((x - across) / (length / 2)) ** 2 + ((y - distance) / thick) ** 2
            if body == "blob":
                echo += level * np.exp(-1.5 * reach)
            elif body == "beads":
                echo += level * (reach < 1) * (random.random(x.shape) < 0.6)
            else:
                echo[reach < 1] = 55 + level
        frames.append(echo.clip(0, 255)[:, ::-1])
    return np.array(frames, np.uint8)


def recording(paths, fields=lambda index: {}, edit=lambda frames: None, **options):
    frames = scene(paths, **options)
    edit(frames)
    header = {452: options.get("period", 40), 480: int(options.get("telephoto", False))}
    return aris(frames, frame=lambda i: header | fields(i), rate=options.get("rate", 8))

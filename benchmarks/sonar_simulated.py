"""Count and length error for simulated fish drawn over real sonar background."""

import argparse
import tempfile
from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from benchmarks.common import real_data
from weirwatch.console import print_table
from weirwatch_edge.batch.results import CountOptions
from weirwatch_edge.simulate.sonar_files import Recorder
from weirwatch_edge.simulate.sonar_scene import Scene, random_fish
from weirwatch_edge.sonar.files import open_sonar
from weirwatch_edge.sonar.settings import SonarSettings
from weirwatch_edge.tools.count_sonar import count_file

START = datetime(2025, 9, 1, 6)
SECONDS = 40
FISH = 6  # in a clip, so that two or three are often in view at once
CONTRASTS = (80, 50, 30, 20, 12, 0)  # grey levels over the background; 3 are about 1 dB


def backgrounds():
    """Real frames with no crossing in them, each with a recorder of the same shape."""
    folder, settings = real_data() / "sonar", SonarSettings()
    aris = [frame.echo for frame in open_sonar(folder / "sample.aris", settings).frames()]
    yield "ARIS", Recorder(5, 48, 2000, 6.5, 3.3, 20.1, telephoto=True), aris
    fan = islice(open_sonar(folder / "lamprey2.avi", settings).frames(), 26, None)
    didson = [cv2.resize(frame.echo, (96, 512), interpolation=cv2.INTER_AREA) for frame in fan]
    yield "DIDSON", Recorder(3, 96, 512, 8, 0.8, 10), didson


def write_clip(path, recorder, water, contrast, seed):
    random, geometry = np.random.default_rng(seed), recorder.geometry
    times = random.uniform(8, SECONDS - 8, FISH if contrast else 0)
    fish = [random_fish(random, geometry, time, contrast) for time in times]
    scene, frames = Scene(geometry, seed), round(SECONDS * recorder.rate)
    there_and_back = water + water[-2:0:-1]
    with path.open("wb") as file:
        file.write(recorder.master(frames))
        for index in range(frames):
            time = index / recorder.rate
            echo = scene.frame(time, fish, there_and_back[index % len(there_and_back)])
            file.write(recorder.frame(index, START + timedelta(seconds=time), echo))
    return fish


def length_errors(fish, passages):
    """In cm, for each fish that has a measured passage at its time and range."""
    for one in fish:
        due = START.replace(tzinfo=UTC) + timedelta(seconds=one.time)
        near = [p for p in passages if abs((p.time - due).total_seconds()) < 1]
        found = min(near, key=lambda p: abs(p.range_m - one.range), default=None)
        if found and found.length_cm and abs(found.range_m - one.range) < 0.4:
            yield found.length_cm - 100 * one.length


def score(folder, recorder, water, contrast, seeds):
    path, wrong, total, errors = folder / f"simulated{recorder.suffix}", 0, 0, []
    for seed in seeds:
        fish = write_clip(path, recorder, water, contrast, seed)
        passages = count_file(path, CountOptions()).passages
        difference = Counter("up" if one.speed < 0 else "down" for one in fish)
        difference.subtract(passage.direction for passage in passages)
        wrong, total = wrong + sum(map(abs, difference.values())), total + len(fish)
        errors += length_errors(fish, passages)
    lengths = [f"{np.mean(errors):+.1f}", f"{np.abs(errors).mean():.1f}"] if errors else ["", ""]
    return [total, wrong, f"{wrong / total:.1%}" if total else "", len(errors), *lengths]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clips", type=int, default=15, help="for each row")
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--contrast", type=int, nargs="+", default=CONTRASTS)
    options = parser.parse_args()
    seeds, rows = range(options.seed, options.seed + options.clips), []
    with tempfile.TemporaryDirectory() as folder:
        for name, recorder, water in backgrounds():
            noise = np.std(water, axis=0, ddof=1).mean()
            for contrast in options.contrast:
                result = score(Path(folder), recorder, water, contrast, seeds if contrast else [0])
                rows.append([name, contrast, f"{contrast / noise:.1f}", *result])
    header = ["water", "levels", "SDs", "fish", "errors", "nMAE", "measured", "bias cm", "MAE cm"]
    print_table(header, rows, "Simulated fish over real background")


if __name__ == "__main__":
    main()

"""Count error on simulated scenes, one kind of trouble at a time."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.video_ladder import counted
from weirwatch.console import print_table
from weirwatch_edge.simulate.video_cases import TROUBLES, film, random_case, true_count


def score(path, trouble, seeds):
    fish = extra = missed = right = 0
    for seed in seeds:
        scene, seconds = random_case(trouble, seed)
        count, _ = counted(film(scene, np.arange(0, seconds, 1 / 15), path))
        errors = np.subtract(count, true_count(scene))
        fish, right = fish + sum(true_count(scene)), right + (not errors.any())
        extra, missed = extra + errors.clip(0).sum(), missed + (-errors).clip(0).sum()
    return [trouble, f"{right} of {len(seeds)}", fish, int(missed), int(extra)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=5, help="for each trouble")
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--only", nargs="+", choices=TROUBLES, default=TROUBLES, metavar="TROUBLE")
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.scenes)
    with tempfile.TemporaryDirectory() as folder:
        rows = [score(Path(folder, "simulated.mp4"), trouble, seeds) for trouble in options.only]
    print_table(["trouble", "scenes right", "fish", "missed", "extra"], rows, "Simulated scenes")


if __name__ == "__main__":
    main()

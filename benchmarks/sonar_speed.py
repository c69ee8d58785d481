"""Frames per CPU-second on one thread, and memory, for a simulated 96 x 512 sonar."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from weirwatch.console import print_table
from weirwatch_edge.batch.results import CountOptions
from weirwatch_edge.simulate.sonar import write_recording
from weirwatch_edge.simulate.sonar_files import Recorder
from weirwatch_edge.simulate.sonar_scene import random_fish
from weirwatch_edge.tools.count_sonar import count_file


def measure(path, frames, clips):
    process, memory, read = psutil.Process(), [], 0

    def advance(share):
        nonlocal read
        read += 1
        if read % (frames // 4) == 0:
            memory.append(round(process.memory_info().rss / 1e6))

    began = time.process_time()
    result = count_file(path, CountOptions(clips=clips, clip_video=bool(clips), advance=advance))
    rate = frames / (time.process_time() - began)
    return [len(result.passages), f"{rate:,.0f}", " ".join(map(str, memory))]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=10)
    seconds = 60 * parser.parse_args().minutes
    recorder, random, rows = Recorder(version=3), np.random.default_rng(0), []
    with tempfile.TemporaryDirectory() as folder:
        for per_minute in (1, 10):
            times = random.uniform(10, seconds - 10, per_minute * seconds // 60)
            fish = [random_fish(random, recorder.geometry, time) for time in times]
            path = write_recording(Path(folder, "simulated.ddf"), recorder, fish, seconds)
            for clips in (None, Path(folder)):
                result = measure(path, round(seconds * recorder.rate), clips)
                rows.append([len(fish), "yes" if clips else "no", *result])
    print_table(["fish", "clips", "counted", "frames/CPU-s", "MB at each quarter"], rows)


if __name__ == "__main__":
    main()

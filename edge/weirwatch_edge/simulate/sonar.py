"""A simulated sonar. Like a real one's recorder, it appends frames to files in a folder."""

import threading
import time
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path

import numpy as np

from weirwatch_edge.simulate.sonar_files import Recorder
from weirwatch_edge.simulate.sonar_scene import Fish, Scene, random_fish

FILE_S = 300.0
PREFIX = "simulated_"


def write_recording(
    path: Path,
    recorder: Recorder,
    fish: Sequence[Fish],
    seconds: float,
    start: datetime = datetime(2025, 9, 1, 6),
    seed: int = 0,
) -> Path:
    """A finished file. `start` is on the sonar's wall clock."""
    scene, frames = Scene(recorder.geometry, seed), round(seconds * recorder.rate)
    with path.open("wb") as file:
        file.write(recorder.master(frames))
        for index in range(frames):
            at = index / recorder.rate
            file.write(recorder.frame(index, start + timedelta(seconds=at), scene.frame(at, fish)))
    return path


def run_sonar(
    folder: Path,
    stop: threading.Event,
    *,
    start: datetime,
    recorder: Recorder | None = None,
    per_minute: float = 4.0,
    seed: int = 0,
    seconds: float | None = None,
    paced: bool = True,
    keep_files: int | None = 3,
    passed: Callable[[datetime, Fish], None] = lambda when, fish: None,
) -> None:
    """Records until stopped, or for `seconds`. Of its own files, it keeps the newest few."""
    recorder = recorder or Recorder(beams=48, rate=8)
    scene, random = Scene(recorder.geometry, seed), np.random.default_rng(seed)
    folder.mkdir(parents=True, exist_ok=True)
    fish: list[Fish] = []
    written: list[Path] = []
    arrival = 10.0 if per_minute else np.inf
    began, per_file = time.monotonic(), round(FILE_S * recorder.rate)
    for frame in count():
        at = frame / recorder.rate
        due = began + at - time.monotonic() if paced else 0
        if (seconds is not None and at >= seconds) or stop.wait(max(0, due)):
            return
        while arrival < at + 15:  # a fish is in view well before it reaches the axis
            fish.append(random_fish(random, recorder.geometry, arrival))
            arrival += random.exponential(60 / per_minute)
        for one in fish:
            if at - 1 / recorder.rate < one.time <= at:
                passed(start + timedelta(seconds=one.time), one)
        fish = [one for one in fish if one.time > at - 15]
        now, index = start + timedelta(seconds=at), frame % per_file
        if index == 0:
            written.append(folder / f"{PREFIX}{now:%Y-%m-%d_%H%M%S}{recorder.suffix}")
            written[-1].write_bytes(recorder.master(0))
            if keep_files and len(written) > keep_files:
                written.pop(0).unlink(missing_ok=True)
        with written[-1].open("r+b") as file:
            file.seek(0, 2)
            file.write(recorder.frame(index, now, scene.frame(at, fish)))
            file.seek(0)
            file.write(recorder.master(index + 1))

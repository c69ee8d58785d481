"""Frames per CPU-second on one thread, on simulated 720p H.264 with fish in a tenth of it.

It also tries leaving undecoded the stretches in which packet sizes and key frames show nothing.
"""

import argparse
import tempfile
import time
from collections import deque
from pathlib import Path
from statistics import median

import av
import cv2
import numpy as np

from weirwatch.console import print_table
from weirwatch_edge.batch.results import CountOptions
from weirwatch_edge.simulate.fish import Water
from weirwatch_edge.simulate.video_scene import Scene, crossing
from weirwatch_edge.tools.count_video import count_file
from weirwatch_edge.vision.frame import Frame, shrink
from weirwatch_edge.vision.pipeline import Counter
from weirwatch_edge.vision.reader import VideoFile
from weirwatch_edge.vision.settings import ViewSettings
from weirwatch_edge.vision.verdict import Verdict

RATE = 15
SIZE = (1280, 720)
SWELLINGS = (1.5, 1.25, 1.1)  # of packets over the usual size, from which its stretch is decoded


def record(scene, seconds, path, bits, layout=None):
    """As a network camera does: a capped bit rate, a key frame every 2 s, and no B-frames."""
    rate = {"b": str(bits), "maxrate": str(bits), "bufsize": str(bits)}
    frames = {"g": str(2 * RATE), "sc_threshold": "0", "bf": "0", "preset": "superfast"}
    with av.open(str(path), "w", layout) as file:
        file.metadata["comment"] = "simulated"
        stream = file.add_stream("libx264", RATE, rate | frames | {"threads": "1"})
        stream.width, stream.height = scene.size
        for number in range(seconds * RATE):
            picture = av.VideoFrame.from_ndarray(scene.draw(number / RATE), format="bgr24")
            file.mux(stream.encode(picture))
        file.mux(stream.encode())
    return path


def usual_recipe(path):
    capture = cv2.VideoCapture(str(path), cv2.CAP_FFMPEG, [cv2.CAP_PROP_N_THREADS, 1])
    subtractor, kernel = cv2.createBackgroundSubtractorMOG2(), np.ones((7, 7), np.uint8)
    while (picture := capture.read()[1]) is not None:
        mask = cv2.dilate(cv2.erode(subtractor.apply(picture), kernel), kernel)
        cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)


def decode(path):
    with av.open(str(path)) as file:
        file.streams.video[0].thread_count = 1
        deque(file.decode(video=0), maxlen=0)


def count(path, clips=None):
    return len(count_file(path, CountOptions(clips=clips, clip_video=bool(clips))).passages)


def stretches(file):
    """Each key frame's packet, with those that are built on it."""
    stretch = []
    for packet in file.demux(video=0):
        if stretch and (packet.is_keyframe or not packet.size):
            yield stretch
            stretch = []
        stretch.append(packet)


def sparingly_decoded(path, swelling):
    """The first 6 s, every key frame, and the stretches with swollen packets or a changed end."""
    with av.open(str(path)) as file:
        stream = file.streams.video[0]
        stream.thread_count = 1
        runs = list(stretches(file))
        keys = [stream.decode(run[0])[0] for run in runs]
        thumbs = np.array([shrink(Frame(0, key).luma, (64, 36)) for key in keys], np.float32)
        stirred = (np.abs(thumbs - np.median(thumbs, axis=0)) > 8).sum(axis=(1, 2)) >= 2
        # The encoder's rate control makes single packets leap, so half-seconds are compared.
        sizes = np.array([[packet.size for packet in run[2:]] for run in runs])
        sums = sizes.reshape(len(runs), 4, -1).sum(axis=2)
        swollen = (sums > swelling * np.median(sums, axis=0)).any(axis=1)
        for at, run in enumerate(runs):
            busy = at < 3 or swollen[at] or stirred[at : at + 2].any()
            pictures = (p for packet in run for p in stream.decode(packet)) if busy else [keys[at]]
            yield from (Frame(picture.time, picture) for picture in pictures)


def count_sparingly(path, swelling):
    counter = Counter(ViewSettings(), SIZE[1] / SIZE[0], crops=False)
    frames = sparingly_decoded(path, swelling)
    verdicts = [o for frame in frames for o in counter.feed(frame) if isinstance(o, Verdict)]
    verdicts += [o for o in counter.finish(counter.time) if isinstance(o, Verdict)]
    return sum(verdict.crossing is not None for verdict in verdicts)


def race(path, ways, repeats):
    """The ways take turns, so that a change in the machine's load falls on all."""
    with VideoFile(path) as video:
        frames = round(video.duration * RATE)
    rates, fish = {name: [] for name in ways}, {}
    for turn in range(repeats):
        for name, work in ways.items():
            if work is not usual_recipe or not turn:
                began = time.process_time()
                fish[name] = work(path)
                rates[name].append(frames / (time.process_time() - began))
    return {name: (median(rates[name]), fish[name]) for name in ways}


def show(title, results):
    rows = [
        [name, f"{rate:,.0f}", f"{rate / results['decoding alone'][0]:.0%}", fish]
        for name, (rate, fish) in results.items()
    ]
    print_table(["way", "frames/CPU-s", "of decoding", "fish counted"], rows, title)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="the median is shown")
    repeats = parser.parse_args().repeats
    plain = {"decoding alone": decode, "weirwatch": count}
    sparing = {
        f"idle undecoded, {swelling - 1:.0%}": lambda path, s=swelling: count_sparingly(path, s)
        for swelling in SWELLINGS
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        scene = Scene(SIZE, [crossing(15, 3, 0.4), crossing(41.3, 3, 0.3, 0.6)], shadows=0.2)
        path = record(scene, 60, folder / "salmon.mp4", 2_000_000)
        more = {"weirwatch, with clips": lambda p: count(p, folder), "usual recipe": usual_recipe}
        results = race(path, plain | more | sparing, repeats)
        show("2 simulated salmon in 60 s", results)
        print(f"{results['weirwatch'][0] / results['usual recipe'][0]:.1f} times the usual recipe")

        # Each dashes through between two key frames.
        darts = [crossing(start + 0.4, 1.2, 0.1 + start / 300) for start in range(8, 40, 8)]
        scene = Scene(SIZE, darts, Water(turbidity=0.6))
        path = record(scene, 40, folder / "darts.mp4", 2_000_000)
        show("4 small, quick, simulated fish in 40 s of murk", race(path, plain | sparing, 1))


if __name__ == "__main__":
    main()

"""The tracker on annotated salmon tracks, with their identities removed and their boxes spoiled.

python -m benchmarks.video_tracker [--seeds N...] [--rate FPS]
"""

import argparse
from collections import Counter
from collections.abc import Iterable, Iterator
from math import inf

import numpy as np
import pandas as pd

from benchmarks.common import real_data
from weirwatch.console import print_table
from weirwatch_edge.vision.counting_rule import Rule
from weirwatch_edge.vision.track_stitching import TrackStitcher
from weirwatch_edge.vision.tracker import Tracker, TrackerSettings
from weirwatch_edge.vision.tracks import Box, Detection, Sighting, Track

DROPPED = 0.10
JITTER = 0.03
EDGES = ["x1", "y1", "x2", "y2"]


def load() -> pd.DataFrame:
    folder = real_data() / "video" / "salmon_tracks"
    sizes = pd.read_csv(folder / "tracks.csv").groupby("video_id")[["width", "height"]].first()
    boxes = pd.read_csv(folder / "boxes.csv.gz").join(sizes, on="video_id")
    boxes[EDGES] = boxes[EDGES] / boxes[["width", "height"] * 2].to_numpy()
    return boxes.sort_values(["video_id", "frame"])


def tally(tracks: Iterable[Track[None]]) -> Counter[str]:
    return Counter(crossing.heading for track in tracks if (crossing := Rule().crossing(track)))


def true_tracks(video: pd.DataFrame) -> list[Track[None]]:
    """The rule needs only the two ends."""
    ends = (rows[EDGES].to_numpy()[[0, -1]].tolist() for _, rows in video.groupby("track"))
    return [Track(0, [Sighting(t, Box(*box), None) for t, box in enumerate(e)]) for e in ends]


def spoil(video: pd.DataFrame, rng: np.random.Generator) -> dict[int, list[Detection[None]]]:
    """Each edge is moved on its own, and the order within a frame is shuffled."""
    kept = video[rng.random(len(video)) >= DROPPED].sample(frac=1, random_state=rng)
    edges = kept[EDGES].to_numpy()
    sizes = np.tile(edges[:, 2:] - edges[:, :2], 2)
    edges = np.clip(edges + rng.normal(0, JITTER, edges.shape) * sizes, 0, 1)
    frames: dict[int, list[Detection[None]]] = {}
    for frame, box in zip(kept["frame"].tolist(), edges.tolist(), strict=True):
        frames.setdefault(frame, []).append(Detection(Box(*box), None))
    return frames


def track(frames: dict[int, list[Detection[None]]], rate: float, merges: bool) -> list[Track[None]]:
    tracker, tracks = Tracker[None](TrackerSettings(merges=merges, end_axis=0)), []
    for frame in range(min(frames, default=0), max(frames, default=0) + 1):
        if frame in frames or tracker.active:
            tracks += tracker.update(frame / rate, frames.get(frame, []))
    return tracks + tracker.finish()


def pieces(video: pd.DataFrame, rate: float) -> pd.DataFrame:
    """The true tracks, cut wherever a fish is out of view for over two seconds."""
    away = video.groupby("track")["frame"].diff() > 2 * rate
    return video.assign(track=video["track"] * 1000 + away.groupby(video["track"]).cumsum())


def counts(
    video: pd.DataFrame, seeds: list[int], rate: float
) -> Iterator[tuple[str, Counter[str]]]:
    yield "true identities, cut at absences of 2 s", tally(true_tracks(pieces(video, rate)))
    for seed in seeds:
        frames = spoil(video, np.random.default_rng([seed, video["video_id"].iloc[0]]))
        for name, merges in (("one box a fish", False), ("boxes may merge", True)):
            tracks = TrackStitcher[None]().update(inf, track(frames, rate, merges), [])
            yield f"{name}, seed {seed}", tally(tracks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--rate", type=float, default=20, help="the data has frames, not times")
    options = parser.parse_args()
    errors, net_errors = Counter[str](), Counter[str]()
    videos, crossings = load().groupby("video_id"), 0
    for _, video in videos:
        truth = tally(true_tracks(video))
        crossings += truth.total()
        for name, counted in counts(video, options.seeds, options.rate):
            counted.subtract(truth)
            errors[name] += abs(counted["left"]) + abs(counted["right"])
            net_errors[name] += abs(counted["left"] - counted["right"])
    rows = [
        [name, wrong, f"{wrong / crossings:.2%}", f"{net_errors[name] / crossings:.2%}"]
        for name, wrong in sorted(errors.items())
    ]
    title = f"{len(videos):,} videos, {crossings:,} true crossings"
    print_table(["tracks", "errors", "nMAE", "of the net"], rows, title)


if __name__ == "__main__":
    main()

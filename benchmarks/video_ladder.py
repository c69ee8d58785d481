"""Default settings on real fish-ladder clips, as recorded and as other cameras might give them.

python -m benchmarks.video_ladder [--altered [NAME...]]
"""

import argparse
import csv
import tempfile
from collections import Counter
from pathlib import Path

import cv2
import numpy as np

from benchmarks.common import real_data
from weirwatch.console import print_table
from weirwatch_edge.batch.results import CountOptions
from weirwatch_edge.tools.count_video import count_file
from weirwatch_edge.vision.frame import frame_of
from weirwatch_edge.vision.reader import VideoFile
from weirwatch_edge.vision.writer import ClipWriter


def grainy(picture):
    grain = np.random.default_rng(int(picture.sum())).normal(0, 6, (*picture.shape[:2], 1))
    return np.clip(picture + grain, 0, 255).astype(np.uint8)


# None of these changes what a reader would count.
ALTERATIONS = {
    "re-encoded": {},
    "mirrored": {"paint": lambda p: p[:, ::-1], "upstream": "right"},
    "upside down": {"paint": lambda p: p[::-1]},
    "on its side": {"paint": lambda p: p.swapaxes(0, 1), "upstream": "up"},
    "grey": {"paint": lambda p: cv2.cvtColor(p, cv2.COLOR_BGR2GRAY)},
    "half as bright": {"paint": lambda p: p // 2},
    "hazy": {"paint": lambda p: p // 2 + 70},
    "grainy": {"paint": grainy},
    "half the size": {"side": 180},
    "stretched to 4:3": {"paint": lambda p: cv2.resize(p, (480, 360))},
    "low bit rate": {"quality": 34},
    "half the frames": {"every": 2},
    "twice as slow": {"pace": 2},
}


def labelled():
    folder = real_data() / "video" / "ladder"
    with (folder / "labels.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["certainty"] in ("clear", "medium")]
    for row in sorted(rows, key=lambda row: row["certainty"]):
        yield folder / row["file"], row["certainty"], (int(row["fish_up"]), int(row["fish_down"]))


def counted(path, upstream="left"):
    result = count_file(path, CountOptions(upstream=upstream))
    ways = Counter(passage.direction for passage in result.passages)
    return (ways["up"], ways["down"]), result.details["doubtful"]


def counted_altered(
    source, target, paint=np.asarray, upstream="left", side=960, quality=20, every=1, pace=1
):
    with VideoFile(source) as video, ClipWriter(target, longest=side, quality=quality) as writer:
        for number, frame in enumerate(video):
            if number % every == 0:
                writer.add(frame_of(frame.time * pace, paint(frame.bgr())))
    return counted(target, upstream)


def as_recorded():
    rows = []
    for path, certainty, truth in labelled():
        count, doubts = counted(path)
        reasons = ", ".join(doubt["reason"] for doubt in doubts)
        rows.append([path.stem, certainty, *truth, *count, reasons])
    print_table(["clip", "label", "up", "down", "counted up", "counted down", "doubtful"], rows)


def as_altered(names):
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            right, clips, wrong = Counter(), Counter(), []
            for path, certainty, truth in labelled():
                count, _ = counted_altered(path, Path(folder, path.name), **ALTERATIONS[name])
                clips[certainty] += 1
                right[certainty] += count[0] == truth[0]
                if count != truth:
                    wrong.append(f"{path.stem} {count[0]}/{count[1]}")
            rows.append([name, *(f"{right[c]} of {clips[c]}" for c in clips), ", ".join(wrong)])
    header = ["alteration", "clear", "medium", "wrong either way, as up/down"]
    print_table(header, rows, "Clips with the right upstream count")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--altered", nargs="*", choices=ALTERATIONS, metavar="NAME")
    names = parser.parse_args().altered
    if names is None:
        as_recorded()
    else:
        as_altered(names or ALTERATIONS)


if __name__ == "__main__":
    main()

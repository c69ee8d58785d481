"""Default settings on a real salmon tunnel, and how far the result carries over.

python -m benchmarks.video_tunnel [--altered | --overlaid | --sites | --animals PNG...]
"""

import argparse
import csv
import time
from pathlib import Path

import cv2
import numpy as np

from benchmarks.common import real_data
from benchmarks.video_ladder import labelled
from benchmarks.video_overlay import MANNERS, Swim, overlaid, real_fish, swims
from weirwatch.console import print_table
from weirwatch_edge.vision.frame import frame_of
from weirwatch_edge.vision.pipeline import Counter
from weirwatch_edge.vision.reader import VideoFile
from weirwatch_edge.vision.settings import ViewSettings
from weirwatch_edge.vision.verdict import Verdict

SENSITIVITIES = (1.0, 0.7, 1.4)  # a tie goes to the first


def _curve(gain=1.0, gamma=1.0, haze=0.0):
    levels = np.arange(256)[:, None] / 255
    table = (255 * np.multiply(gain, levels**gamma) + haze) * np.ones(3)
    return lambda picture, at: cv2.LUT(picture, table.clip(0, 255).astype(np.uint8)[None])


def _passing_cloud(picture, at):
    light = 0.75 + 0.25 * np.sin(1.5 * at + np.linspace(0, 3, picture.shape[1]))
    return (picture * light[None, :, None].astype(np.float32)).astype(np.uint8)


ALTERATIONS = {
    "mirrored": {"paint": lambda p, at: p[:, ::-1], "upstream": "left"},
    "upside down": {"paint": lambda p, at: p[::-1]},
    "reversed": {"pace": -1},
    "twice as slow": {"pace": 2},
    "half the size": {
        "paint": lambda p, at: cv2.resize(p, (320, 200), interpolation=cv2.INTER_AREA)
    },
    "twice as near": {"paint": lambda p, at: cv2.resize(p[200:, 160:480], (640, 400))},
    "dim": {"paint": _curve(0.35)},
    "harsh": {"paint": _curve(gamma=2.2)},
    "green haze": {"paint": _curve((0.3, 0.5, 0.35), haze=60)},
    "passing cloud": {"paint": _passing_cloud},
}


def tunnel_clips():
    """Each clip's path, its true count up and down, and what it shows."""
    folder = real_data() / "video" / "tunnel"
    with (folder / "labels.csv").open() as file:
        rows = list(csv.DictReader(file))
    return [(folder / row["file"], (int(row["up"]), int(row["down"])), row["what"]) for row in rows]


def set_aside():
    """Every second clip with no fish. They had no part in the design."""
    return [clip for clip in tunnel_clips() if clip[2].startswith("no fish")][1::2]


def frames_of(path, paint=None, pace=1):
    with VideoFile(path) as video:
        frames = list(video)
    start = frames[0 if pace > 0 else -1].time
    for frame in frames[:: 1 if pace > 0 else -1]:
        at = (frame.time - start) * pace
        if paint or pace != 1:
            frame = frame_of(at, paint(frame.bgr(), at) if paint else frame.bgr())
        yield frame


def watched(frames, upstream="right", **settings):
    """The count up and down by a counter with no memory, and whether it had doubts."""
    counter, outcomes = None, []
    for frame in frames:
        view = ViewSettings(upstream=upstream, **settings)
        counter = counter or Counter(view, frame.height / frame.width, ahead_pixels=10**8)
        outcomes += (one for one in counter.feed(frame) if isinstance(one, Verdict))
    outcomes += (one for one in counter.finish(frame.time) if isinstance(one, Verdict))
    ways = [verdict.crossing.direction for verdict in outcomes if verdict.crossing]
    return (ways.count("up"), ways.count("down")), any(verdict.doubt for verdict in outcomes)


def score(cases):
    """From pairs of a result and its truth: clips right, fish, missed, extra, clips with doubts."""
    errors = np.array([np.subtract(count, truth) for (count, _), truth in cases])
    return [
        f"{int((~errors.any(axis=1)).sum())} of {len(cases)}",
        sum(sum(truth) for _, truth in cases),
        int((-errors).clip(0).sum()),
        int(errors.clip(0).sum()),
        sum(doubts for (_, doubts), _ in cases),
    ]


def show(title, first, rows):
    print_table([*first, "clips right", "fish", "missed", "extra", "with doubts"], rows, title)


def as_recorded():
    began, aside = time.process_time(), set_aside()
    cases = {clip: (watched(frames_of(clip[0])), clip[1]) for clip in tunnel_clips()}
    spent, seconds = time.process_time() - began, 0.0
    for path, _, _ in cases:
        with VideoFile(path) as video:
            seconds += video.duration
    groups = {"all": list(cases), "set aside": aside}
    rows = [[name, *score([cases[clip] for clip in clips])] for name, clips in groups.items()]
    show("Each clip on its own", ["clips"], rows)
    print(f"{seconds / spent:.1f} times real time, by the CPU time of one thread")


def as_altered():
    clips = [clip for clip in tunnel_clips() if not clip[2].startswith("no fish")]
    aside = set_aside()
    clips += [clip for clip in aside if "drifts" in clip[2]][:2] + aside[-2:]
    rows = []
    for name, change in ALTERATIONS.items():
        paint, pace, cases = change.get("paint"), change.get("pace", 1), []
        for path, truth, _ in clips:
            result = watched(frames_of(path, paint, pace), change.get("upstream", "right"))
            cases.append((result, truth[:: 1 if pace > 0 else -1]))
        rows.append([name, *score(cases)])
    show("Altered clips", ["alteration"], rows)


def as_overlaid(each):
    sprites, empty, rows = real_fish(real_data() / "video" / "species")[1::2], set_aside(), []
    for number, manner in enumerate(MANNERS):
        cases = []
        for turn in range(each):
            rng = np.random.default_rng([1000, number, turn])
            fish, truth = swims(manner, sprites[rng.integers(len(sprites))], rng)
            cases.append((watched(overlaid(empty[rng.integers(len(empty))][0], fish)), truth))
        rows.append([manner, *score(cases)])
    show("Real fish laid over the empty tunnel; the swimming is simulated", ["manner"], rows)


def by_site():
    """Each site is scored at the sensitivity that makes the fewest errors at the other two."""
    rays = real_data() / "video" / "other" / "sun_rays_no_fish.h264"
    sites = {
        "tunnel": [(path, "right", truth) for path, truth, _ in tunnel_clips()],
        "ladder": [(path, "left", truth) for path, _, truth in labelled()],
        "net": [(rays, "left", (0, 0))],
    }
    scores = {
        (site, level): score(
            [
                (watched(frames_of(path), way, sensitivity=level), truth)
                for path, way, truth in clips
            ]
        )
        for site, clips in sites.items()
        for level in SENSITIVITIES
    }

    def errors_elsewhere(site, level):
        return sum(sum(scores[other, level][2:4]) for other in sites if other != site)

    chosen = {site: min(SENSITIVITIES, key=lambda at: errors_elsewhere(site, at)) for site in sites}
    rows = [[site, level, *scores[site, level]] for site, level in chosen.items()]
    show("Settings chosen on the other sites", ["site", "sensitivity"], rows)
    show("Every setting", ["site", "sensitivity"], [[*key, *row] for key, row in scores.items()])


def with_animals(paths):
    """Photographs with a clear ground, swum upstream through the tunnel and a murky ladder."""
    ladder = real_data() / "video" / "ladder" / "rainbow_trout.mp4"
    views = {
        "tunnel": (set_aside()[0][0], (480, 300), 0),
        "ladder, blurred": (ladder, (300, 300), 1.5),
    }
    rows = []
    for name, (clip, size, blur) in views.items():
        cases = []
        for path in paths:
            photo = cv2.imread(str(path), cv2.IMREAD_UNCHANGED) / np.float32([170, 170, 170, 255])
            sprite = cv2.resize(photo, (220, 170 * photo.shape[0] // photo.shape[1]))
            sprite = cv2.GaussianBlur(sprite, (0, 0), blur) if blur else sprite
            swim = Swim(sprite, 0.5, [(0.5, -0.3, 0.6), (3, 1.3, 0.5)], 0.9)
            cases.append((watched(overlaid(clip, [swim], size)), (0, 0)))
        rows.append([name, *score(cases)])
    show("Other animals laid over real video", ["view"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--altered", action="store_true")
    parser.add_argument("--overlaid", type=int, nargs="?", const=5, metavar="CLIPS_A_MANNER")
    parser.add_argument("--sites", action="store_true")
    parser.add_argument("--animals", type=Path, nargs="+", metavar="PNG")
    options = parser.parse_args()
    if options.altered:
        as_altered()
    elif options.overlaid:
        as_overlaid(options.overlaid)
    elif options.sites:
        by_site()
    elif options.animals:
        with_animals(options.animals)
    else:
        as_recorded()


if __name__ == "__main__":
    main()

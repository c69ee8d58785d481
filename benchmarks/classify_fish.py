"""Fish or not, by the stock network and after a site's readers have answered some clips."""

import csv
import re
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from PIL import Image
from sklearn.metrics import roc_auc_score

from benchmarks.common import real_data
from benchmarks.video_overlay import MANNERS, overlaid, real_fish, swims
from benchmarks.video_tunnel import frames_of, set_aside, tunnel_clips
from weirwatch.classifier.crop_file import CropFile
from weirwatch.classifier.examples import Example, Sighting
from weirwatch.classifier.fish_model import FISH, STOCK, track_features
from weirwatch.console import print_table
from weirwatch.domain import NOT_FISH
from weirwatch_edge.vision.appearance import UNLIKE
from weirwatch_edge.vision.pipeline import Counter
from weirwatch_edge.vision.settings import ViewSettings
from weirwatch_edge.vision.verdict import Verdict
from weirwatch_server.learning.fitting.fish import train_fish_model, usable_tracks

BOXES = 50  # of each habitat
CLIPS = 8  # of the empty tunnel, to train on and to test on
COLUMNS = ("Fish", "Others", "AUC", "Fish doubted", "Others doubted")


def example(pictures, kind, group=""):
    """Through JPEG files, as crops reach a server."""
    with tempfile.TemporaryDirectory() as folder:
        crops = [CropFile(Path(folder, f"{number}.jpg")) for number in range(len(pictures))]
        for picture, crop in zip(pictures, crops, strict=True):
            picture.save(crop.path, quality=90)
        return Example(Sighting(features=track_features(crops)), kind, group=group)


def odds(training, tests):
    model = train_fish_model(usable_tracks(training), "site") if training else STOCK
    return [(one.species == FISH, model.odds_of(one.sighting)) for one in tests]


def figures(pairs):
    fish, values = map(np.array, zip(*pairs, strict=True))
    doubted = (f"{np.mean(values[part] < UNLIKE):.0%}" for part in (fish, ~fish))
    return int(fish.sum()), int((~fish).sum()), f"{roc_auc_score(fish, values):.2f}", *doubted


def cut(path, x, y, width, height):
    with Image.open(path) as frame:
        across, down = 0.62 * width + 0.005, 0.62 * height + 0.02
        corners = np.clip([x - across, y - down, x + across, y + down], 0, 1)
        return frame.crop(tuple(corners * np.tile(frame.size, 2)))


def habitats(rng):
    """Fish by their video, and patches of the same sizes from early and late empty frames."""
    folder, boxes = real_data() / "video" / "deepfish", defaultdict(list)
    with (folder / "boxes.csv").open() as file:
        for name, *box in list(csv.reader(file))[1:]:
            if float(box[2]) > 0.06:
                boxes[name[:4]].append((name, re.sub(r"_f?\d+\.jpg", "", name), *map(float, box)))
    for habitat, own in boxes.items():
        empty = sorted(p for p in folder.glob(f"{habitat}*") if re.search("NF|no_fish", p.name))
        if len(own) < BOXES / 2 or len({box[1] for box in own}) < 2 or not empty:
            continue
        examples = []
        for name, video, x, *box in (own[at] for at in rng.permutation(len(own))[:BOXES]):
            examples.append(example([cut(folder / name, x, *box)], FISH, video))
            patch = cut(empty[at := rng.integers(len(empty))], rng.uniform(0.1, 0.9), *box)
            examples.append(example([patch], NOT_FISH, "late" if 2 * at >= len(empty) else "early"))
        yield examples


def on_reefs():
    results = defaultdict(list)
    for examples in habitats(np.random.default_rng(1)):
        for video in {one.group for one in examples if one.species == FISH}:
            tests = [one for one in examples if one.group in (video, "late")]
            fish = [one for one in examples if one.species == FISH and one.group != video]
            others = [one for one in examples if one.group == "early"]
            for count in (0, 5, 15):
                results[count] += odds(fish[:count] + others[:count], tests)
    rows = [(count, *figures(pairs)) for count, pairs in results.items()]
    print_table(("Answers of each kind", *COLUMNS), rows, "DeepFish, tested on other videos")


def tracks(frames, kind):
    """Those that the counter asks the network about. Of a clip with fish, those that it counts."""
    counter, outcomes = None, []
    for frame in frames:
        counter = counter or Counter(ViewSettings(upstream="right"), frame.height / frame.width)
        outcomes += (one for one in counter.feed(frame) if isinstance(one, Verdict))
    outcomes += (one for one in counter.finish(frame.time) if isinstance(one, Verdict))
    chosen = (one for one in outcomes if (one.crossing if kind == FISH else one.appearance))
    crops = ([Image.fromarray(c.pixels[..., ::-1]) for c in one.cutouts] for one in chosen)
    return [example(pictures, kind) for pictures in crops if pictures]


def in_the_tunnel():
    aside, rng = set_aside(), np.random.default_rng(0)
    empty = [clip for clip in tunnel_clips() if clip[2].startswith("no fish") and clip not in aside]
    training, tests = (
        [one for clip in clips[::2][:CLIPS] for one in tracks(frames_of(clip[0]), NOT_FISH)]
        for clips in (empty, aside)
    )
    sprites = real_fish(real_data() / "video" / "species")
    for manner, sprite, clip in zip(MANNERS[:5], sprites, empty, strict=False):
        training += tracks(overlaid(clip[0], swims(manner, sprite, rng)[0]), FISH)
    salmon = [clip for clip in tunnel_clips() if clip[1] != (0, 0)]
    tests += [one for clip in salmon for one in tracks(frames_of(clip[0]), FISH)]
    rows = [(len(given), *figures(odds(given, tests))) for given in ([], training)]
    print_table(("Answers", *COLUMNS), rows, "The tunnel, tested on other clips and real salmon")


if __name__ == "__main__":
    on_reefs()
    in_the_tunnel()

"""The adipose fin on rendered salmon, in conditions that lie outside those trained on."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import get_args

from weirwatch.classifier.examples import Example
from weirwatch.classifier.folders import read_folder, read_pictures
from weirwatch.classifier.scores import Predicted, score
from weirwatch.classifier.trained_model import TrainedModel
from weirwatch.console import print_table
from weirwatch_edge.simulate.portraits import Conditions, Cover, write_portraits
from weirwatch_server.learning.fitting.classifier import train

TRAINED = Conditions()
CLEAR = replace(TRAINED, hidden_share=0)
UNSEEN = {
    "smaller": replace(CLEAR, pixels_per_cm=(1.4, 2)),
    "larger": replace(CLEAR, pixels_per_cm=(5, 7)),
    "steeper and more turned": replace(CLEAR, pitch=(12, 22), yaw=(20, 35)),
    "darker": replace(CLEAR, light=(0.35, 0.6)),
    "more turbid, in brown water": replace(CLEAR, turbidity=(0.45, 0.7), colours=[(165, 145, 110)]),
    "against gravel": replace(CLEAR, backboards=["gravel"]),
    "all at once": Conditions(
        (1.7, 2), (12, 18), (20, 30), (0.45, 0.6), (0.45, 0.6), [(165, 145, 110)], hidden_share=0
    ),
}


def drawn(count: int, conditions: Conditions, seed: int) -> list[Example]:
    with tempfile.TemporaryDirectory() as folder:
        write_portraits(Path(folder), count, conditions, crops=2, seed=seed)
        return read_pictures(read_folder(Path(folder))).examples


def predicted(model: TrainedModel, examples: list[Example]) -> Predicted:
    return list(zip(examples, model.classify_all([e.sighting for e in examples]), strict=True))


def main() -> None:
    model = train(drawn(500, TRAINED, seed=0), "rendered")
    results = {
        name: predicted(model, drawn(100, conditions, seed))
        for seed, (name, conditions) in enumerate(UNSEEN.items(), start=1)
    }
    results["all unseen conditions"] = [pair for pairs in results.values() for pair in pairs]
    results["as trained, other fish"] = predicted(model, drawn(100, CLEAR, seed=10))
    rows = []
    for name, pairs in results.items():
        if fin := score(pairs).adipose:
            right = "-" if fin.accuracy is None else f"{fin.accuracy:.1%}"
            rows.append((name, fin.fish, f"{fin.answered:.1%}", right))
    print_table(("Conditions", "Fish", "Answered", "Right of those"), rows, "Rendered salmon")
    rows = []
    for seed, cover in enumerate(get_args(Cover), start=20):
        pairs = predicted(model, drawn(50, replace(TRAINED, covers=[cover], hidden_share=1), seed))
        abstained = sum(prediction.adipose == "unknown" for _, prediction in pairs)
        rows.append((cover, len(pairs), "yes" if cover in TRAINED.covers else "no", abstained))
    print_table(("Fin hidden by", "Fish", "Trained on", "Abstained"), rows)


if __name__ == "__main__":
    main()

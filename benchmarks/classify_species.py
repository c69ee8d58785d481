"""Species from real crops: other days, other cameras, and a species never picture_model."""

from dataclasses import replace

import numpy as np

from benchmarks.common import real_data
from weirwatch.classifier.examples import UNFAMILIAR, Example, Traits
from weirwatch.classifier.folders import read_folder, read_pictures
from weirwatch.classifier.scores import score
from weirwatch.console import print_table
from weirwatch_server.learning.fitting.classifier import held_out, train
from weirwatch_server.learning.fitting.evaluation import MAX_DEALS, across_cameras, cross_validate


def pictures_only(examples: list[Example]) -> list[Example]:
    return [replace(e, sighting=replace(e.sighting, traits=Traits())) for e in examples]


def traits_only(examples: list[Example]) -> list[Example]:
    return [replace(e, sighting=replace(e.sighting, features=None)) for e in examples]


def strangers(examples: list[Example]) -> None:
    predictions = []
    for species in sorted({example.species for example in examples}):
        model = train([e for e in examples if e.species != species], "without")
        predictions += model.classify_all([e.sighting for e in examples if e.species == species])
    flagged = np.mean([bool(prediction.flags) for prediction in predictions])
    unfamiliar = np.mean([UNFAMILIAR in prediction.flags for prediction in predictions])
    print(f"A species left out of training: {flagged:.1%} flagged, {unfamiliar:.1%} as unfamiliar")


def main() -> None:
    folder = read_pictures(read_folder(real_data() / "video" / "species"))
    deals = [held_out(folder.examples, seed=deal) for deal in range(MAX_DEALS)]
    print("Accuracy by deal:", ", ".join(f"{score(deal).accuracy:.1%}" for deal in deals))
    bare = replace(folder, examples=pictures_only(folder.examples))
    scores = {
        "other days": (whole := score([pair for deal in deals for pair in deal])),
        "other days, pictures only": cross_validate(bare.examples),
        "other days, length and date only": cross_validate(traits_only(folder.examples)),
        "other camera": across_cameras(folder),
        "other camera, pictures only": across_cameras(bare),
    }
    print_table(
        ("Tested on", "Right", "Log loss", "Answered", "Right of those"),
        [
            (name, f"{s.accuracy:.1%}", f"{s.log_loss:.2f}", f"{s.answered:.1%}", f"{right:.1%}")
            for name, s in scores.items()
            for right in [s.accuracy_answered or np.nan]
        ],
    )
    print_table(
        ("Share answered", "Right"),
        [(f"{point.answered:.0%}", f"{point.accuracy:.1%}") for point in whole.coverage],
    )
    print_table(
        ("Confidence", "Right", "Predictions"),
        [(f"{one.confidence:.0%}", f"{one.accuracy:.0%}", one.fish) for one in whole.calibration],
    )
    strangers(folder.examples)


if __name__ == "__main__":
    main()

"""Species from real crops: other days, and a species never picture_model."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import real_data
from weirwatch.classifier.backbones import Backbone, backbone_on
from weirwatch.classifier.examples import UNFAMILIAR, Example, Traits
from weirwatch.classifier.folders import Folder, read_folder
from weirwatch.classifier.scores import score
from weirwatch.console import print_table
from weirwatch_server.learning.feature_cache import with_features
from weirwatch_server.learning.fitting.classifier import held_out, train
from weirwatch_server.learning.fitting.evaluation import MAX_DEALS, cross_validate


def real_fish(backbone: Backbone) -> Folder:
    """With features from the server's own cache, which is kept between runs."""
    folder = read_folder(real_data() / "video" / "species")
    cache = Path(tempfile.gettempdir(), "weirwatch-features", backbone.name)
    return replace(folder, examples=with_features(folder.examples, backbone, cache))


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
    folder = real_fish(backbone_on())
    deals = [held_out(folder.examples, seed=deal) for deal in range(MAX_DEALS)]
    print("Accuracy by deal:", ", ".join(f"{score(deal).accuracy:.1%}" for deal in deals))
    scores = {
        "other days": (whole := score([pair for deal in deals for pair in deal])),
        "other days, pictures only": cross_validate(pictures_only(folder.examples)),
        "other days, length and date only": cross_validate(traits_only(folder.examples)),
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

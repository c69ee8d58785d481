"""Fish or not, at one site: the stock network's odds, corrected by what its readers answered."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Final

import numpy as np

from weirwatch.classifier.backbones import Backbone, pooled
from weirwatch.classifier.crop_file import CropFile
from weirwatch.classifier.examples import Prediction, Sighting, prediction_of
from weirwatch.classifier.features import Features
from weirwatch.classifier.fish_views import fish_odds, fish_view
from weirwatch.classifier.fusion import Numbers
from weirwatch.classifier.pictures import Floats, open_picture
from weirwatch.domain import NOT_FISH
from weirwatch.pretrained.catalogue import DEFAULT_NETWORK
from weirwatch.pretrained.network import Outputs, load_network

FISH: Final = "fish"
PLAINLY_FISH: Final = 3.0  # stock log odds, which no site's model may lower
MOST_ODDS: Final = 6.0  # beyond this the stock odds say no more
MAX_CROPS: Final = 4
# Its rows are the stock odds, then the pooled maps. It is of `fish_view`, and changes with that.
TRACK_BACKBONE: Final = Backbone("resnet50-tracks/1", DEFAULT_NETWORK, 1 + 2048, 0)


def crop_row(seen: Outputs) -> Floats:
    """What a fish model is given of one crop, from the network's outputs for its `fish_view`."""
    row = np.append(fish_odds(seen.logits[0]), pooled(seen.maps, TRACK_BACKBONE.body_pools))
    return row.astype(np.float32)


def track_features(files: Sequence[CropFile]) -> Features:
    """Of one track's crops. Raises InputError and MissingWeightsError."""
    network, none = load_network(DEFAULT_NETWORK), np.zeros((0, 0), np.float32)
    views = (fish_view(np.asarray(open_picture(crop.path))) for crop in files[:MAX_CROPS])
    rows = [crop_row(network.run(view[None])) for view in views]
    return Features(TRACK_BACKBONE, np.array(rows), none, none, none)


def track_odds(crops: Sequence[float]) -> float:
    """From each crop's log odds. A fish looks like one only now and then, and weed never does."""
    return fmean(sorted(crops)[-2:])


@dataclass(frozen=True)
class FishModel:
    """A logistic regression on `crop_row`. With no weights it is the stock network."""

    name: str = "the stock network"
    fish: int = 0  # the tracks that it was trained on, of fish or not
    weights: Numbers = field(default_factory=lambda: np.zeros(0))
    offset: float = 0.0
    needs_pictures = True

    def odds(self, row: Floats) -> float:
        """The log odds that one crop shows a fish, were fish and other things equally common."""
        stock = float(row[0])
        if not len(self.weights):
            return stock
        own = float(row.clip(-MOST_ODDS, MOST_ODDS) @ self.weights + self.offset)
        # A species that no reader has met yet must not be taken for weed.
        return max(own, stock) if stock >= PLAINLY_FISH else own

    def odds_of(self, sighting: Sighting) -> float:
        """The same for a whole track."""
        rows = (sighting.features or track_features(sighting.crops)).bodies
        return track_odds(list(map(self.odds, rows)))

    def classify(self, sighting: Sighting) -> Prediction:
        chance = float(1 + np.tanh(self.odds_of(sighting) / 2)) / 2
        return prediction_of({FISH: chance, NOT_FISH: 1 - chance})


STOCK: Final = FishModel()
_in_use = STOCK


def use_fish_model(model: FishModel) -> None:
    """For every camera of this process, from its next crop on. They are all of one site."""
    global _in_use
    _in_use = model


def fish_model_in_use() -> FishModel:
    return _in_use

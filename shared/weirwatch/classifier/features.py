"""What the heads are given of a fish: the backbone's pooled response to its best crops."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np
from PIL import Image, ImageOps

from weirwatch.classifier.backbones import Backbone
from weirwatch.classifier.crop_file import CropFile
from weirwatch.classifier.pictures import Floats, find_fish, open_picture, painted_over

BODY_CROPS: Final = 3  # each costs a station about 60 ms
BACK_CROPS: Final = 2
MAX_CROPS: Final = 12  # among which the best are chosen, and that are trained on


@dataclass(frozen=True)
class Features:
    """A row for each crop, the best first."""

    backbone: Backbone
    bodies: Floats
    backs: Floats  # of the end at which the tail should be
    fronts: Floats  # of the other end, where it is if the fish went tail first
    covered: Floats  # only for training: the back with the place of the fin painted over

    @property
    def body(self) -> Floats:
        return np.asarray(self.bodies[:BODY_CROPS].mean(axis=0), np.float32)


def turned(crop: CropFile) -> Image.Image:
    picture = open_picture(crop.path)
    return ImageOps.mirror(picture) if crop.facing_left else picture


def read_features(
    files: Sequence[CropFile], backbone: Backbone, *, fin: bool = True, training: bool = False
) -> Features:
    """Of one fish, and with `fin` of its back too. `training` takes more crops than a station can.

    Raises InputError for a crop that cannot be read, and MissingWeightsError.
    """
    spread = np.unique(np.linspace(0, len(files) - 1, MAX_CROPS).round().astype(int))
    crops = sorted((find_fish(turned(files[at])) for at in spread), key=lambda crop: -crop.quality)
    backs = [crop.back(False) for crop in crops[:BACK_CROPS]] if fin else []
    fronts = [crops[0].back(True)] if fin else []
    covered = list(map(painted_over, backs)) if training else []
    bodies = [backbone.body(crop.body()) for crop in crops[: None if training else BODY_CROPS]]
    ends = (
        np.array(list(map(backbone.back, views)), np.float32).reshape(-1, backbone.back_width)
        for views in (backs, fronts, covered)
    )
    return Features(backbone, np.array(bodies), *ends)

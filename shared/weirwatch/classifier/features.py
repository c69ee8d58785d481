"""What the heads are given of a fish: the backbone's pooled response to its best crops."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np
from PIL import Image, ImageOps

from weirwatch.classifier.backbone import feature_maps
from weirwatch.classifier.examples import CropFile
from weirwatch.classifier.pictures import Floats, find_fish, open_picture

BODY_CROPS: Final = 4
BACK_CROPS: Final = 2
MAX_CROPS: Final = 12  # that are looked at to choose the best, and learnt from
BODY_WIDTH: Final = 240 + 672 + 1280
BACK_WIDTH: Final = 2 * (240 + 672)


@dataclass(frozen=True)
class Features:
    """A row for each crop, the best first."""

    bodies: Floats
    backs: Floats  # of the end at which the tail should be
    fronts: Floats  # of the other end, where it is if the fish went tail first

    @property
    def body(self) -> Floats:
        return np.asarray(self.bodies[:BODY_CROPS].mean(axis=0), np.float32)


def _joined(pools: Iterable[Floats]) -> Floats:
    # The root keeps a few loud channels from drowning the rest.
    roots = [np.sqrt(pool) for pool in pools]
    joined = np.concatenate([root / (np.linalg.norm(root) + 1e-9) for root in roots])
    return np.asarray(joined / np.sqrt(len(roots)), np.float32)


def _body(view: Floats) -> Floats:
    """The same for a fish and its mirror image, since a fish may drift down tail first."""
    pairs = zip(feature_maps(view), feature_maps(view[:, ::-1]), strict=True)
    return _joined((one + other).mean(axis=(1, 2)) for one, other in pairs)


def _back(view: Floats) -> Floats:
    early = feature_maps(view, taps=2)
    return _joined(pool(maps, axis=(1, 2)) for maps in early for pool in (np.mean, np.max))


def extract(
    pictures: Iterable[Image.Image], *, bodies: int = BODY_CROPS, backs: int = BACK_CROPS
) -> Features:
    """Of one fish, from pictures in which it faces right."""
    crops = sorted(map(find_fish, pictures), key=lambda crop: -crop.quality)
    ends = [
        np.array([_back(crop.back(left)) for crop in crops[:count]], np.float32)
        for left, count in ((False, backs), (True, min(backs, 1)))
    ]
    return Features(
        np.array([_body(crop.body()) for crop in crops[:bodies]], np.float32),
        *(end.reshape(-1, BACK_WIDTH) for end in ends),
    )


def turned(crop: CropFile) -> Image.Image:
    picture = open_picture(crop.path)
    return ImageOps.mirror(picture) if crop.facing_left else picture


def read_features(
    crops: Sequence[CropFile], *, bodies: int = BODY_CROPS, backs: int = BACK_CROPS
) -> Features:
    spread = np.unique(np.linspace(0, len(crops) - 1, MAX_CROPS).round().astype(int))
    return extract((turned(crops[at]) for at in spread), bodies=bodies, backs=backs)

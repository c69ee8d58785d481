"""What the heads are given of a fish: the backbone's pooled response to its best crops."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Final

import numpy as np
from PIL import Image, ImageOps

from weirwatch.classifier.backbone import feature_maps
from weirwatch.classifier.crop_file import CropFile
from weirwatch.classifier.pictures import Floats, find_fish, open_picture, painted_over

BODY_CROPS: Final = 3  # each costs a station about 20 ms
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
    # Only to learn from: the back with the place of the fin painted over.
    covered: Floats = field(default_factory=lambda: np.zeros((0, BACK_WIDTH), np.float32))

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


def turned(crop: CropFile) -> Image.Image:
    picture = open_picture(crop.path)
    return ImageOps.mirror(picture) if crop.facing_left else picture


def read_features(
    files: Sequence[CropFile], *, fin: bool = True, teaching: bool = False
) -> Features:
    """Of one fish. For `teaching`, it looks at more crops than a station has time for."""
    spread = np.unique(np.linspace(0, len(files) - 1, MAX_CROPS).round().astype(int))
    crops = sorted((find_fish(turned(files[at])) for at in spread), key=lambda crop: -crop.quality)
    backs = [crop.back(False) for crop in crops[:BACK_CROPS]] if fin else []
    fronts = [crops[0].back(True)] if fin else []
    covered = list(map(painted_over, backs)) if teaching else []
    bodies = [_body(crop.body()) for crop in crops[: None if teaching else BODY_CROPS]]
    ends = (np.array(list(map(_back, views)), np.float32) for views in (backs, fronts, covered))
    return Features(np.array(bodies), *(end.reshape(-1, BACK_WIDTH) for end in ends))

"""Whether a crop shows a fish, by a stock ImageNet network and with no training."""

from math import sqrt
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from weirwatch.pretrained.network import FISH_CLASSES

SIDE: Final = 160  # of a square with a view's area
LEAST_SIDE: Final = 48
SPREAD: Final = 50.0  # of a view's levels
MOST_GAIN: Final = 4.0

# ImageNet's first 398 classes are animals. Blurred fish are often taken for the platypus, the
# whales and the dugong, so those speak for neither side.
_OTHER_ANIMALS: Final = sorted(set(range(398)) - {*FISH_CLASSES, 103, 147, 148, 149})
# Sea lion, marmot, beaver, weasel, mink, polecat, ferret and otter; drake, merganser and goose.
_DIVERS: Final = (150, 336, 337, 356, 357, 358, 359, 360, 97, 98, 99)


def fish_view(crop: NDArray[np.uint8]) -> NDArray[np.float32]:
    """An RGB crop as the network is to see it: grey, at one area, and with its contrast restored.

    The water's colour and haze would otherwise decide the answer. Returns height x width x 3.
    """
    stretch = sqrt(min(max(crop.shape[1] / crop.shape[0], 0.1), 10))
    width, height = (max(int(SIDE * side), LEAST_SIDE) for side in (stretch, 1 / stretch))
    grey = Image.fromarray(crop).convert("L").resize((width, height), Image.Resampling.BICUBIC)
    levels = np.asarray(grey, np.float32)
    gain = SPREAD / max(float(levels.std()), SPREAD / MOST_GAIN)
    view = np.clip(120 + (levels - levels.mean()) * gain, 0, 255)
    return np.asarray(np.dstack([view] * 3), np.float32)


def _against(logits: NDArray[Any], rivals: Any) -> float:
    fish, others = (np.logaddexp.reduce(logits[list(part)]) for part in (FISH_CLASSES, rivals))
    return float(fish - others)


def fish_odds(logits: NDArray[Any]) -> float:
    """The log odds of a fish against any other animal, from one picture's 1,000 logits.

    Classes of scenes and objects are left out: they name the backboard, not what is before it.
    """
    return _against(logits, _OTHER_ANIMALS)


def diver_odds(logits: NDArray[Any]) -> float:
    """The log odds of an otter, mink, beaver, seal or duck against a fish."""
    return -_against(logits, _DIVERS)

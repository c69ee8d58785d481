"""A fish as a model meets it, the answer that it gives, and a fish that a reader has named."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any, Final, Protocol

from weirwatch.classifier.crop_file import CropFile
from weirwatch.domain import UNIDENTIFIED, Adipose

if TYPE_CHECKING:
    from weirwatch.classifier.features import Features

UNTRAINED: Final = "untrained"
DOUBTFUL: Final = "doubtful"
UNFAMILIAR: Final = "unfamiliar"
NO_NETWORK: Final = "no_network"
WITHOUT_PICTURES: Final = "-without-pictures"  # ends the name of a model that lacks its network

SURE: Final = 0.8  # the least confidence with which a species is named
SURE_OF_ADIPOSE: Final = 0.9


@dataclass(frozen=True)
class Traits:
    """What is known without a picture. Anything may be missing."""

    day: date | None = None
    length_cm: float | None = None
    depth_mm: float | None = None
    speed_m_s: float | None = None
    position: float | None = None
    range_m: float | None = None


@dataclass(frozen=True)
class Sighting:
    traits: Traits = Traits()
    crops: tuple[CropFile, ...] = ()
    features: "Features | None" = None  # of the crops, where they are already worked out


@dataclass(frozen=True)
class Example:
    sighting: Sighting
    species: str
    adipose: Adipose | None = None  # None: nobody looked. "unknown": it could not be seen
    weight: float = 1.0  # how many fish it stands for: one over its chance of being read
    group: str = ""  # examples of one group, such as a day, are never split between folds


@dataclass(frozen=True)
class Prediction:
    probabilities: dict[str, float]
    flags: list[str] = field(default_factory=list)
    adipose: Adipose = "unknown"
    adipose_confidence: float | None = None

    @property
    def guess(self) -> str:
        return max(self.probabilities, key=self.probabilities.__getitem__)

    @property
    def confidence(self) -> float:
        return self.probabilities[self.guess]

    @property
    def species(self) -> str:
        return UNIDENTIFIED if {DOUBTFUL, UNFAMILIAR} & set(self.flags) else self.guess

    def fields(self) -> dict[str, Any]:
        """As a judgement holds them. Chances too small to matter stay off the link."""
        chances = {name: round(chance, 4) for name, chance in self.probabilities.items()}
        return {
            "species": self.species,
            "confidence": chances[self.guess],
            "probabilities": {name: chance for name, chance in chances.items() if chance},
            "adipose": self.adipose,
            "adipose_confidence": self.adipose_confidence and round(self.adipose_confidence, 4),
            "flags": self.flags,
        }


def prediction_of(probabilities: Mapping[str, float], *flags: str) -> Prediction:
    doubt = [DOUBTFUL] if max(probabilities.values()) < SURE else []
    return Prediction(dict(probabilities), [*flags, *doubt])


class Classifier(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def needs_pictures(self) -> bool: ...

    def classify(self, sighting: Sighting) -> Prediction: ...

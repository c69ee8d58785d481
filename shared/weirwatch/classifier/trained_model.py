"""A model that a site's own readings have trained."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Final

import numpy as np

from weirwatch.classifier.backbones import Backbone
from weirwatch.classifier.examples import (
    NO_NETWORK,
    SURE_OF_ADIPOSE,
    UNFAMILIAR,
    WITHOUT_PICTURES,
    Classifier,
    Prediction,
    Sighting,
    prediction_of,
)
from weirwatch.classifier.features import Features, read_features
from weirwatch.classifier.fusion import Fusion, Numbers
from weirwatch.classifier.heads import Head, NoveltyDetector
from weirwatch.classifier.measurements import MeasurementModel, tabulate
from weirwatch.domain import Adipose

ADIPOSE_STATES: Final[tuple[Adipose, ...]] = ("present", "clipped", "unknown")


@dataclass(frozen=True)
class AdiposeModel:
    head: Head
    fusion: Fusion
    novelty: NoveltyDetector  # of backs on which the fin or its scar could be seen
    species: list[str]  # of which readers have seen the fin or its scar

    def classify(self, features: Features) -> tuple[Adipose, float | None]:
        """At whichever end of the crops looks more like a tail."""
        ends = np.array([features.backs.mean(axis=0), features.fronts.mean(axis=0)])
        both = self.fusion.probabilities({"picture": self.head.scores(ends)})
        end = both[:, -1].argmin()
        best = int(both[end, :-1].argmax())
        # A fin behind something that the head has never met would pass for a clipped one.
        if both[end, best] < SURE_OF_ADIPOSE or not self.novelty.is_familiar(ends[end]):
            return "unknown", None
        return ADIPOSE_STATES[best], float(both[end, best])


@dataclass(frozen=True)
class PictureModel:
    """What a model makes of crops."""

    backbone: Backbone
    head: Head
    novelty: NoveltyDetector
    adipose: AdiposeModel | None = None

    def features(self, sighting: Sighting) -> Features:
        """Those that the sighting has, if they are of this backbone."""
        if sighting.features and sighting.features.backbone.name == self.backbone.name:
            return sighting.features
        return read_features(sighting.crops, self.backbone, fin=self.adipose is not None)


@dataclass(frozen=True)
class TrainedModel:
    name: str
    species: list[str]
    fish: int  # that it learnt from
    traits: MeasurementModel
    fusion: Fusion
    forward: bool  # whether it takes the run's timing from earlier days alone
    pictures: PictureModel | None = None
    flags: tuple[str, ...] = ()  # for every prediction

    @property
    def needs_pictures(self) -> bool:
        return self.pictures is not None

    @property
    def days(self) -> list[date]:
        return [date.fromordinal(int(day)) for day in self.traits.days]

    def without_pictures(self) -> "TrainedModel":
        """What is left where the network's weights are lacking: size and date, always flagged.

        It has its own name, since the estimator learns each model's errors apart.
        """
        trust = {kind: value for kind, value in self.fusion.trust.items() if kind != "picture"}
        fusion, name = replace(self.fusion, trust=trust), self.name + WITHOUT_PICTURES
        return replace(self, name=name, fusion=fusion, pictures=None, flags=(NO_NETWORK,))

    def classify(self, sighting: Sighting) -> Prediction:
        return self.classify_all([sighting])[0]

    def classify_all(self, sightings: Sequence[Sighting]) -> list[Prediction]:
        table = tabulate([sighting.traits for sighting in sightings])
        evidence = self.traits.evidence(table, forward=self.forward)
        if (pictures := self.pictures) is None:
            familiar = ~self.traits.out_of_range(table)
            return list(map(self._prediction, self.fusion.probabilities(evidence), familiar))
        seen = list(map(pictures.features, sightings))
        evidence["picture"] = pictures.head.scores(np.array([features.body for features in seen]))
        return [
            self._pictured(pictures, row, features)
            for row, features in zip(self.fusion.probabilities(evidence), seen, strict=True)
        ]

    def _prediction(self, row: Numbers, familiar: bool) -> Prediction:
        # What is kept back is the chance of a species that no reader has met yet.
        row = row * self.fish / (self.fish + 1)
        flags = self.flags if familiar else (*self.flags, UNFAMILIAR)
        return prediction_of(dict(zip(self.species, row.tolist(), strict=True)), *flags)

    def _pictured(self, pictures: PictureModel, row: Numbers, features: Features) -> Prediction:
        familiar = pictures.novelty.is_familiar(features.body)
        prediction, fin = self._prediction(row, familiar), pictures.adipose
        if not (familiar and fin and len(features.backs) and prediction.guess in fin.species):
            return prediction
        state, confidence = fin.classify(features)
        return replace(prediction, adipose=state, adipose_confidence=confidence)


def backbone_of(classifier: Classifier) -> Backbone | None:
    """None for rules, for a site's own network, and for a model that needs no pictures."""
    pictures = classifier.pictures if isinstance(classifier, TrainedModel) else None
    return pictures.backbone if pictures else None


def runnable(classifier: Classifier) -> tuple[Classifier, str]:
    """As much of it as this computer can run, and a warning if that is not all."""
    lacking = (backbone := backbone_of(classifier)) and backbone.lacks()
    if not (lacking and isinstance(classifier, TrainedModel)):
        return classifier, ""
    warning = f"{classifier.name} goes by size and date alone, and flags every fish: {lacking}"
    return classifier.without_pictures(), warning


def classify_all(classifier: Classifier, sightings: Sequence[Sighting]) -> list[Prediction]:
    if isinstance(classifier, TrainedModel):
        return classifier.classify_all(sightings)
    return list(map(classifier.classify, sightings))

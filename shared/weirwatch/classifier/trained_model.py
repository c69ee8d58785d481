"""A model that a site's own readings have taught."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Final

import numpy as np

from weirwatch.classifier.examples import (
    SURE_OF_ADIPOSE,
    UNFAMILIAR,
    Classifier,
    Sighting,
    Verdict,
    verdict_of,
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
    memory: NoveltyDetector  # of backs on which the fin or its scar could be seen
    species: list[str]  # of which readers have seen the fin or its scar

    def look(self, features: Features) -> tuple[Adipose, float | None]:
        """At whichever end of the crops looks more like a tail."""
        ends = np.array([features.backs.mean(axis=0), features.fronts.mean(axis=0)])
        both = self.fusion.probabilities({"picture": self.head.scores(ends)})
        end = both[:, -1].argmin()
        best = int(both[end, :-1].argmax())
        # A fin behind something that the head has never met would pass for a clipped one.
        if both[end, best] < SURE_OF_ADIPOSE or not self.memory.is_familiar(ends[end]):
            return "unknown", None
        return ADIPOSE_STATES[best], float(both[end, best])


@dataclass(frozen=True)
class TrainedModel:
    name: str
    species: list[str]
    fish: int  # that it learnt from
    traits: MeasurementModel
    fusion: Fusion
    forward: bool  # whether it takes the run's timing from earlier days alone
    head: Head | None = None
    memory: NoveltyDetector | None = None
    adipose: AdiposeModel | None = None

    @property
    def needs_pictures(self) -> bool:
        return self.head is not None

    @property
    def days(self) -> list[date]:
        return [date.fromordinal(int(day)) for day in self.traits.days]

    def classify(self, sighting: Sighting) -> Verdict:
        return self.classify_all([sighting])[0]

    def classify_all(self, sightings: Sequence[Sighting]) -> list[Verdict]:
        table = tabulate([sighting.traits for sighting in sightings])
        evidence = self.traits.evidence(table, forward=self.forward)
        if self.head is None:
            odd = self.traits.out_of_range(table)
            rows = self.fusion.probabilities(evidence)
            return [self._verdict(row, not strange) for row, strange in zip(rows, odd, strict=True)]
        fin = self.adipose is not None
        seen = [one.features or read_features(one.crops, fin=fin) for one in sightings]
        evidence["picture"] = self.head.scores(np.array([features.body for features in seen]))
        return [
            self._pictured(row, features)
            for row, features in zip(self.fusion.probabilities(evidence), seen, strict=True)
        ]

    def _verdict(self, row: Numbers, familiar: bool) -> Verdict:
        # What is kept back is the chance of a species that no reader has met yet.
        row = row * self.fish / (self.fish + 1)
        flags = [] if familiar else [UNFAMILIAR]
        return verdict_of(dict(zip(self.species, row.tolist(), strict=True)), *flags)

    def _pictured(self, row: Numbers, features: Features) -> Verdict:
        familiar = self.memory is None or self.memory.is_familiar(features.body)
        verdict = self._verdict(row, familiar)
        fin = self.adipose
        if not (familiar and fin and len(features.backs) and verdict.guess in fin.species):
            return verdict
        state, confidence = fin.look(features)
        return replace(verdict, adipose=state, adipose_confidence=confidence)


def classify_all(classifier: Classifier, sightings: Sequence[Sighting]) -> list[Verdict]:
    if isinstance(classifier, TrainedModel):
        return classifier.classify_all(sightings)
    return list(map(classifier.classify, sightings))

"""Day one: a guess from length and season alone, always flagged for a reader."""

import math
from dataclasses import dataclass
from datetime import date
from typing import Final

from weirwatch.classifier.examples import UNTRAINED, Prediction, Sighting, prediction_of
from weirwatch.classifier.manifests import RulesManifest, Run

# Round figures for a Pacific river with a fall Chinook run. They were fitted to nothing.
PACIFIC: Final = RulesManifest(
    kind="rules",
    name="day-one-rules",
    runs=[
        Run(species="chinook", length_cm=80, length_sd=13, peak=(10, 20), share=0.5),
        Run(species="chinook", length_cm=75, length_sd=11, peak=(5, 20), share=0.1),
        Run(species="coho", length_cm=62, length_sd=8, peak=(11, 15), share=0.08),
        Run(
            species="steelhead",
            length_cm=58,
            length_sd=12,
            peak=(1, 20),
            spread_days=55,
            share=0.12,
        ),
        Run(species="other", length_cm=32, length_sd=12, share=0.2),
    ],
)
_OFF_SEASON: Final = 0.03  # the share of any run that may come on any day
_SURPRISE: Final = 0.05  # the chance of a fish that no rule describes
_SURPRISE_UNMEASURED: Final = 0.3  # so that the season alone never names a fish
_STRAY: Final = 2e-4  # makes a length far from every run's an `other`, not the least unlikely run


def _bell(distance: float, spread: float) -> float:
    return math.exp(-0.5 * min(abs(distance) / spread, 30) ** 2) / spread


def _timing(run: Run, day: date) -> float:
    """Relative to a run spread evenly over the year."""
    if run.peak is None:
        return 1.0
    apart = (day - date(day.year, run.peak[0], 1)).days - run.peak[1] + 1
    near = _bell((apart + 182) % 365 - 182, run.spread_days) * 365 / math.sqrt(math.tau)
    return _OFF_SEASON + (1 - _OFF_SEASON) * near


@dataclass(frozen=True)
class Rules:
    manifest: RulesManifest = PACIFIC
    needs_pictures = False

    @property
    def name(self) -> str:
        return self.manifest.name

    def classify(self, sighting: Sighting) -> Prediction:
        day, length = sighting.traits.day, sighting.traits.length_cm
        weights = {"other": _STRAY * sum(run.share for run in self.manifest.runs)}
        for run in self.manifest.runs:
            weight = run.share * (_timing(run, day) if day else 1)
            weight *= _bell(length - run.length_cm, run.length_sd) if length else 1
            weights[run.species] = weights.get(run.species, 0) + weight
        surprise = _SURPRISE if length else _SURPRISE_UNMEASURED
        total = sum(weights.values())
        chances = {name: (1 - surprise) * weight / total for name, weight in weights.items()}
        chances["other"] += surprise
        return prediction_of(chances, UNTRAINED)

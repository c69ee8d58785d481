"""Decides whether a challenger is better than the model in use, on fish that neither has seen."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np

from weirwatch.classifier.examples import Classifier, Example
from weirwatch.classifier.scores import Judged, Score, adipose_losses, score, species_losses
from weirwatch.classifier.trained_model import classify_all
from weirwatch.classifier.training import held_out
from weirwatch.errors import NotEstimableError

MIN_FISH: Final = 30
MIN_DAYS: Final = 2
FOLDS: Final = 3
MARGIN: Final = 1.645  # standard errors: the one-sided 95% point
LEAST_GAIN: Final = 0.005  # in log loss: less is not worth a download


@dataclass(frozen=True)
class Outcome:
    better: bool
    note: str
    score: Score
    rival_score: Score


def _fresh(examples: Sequence[Example], known_days: Collection[str]) -> list[Example]:
    fresh = [example for example in examples if example.group not in known_days]
    days = len({example.group for example in fresh})
    if len(fresh) < MIN_FISH or days < MIN_DAYS:
        raise NotEstimableError(
            f"a fair test needs {MIN_FISH} read fish from {MIN_DAYS} days not yet trained on "
            f"(fish: {len(fresh)}, days: {days})"
        )
    return fresh


def _judged(classifier: Classifier, examples: Sequence[Example]) -> Judged:
    verdicts = classify_all(classifier, [example.sighting for example in examples])
    return list(zip(examples, verdicts, strict=True))


def compare(challenger: Judged, rival: Classifier) -> Outcome:
    """By log loss, which rewards honest confidence: flags, and so reading, depend on that."""
    defended = _judged(rival, [example for example, _ in challenger])
    losses = [species_losses(one) + adipose_losses(one) for one in (challenger, defended)]
    weights = np.array([example.weight for example, _ in challenger])
    weights /= weights.sum()
    new, old = (float(weights @ loss) for loss in losses)
    error = float(np.linalg.norm(weights * (losses[1] - losses[0] - (old - new))))
    better = old - new > max(MARGIN * error, LEAST_GAIN)
    note = (
        f"{'Better' if better else 'Not clearly better'} than {rival.name}: log loss {new:.2f} "
        f"against {old:.2f}, on {len(challenger):,} fish from days that neither trained on."
    )
    return Outcome(better, note, score(challenger), score(defended))


def try_training(
    examples: Sequence[Example], rival: Classifier, known_days: Collection[str]
) -> Outcome:
    """The days that are new to the rival are hidden in turn from a model trained on the rest."""
    days = {example.group for example in _fresh(examples, known_days)}
    return compare(held_out(examples, groups=days, folds=FOLDS, forward=True), rival)


def try_upload(
    examples: Sequence[Example], upload: Classifier, rival: Classifier, known_days: Collection[str]
) -> Outcome:
    return compare(_judged(upload, _fresh(examples, known_days)), rival)

"""Decides whether a challenger is better than the model in use, on fish that neither has seen."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np

from weirwatch.classifier.examples import Classifier, Example
from weirwatch.classifier.fish_model import FISH
from weirwatch.classifier.scores import Predicted, Score, adipose_losses, score, species_losses
from weirwatch.classifier.trained_model import classify_all
from weirwatch.errors import NotEstimableError
from weirwatch_server.learning.fitting.classifier import held_out

MIN_FISH: Final = 30
MIN_DAYS: Final = 2
FOLDS: Final = 3
MARGIN: Final = 1.645  # standard errors: the one-sided 95% point
LEAST_GAIN: Final = 0.005  # in log loss: less is not worth a download
DOUBTED: Final = 0.27  # log odds of -1, below which a station may drop a track
MORE_FISH_DOUBTED: Final = 0.02


@dataclass(frozen=True)
class Outcome:
    better: bool
    note: str
    score: Score
    rival_score: Score
    predicted: Predicted  # by the challenger


def _fresh(examples: Sequence[Example], known_days: Collection[str]) -> list[Example]:
    fresh = [example for example in examples if example.group not in known_days]
    days = len({example.group for example in fresh})
    if len(fresh) < MIN_FISH or days < MIN_DAYS:
        raise NotEstimableError(
            f"a fair test needs {MIN_FISH} read fish from {MIN_DAYS} days not yet trained on "
            f"(fish: {len(fresh)}, days: {days})"
        )
    return fresh


def predict(classifier: Classifier, examples: Sequence[Example]) -> Predicted:
    """Each example, with the classifier's prediction for it."""
    predictions = classify_all(classifier, [example.sighting for example in examples])
    return list(zip(examples, predictions, strict=True))


def _fish_doubted(predicted: Predicted) -> float:
    """Of a model of fish or not. A fish that it takes for weed may never be counted."""
    chances = [
        one.probabilities.get(FISH, 1) for example, one in predicted if example.species == FISH
    ]
    return float(np.mean(np.array(chances) < DOUBTED)) if chances else 0.0


def compare(challenger: Predicted, rival: Classifier) -> Outcome:
    """By log loss, which rewards honest confidence: flags, and so reading, depend on that."""
    defended = predict(rival, [example for example, _ in challenger])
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
    if better and _fish_doubted(challenger) > _fish_doubted(defended) + MORE_FISH_DOUBTED:
        better, note = False, f"It takes more fish for something else than {rival.name} does."
    return Outcome(better, note, score(challenger), score(defended), challenger)


def try_training(
    examples: Sequence[Example],
    fit: Callable[[Sequence[Example], str], Classifier],
    rival: Classifier,
    known_days: Collection[str],
) -> Outcome:
    """The days that are new to the rival are hidden in turn from a model trained on the rest."""
    days = {example.group for example in _fresh(examples, known_days)}
    return compare(held_out(examples, groups=days, folds=FOLDS, fit=fit), rival)


def try_upload(
    examples: Sequence[Example], upload: Classifier, rival: Classifier, known_days: Collection[str]
) -> Outcome:
    return compare(predict(upload, _fresh(examples, known_days)), rival)

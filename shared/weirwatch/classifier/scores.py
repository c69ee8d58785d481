"""How well predictions agree with readers. Each fish counts for as many as it stands for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import NDArray

from weirwatch.classifier.examples import Example, Prediction
from weirwatch.classifier.fusion import Numbers

Predicted = Sequence[tuple[Example, Prediction]]

LEAST_CHANCE: Final = 1e-3  # charged for a species that the model does not know
_BINS: Final = (0.0, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97)
_SHARES: Final = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)


@dataclass(frozen=True)
class Bin:
    fish: int
    confidence: float
    accuracy: float


@dataclass(frozen=True)
class Point:
    answered: float
    accuracy: float


@dataclass(frozen=True)
class AdiposeScore:
    fish: int  # of which the reader could tell
    answered: float
    accuracy: float | None  # where it answered
    hidden: int  # of which the reader could not
    abstained_when_hidden: float | None
    log_loss: float


@dataclass(frozen=True)
class Score:
    accuracy: float  # of the best guess, whether flagged or not
    fish: int
    days: int
    log_loss: float
    answered: float  # the share with no flag
    accuracy_answered: float | None
    confusion: dict[str, dict[str, int]]  # fish by the reader's label, then by the best guess
    calibration: list[Bin]
    coverage: list[Point]  # accuracy if only the most confident share were answered
    adipose: AdiposeScore | None


def _mean(values: NDArray[np.generic], weights: Numbers) -> float | None:
    return float(values.astype(float) @ weights / weights.sum()) if weights.any() else None


def species_losses(predicted: Predicted) -> Numbers:
    chances = [
        prediction.probabilities.get(example.species, 0) for example, prediction in predicted
    ]
    return -np.log(np.maximum(chances, LEAST_CHANCE))


def adipose_losses(predicted: Predicted) -> Numbers:
    """No answer costs as much as the toss of a coin, and a fish of unknown state costs nothing."""
    chances = []
    for example, prediction in predicted:
        sure = prediction.adipose_confidence or 0.5
        chance = sure if prediction.adipose == example.adipose else 1 - sure
        chances.append(chance if example.adipose in ("present", "clipped") else 1.0)
    return -np.log(np.maximum(chances, LEAST_CHANCE))


def _adipose_score(predicted: Predicted, weights: Numbers) -> AdiposeScore | None:
    truth = np.array([example.adipose or "" for example, _ in predicted])
    guessed = np.array([prediction.adipose for _, prediction in predicted])
    known, hidden = np.isin(truth, ("present", "clipped")), truth == "unknown"
    if not known.any():
        return None
    answered = guessed != "unknown"
    return AdiposeScore(
        fish=int(known.sum()),
        answered=float(np.average(answered, weights=weights * known)),
        accuracy=_mean(guessed == truth, weights * known * answered),
        hidden=int(hidden.sum()),
        abstained_when_hidden=_mean(~answered, weights * hidden),
        log_loss=float(np.average(adipose_losses(predicted), weights=weights * known)),
    )


def score(predicted: Predicted) -> Score:
    weights = np.array([example.weight for example, _ in predicted])
    right = np.array([example.species == prediction.guess for example, prediction in predicted])
    confidence = np.array([prediction.confidence for _, prediction in predicted])
    answered = np.array([not prediction.flags for _, prediction in predicted])
    names = sorted({name for e, prediction in predicted for name in (e.species, prediction.guess)})
    confusion = {name: dict.fromkeys(names, 0) for name in names}
    for example, prediction in predicted:
        confusion[example.species][prediction.guess] += 1
    bins = np.digitize(confidence, _BINS)
    calibration = [
        Bin(int(part.sum()), *np.average([confidence, right], 1, weights * part).tolist())
        for part in (bins == number for number in np.unique(bins))
    ]
    order = np.argsort(-confidence, kind="stable")
    reached, correct = np.cumsum(weights[order]), np.cumsum((weights * right)[order])
    ends = np.unique(np.searchsorted(reached / reached[-1], np.array(_SHARES) - 1e-9))
    return Score(
        accuracy=float(np.average(right, weights=weights)),
        fish=len(predicted),
        days=len({example.sighting.traits.day for example, _ in predicted} - {None}),
        log_loss=float(np.average(species_losses(predicted), weights=weights)),
        answered=float(np.average(answered, weights=weights)),
        accuracy_answered=_mean(right, weights * answered),
        confusion=confusion,
        calibration=calibration,
        coverage=[
            Point(float(reached[at] / reached[-1]), float(correct[at] / reached[at])) for at in ends
        ],
        adipose=_adipose_score(predicted, weights),
    )

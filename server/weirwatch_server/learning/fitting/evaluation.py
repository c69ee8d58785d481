"""Tests on a folder of labelled pictures."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Final

import numpy as np

from weirwatch.classifier.examples import Classifier, Example, Prediction
from weirwatch.classifier.fish_model import FishModel
from weirwatch.classifier.folders import Folder
from weirwatch.classifier.scores import Predicted, Score, score
from weirwatch.classifier.trained_model import TrainedModel
from weirwatch.errors import InputError, NotEstimableError
from weirwatch_server.learning.fitting.classifier import FOLDS, held_out, train

MAX_DEALS: Final = 5
_ENOUGH_PREDICTIONS: Final = 500


def _pooled(rounds: Sequence[Predicted]) -> Score:
    """Shares are over all rounds. Numbers of fish, as in the confusion table, are of the first."""
    first, pooled = score(rounds[0]), score([pair for one in rounds for pair in one])
    fin = pooled.adipose
    if fin and first.adipose:
        fin = replace(fin, fish=first.adipose.fish, hidden=first.adipose.hidden)
    bins = [replace(one, fish=math.ceil(one.fish / len(rounds))) for one in pooled.calibration]
    return replace(
        pooled, fish=first.fish, confusion=first.confusion, calibration=bins, adipose=fin
    )


def cross_validate(
    examples: Sequence[Example],
    *,
    folds: int = FOLDS,
    seed: int = 0,
    advance: Callable[[float], None] = lambda share: None,
) -> Score:
    """A small set's figure swings with how its days fall into folds, so it is dealt repeatedly."""
    lucky = len({example.group for example in examples}) > folds
    deals = min(MAX_DEALS, math.ceil(_ENOUGH_PREDICTIONS / len(examples))) if lucky else 1
    rounds = [
        held_out(
            examples,
            folds=folds,
            seed=seed * MAX_DEALS + deal,
            advance=lambda s: advance(s / deals),
        )
        for deal in range(deals)
    ]
    return _pooled(rounds)


def _at_new_camera(
    folder: Folder, camera: str | None, labelled: int, rng: np.random.Generator
) -> list[tuple[Example, Prediction]]:
    pairs = list(zip(folder.examples, folder.cameras, strict=True))
    own = [example for example, name in pairs if name == camera]
    tally: Counter[str] = Counter()
    given = []
    for example in (own[at] for at in rng.permutation(len(own))):
        tally[example.species] += 1
        given += [example] if tally[example.species] <= labelled else []
    days = {example.group for example in given}
    if not (test := [example for example in own if example.group not in days]):
        return []
    model = train([example for example, name in pairs if name != camera] + given, "others")
    return list(zip(test, model.classify_all([e.sighting for e in test]), strict=True))


def across_cameras(
    folder: Folder,
    advance: Callable[[float], None] = lambda share: None,
    *,
    labelled: int = 0,
    draws: int = MAX_DEALS,
    seed: int = 0,
) -> Score:
    """Each camera's fish, classified by a model trained on the other cameras.

    The model also gets up to `labelled` fish of each species from the camera itself, and is then
    tested on the camera's other days. Those fish are drawn at random, `draws` times.
    """
    cameras = list(dict.fromkeys(folder.cameras))
    if None in cameras or len(cameras) < 2:
        raise InputError("to hold out cameras, labels.csv needs a camera column with two or more")
    rng, rounds = np.random.default_rng(seed), []
    for _ in range(draws := draws if labelled else 1):
        rounds.append([p for one in cameras for p in _at_new_camera(folder, one, labelled, rng)])
        advance(1 / draws)
    if not any(rounds):
        raise NotEstimableError(f"with {labelled} of each species labelled, no day is left to test")
    return _pooled([one for one in rounds if one])


def try_model(
    classifier: Classifier,
    folder: Folder,
    *,
    all_days: bool = False,
    advance: Callable[[float], None] = lambda share: None,
) -> Score:
    """Leaves out the fish of days that the model trained on, and adds a warning to the folder."""
    if isinstance(classifier, FishModel):
        raise InputError(f"{classifier.name} tells fish from other things, and names no species")
    learnt = set(classifier.days if isinstance(classifier, TrainedModel) else ())
    fresh = [example for example in folder.examples if example.sighting.traits.day not in learnt]
    tested = folder.examples if all_days else fresh
    if not tested:
        raise NotEstimableError(
            f"{classifier.name} trained on every one of these days. Leave out --model to test in "
            "folds, or add --all-days if these are other fish"
        )
    if familiar := len(folder.examples) - len(fresh):
        fate = "may flatter it" if all_days else "are left out"
        folder.warnings.append(
            f"{familiar} fish are from days that the model trained on, and {fate}."
        )
    predicted = []
    for example in tested:
        predicted.append((example, classifier.classify(example.sighting)))
        advance(1 / len(tested))
    return score(predicted)

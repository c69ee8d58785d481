"""Tests on a folder of labelled pictures."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Final

from weirwatch.classifier.examples import Classifier, Example, Verdict
from weirwatch.classifier.folders import Folder
from weirwatch.classifier.scores import Score, score
from weirwatch.classifier.trained_model import TrainedModel
from weirwatch.classifier.training import FOLDS, held_out, train
from weirwatch.errors import InputError, NotEstimableError

MAX_DEALS: Final = 5
_ENOUGH_VERDICTS: Final = 500


def cross_validate(
    examples: Sequence[Example],
    *,
    folds: int = FOLDS,
    seed: int = 0,
    advance: Callable[[float], None] = lambda share: None,
) -> Score:
    """A small set's figure swings with how its days fall into folds, so it is dealt several times.

    Shares are over all deals. Numbers of fish, as in the confusion table, are of the first.
    """
    lucky = len({example.group for example in examples}) > folds
    deals = min(MAX_DEALS, math.ceil(_ENOUGH_VERDICTS / len(examples))) if lucky else 1
    judged = [
        pair
        for deal in range(deals)
        for pair in held_out(
            examples,
            folds=folds,
            seed=seed * MAX_DEALS + deal,
            advance=lambda s: advance(s / deals),
        )
    ]
    first, pooled = score(judged[: len(examples)]), score(judged)
    fin = pooled.adipose
    if fin and first.adipose:
        fin = replace(fin, fish=first.adipose.fish, hidden=first.adipose.hidden)
    bins = [replace(one, fish=math.ceil(one.fish / deals)) for one in pooled.calibration]
    return replace(
        pooled, fish=first.fish, confusion=first.confusion, calibration=bins, adipose=fin
    )


def across_cameras(folder: Folder, advance: Callable[[float], None] = lambda share: None) -> Score:
    """Each camera's fish, judged by a model that the other cameras taught."""
    if None in folder.cameras or len(set(folder.cameras)) < 2:
        raise InputError("to hold out cameras, labels.csv needs a camera column with two or more")
    judged: list[tuple[Example, Verdict]] = []
    pairs = list(zip(folder.examples, folder.cameras, strict=True))
    for hidden in dict.fromkeys(folder.cameras):
        model = train([example for example, camera in pairs if camera != hidden], "others")
        test = [example for example, camera in pairs if camera == hidden]
        judged += zip(test, model.classify_all([e.sighting for e in test]), strict=True)
        advance(len(test) / len(pairs))
    return score(judged)


def try_model(
    classifier: Classifier,
    folder: Folder,
    *,
    all_days: bool = False,
    advance: Callable[[float], None] = lambda share: None,
) -> Score:
    """Leaves out the fish of days that the model trained on, and adds a warning to the folder."""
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
    judged = []
    for example in tested:
        judged.append((example, classifier.classify(example.sighting)))
        advance(1 / len(tested))
    return score(judged)

"""Learns a model from examples, and tests it on groups of them that it has not seen."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from typing import Final

import numpy as np

from weirwatch.classifier.examples import Classifier, Example, Prediction
from weirwatch.classifier.features import Features
from weirwatch.classifier.fusion import Numbers, Whole
from weirwatch.classifier.measurements import tabulate
from weirwatch.classifier.trained_model import (
    ADIPOSE_STATES,
    AdiposeModel,
    PictureModel,
    TrainedModel,
    classify_all,
)
from weirwatch.domain import NOT_FISH
from weirwatch.errors import NotEstimableError
from weirwatch_server.learning.fitting.fusion import fit_fusion
from weirwatch_server.learning.fitting.heads import fit_head, fit_novelty
from weirwatch_server.learning.fitting.measurements import fit_traits

FOLDS: Final = 5
FEW_FISH: Final = 300  # of which tuning can spare only a tenth at a time
MAX_SPECIES: Final = 100
MIN_ADIPOSE: Final = 5  # fish with the fin, and as many without
BACK_SLACK: Final = 1.5  # a back's few pixels change with the water more than a body's do


def assign_folds(examples: Sequence[Example], count: int = FOLDS, seed: int = 0) -> Whole:
    """Whole groups, dealt so that every fold has about its share of every species."""
    tallies: dict[str, Counter[str]] = {}
    for example in examples:
        tallies.setdefault(example.group, Counter())[example.species] += 1
    totals = Counter(example.species for example in examples)
    groups = sorted(tallies)
    np.random.default_rng(seed).shuffle(groups)
    dealt: list[Counter[str]] = [Counter() for _ in range(count)]
    fold_of = {}
    for group in sorted(groups, key=lambda group: -tallies[group].total()):
        own = tallies[group]
        crowding = [
            (sum(held[name] * n / totals[name] for name, n in own.items()), held.total())
            for held in dealt
        ]
        fold_of[group] = crowding.index(min(crowding))
        dealt[fold_of[group]].update(own)
    return np.array([fold_of[example.group] for example in examples], np.int64)


def _fit_adipose(
    examples: Sequence[Example], seen: Sequence[Features], weights: Numbers, folds: Whole
) -> AdiposeModel | None:
    told = Counter(
        e.adipose for e, features in zip(examples, seen, strict=True) if len(features.backs)
    )
    if min(told["present"], told["clipped"]) < MIN_ADIPOSE:
        return None
    species = {e.species for e in examples if e.adipose in ("present", "clipped")} - {NOT_FISH}
    used = [
        at
        for at, example in enumerate(examples)
        if example.adipose and example.species in species and len(seen[at].backs)
    ]
    # The head end and a back that is painted over are examples of "cannot tell".
    rows = [(at, seen[at].backs, examples[at].adipose or "unknown", 1.0) for at in used]
    rows += [(at, seen[at].fronts, "unknown", 0.25) for at in used]
    rows += [(at, row[None], "unknown", 0.25) for at in used for row in seen[at].covered]
    owners, crops, states, shares = map(list, zip(*rows, strict=True))
    labels = np.array(list(map(ADIPOSE_STATES.index, states)))
    summaries = np.array([rows.mean(axis=0) for rows in crops])
    weights, folds = weights[owners] * shares, folds[owners]
    head, held = fit_head(crops, summaries, labels, weights, folds, len(ADIPOSE_STATES))
    fusion, _ = fit_fusion({"picture": held}, labels, weights)
    clear = labels != ADIPOSE_STATES.index("unknown")
    novelty = fit_novelty(summaries[clear], folds[clear], BACK_SLACK)
    return AdiposeModel(head, fusion, novelty, sorted(species))


def train(examples: Sequence[Example], name: str, *, forward: bool = False) -> TrainedModel:
    """Every setting is chosen on folds of these examples. All have features, or none has.

    `forward` is for a model that will classify days yet to come, and so cannot know the days after.
    """
    species = sorted({example.species for example in examples})
    if not 0 < len(species) <= MAX_SPECIES:
        raise NotEstimableError(f"a model learns 1 to {MAX_SPECIES} labels, not {len(species)}")
    labels = np.array([species.index(example.species) for example in examples])
    weights = np.array([example.weight for example in examples])
    folds = assign_folds(examples, FOLDS if len(examples) > FEW_FISH else 2 * FOLDS)
    table = tabulate([example.sighting.traits for example in examples])
    traits = fit_traits(table, labels, weights, len(species))
    evidence = traits.evidence(table, forward=forward)
    for fold in np.unique(folds):
        if (kept := folds != fold).any():
            others = fit_traits(table[kept], labels[kept], weights[kept], len(species))
            for kind, scores in others.measured(table[~kept]).items():
                evidence[kind][~kept] = scores
    seen = [example.sighting.features for example in examples if example.sighting.features]
    if not seen:
        fusion, _ = fit_fusion(evidence, labels, weights)
        return TrainedModel(name, species, len(labels), traits, fusion, forward)
    bodies = np.array([features.body for features in seen])
    crops = [features.bodies for features in seen]
    head, evidence["picture"] = fit_head(crops, bodies, labels, weights, folds, len(species))
    fusion, _ = fit_fusion(evidence, labels, weights)
    adipose = _fit_adipose(examples, seen, weights, folds)
    novelty = fit_novelty(bodies, folds)
    pictures = PictureModel(seen[0].backbone, head, novelty, adipose)
    return TrainedModel(name, species, len(labels), traits, fusion, forward, pictures)


def held_out(
    examples: Sequence[Example],
    *,
    groups: Collection[str] | None = None,
    folds: int = FOLDS,
    seed: int = 0,
    fit: Callable[[Sequence[Example], str], Classifier] = train,
    advance: Callable[[float], None] = lambda share: None,
) -> list[tuple[Example, Prediction]]:
    """Each example of `groups` (or of all), classified by a model that `fit` without its group."""
    tested = [example for example in examples if groups is None or example.group in groups]
    if len({example.group for example in examples}) < 2:
        raise NotEstimableError("a test needs fish from two days or more")
    assigned = assign_folds(tested, folds, seed)
    predicted: list[tuple[Example, Prediction]] = []
    for fold in np.unique(assigned):
        test = [tested[at] for at in np.flatnonzero(assigned == fold)]
        hidden = {example.group for example in test}
        model = fit([e for e in examples if e.group not in hidden], "fold")
        predicted += zip(test, classify_all(model, [e.sighting for e in test]), strict=True)
        advance(len(test) / len(tested))
    return predicted

"""Fits a site's model of fish or not."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Final

import numpy as np
from sklearn.linear_model import LogisticRegression

from weirwatch.classifier.examples import Example
from weirwatch.classifier.fish_model import FISH, MOST_ODDS, PLAINLY_FISH, STOCK, FishModel

_INVERSE_PENALTY: Final = 30.0  # for features whose variances sum to 1
_STOCK_SCALE: Final = 0.1


def usable_tracks(examples: Sequence[Example]) -> list[Example]:
    """Weighted so that fish and the rest count equally, and without the doubtful answers.

    A reader gives the same answer for weed as for a fish that did not pass. So where the stock
    network plainly sees a fish, that answer is not trained on.
    """
    kept = [e for e in examples if e.species == FISH or STOCK.odds_of(e.sighting) < PLAINLY_FISH]
    tally = Counter(example.species for example in kept)
    return [replace(example, weight=len(kept) / 2 / tally[example.species]) for example in kept]


def train_fish_model(examples: Sequence[Example], name: str) -> FishModel:
    """From tracks that have `track_features`. With only one kind, it is the stock network."""
    tracks = [(e, e.sighting.features.bodies) for e in examples if e.sighting.features]
    tally = Counter(example.species for example, _ in tracks)
    if len(tally) < 2:
        return FishModel(name, len(tracks))
    rows = np.concatenate([crops for _, crops in tracks]).clip(-MOST_ODDS, MOST_ODDS).astype(float)
    is_fish = [e.species == FISH for e, crops in tracks for _ in crops]
    weights = [
        len(tracks) / 2 / tally[e.species] / len(crops) for e, crops in tracks for _ in crops
    ]
    centre, scale = rows.mean(axis=0), np.full(rows.shape[1], _STOCK_SCALE)
    scale[1:] = (rows[:, 1:].var(axis=0).sum() + 1e-9) ** -0.5
    fit = LogisticRegression(C=_INVERSE_PENALTY, max_iter=500)
    slopes = fit.fit((rows - centre) * scale, is_fish, weights).coef_[0] * scale
    return FishModel(name, len(tracks), slopes, float(fit.intercept_[0] - centre @ slopes))

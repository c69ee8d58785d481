"""Capture histories: pooling them, and their likelihood given the first sighting.

A history has one cell for each occasion: 0 if the animal was not seen, else the state in which it
was seen, counted from 1. Probabilities have the interval between occasions on their first axis:

    transition[j, ..., a, b]   alive in state a at occasion j -> alive in state b at j + 1
    detection[j, ..., b]       seen at occasion j + 1, if alive in state b

What a row of `transition` lacks of 1 is death. With one state this is Cormack-Jolly-Seber.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from weirwatch_server.estimate.replicates import Floats

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Pooled:
    """`rows[first]` are the distinct rows, and `rows[first][member]` is all of them again."""

    first: Indices
    member: Indices
    counts: Floats


def pool(*tables: ArrayLike, weights: ArrayLike | None = None) -> Pooled:
    """Pools the rows that agree in every table, such as histories and their covariates."""
    rows = np.column_stack([np.asarray(table, dtype=float) for table in tables])
    _, first, member = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    member = member.ravel()
    each = np.ones(len(rows)) if weights is None else np.asarray(weights, dtype=float)
    return Pooled(first, member, np.bincount(member, each, len(first)).astype(float))


def first_and_last(histories: NDArray[Any]) -> tuple[Indices, Indices]:
    """The occasions of each history's first and last sightings. Each must have one."""
    seen = histories > 0
    return seen.argmax(axis=1), seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)


def never_seen_again(transition: Floats, detection: Floats) -> Floats:
    """By occasion and state, the chance that an animal alive then is not seen afterwards."""
    chance = np.ones((len(detection) + 1, *detection.shape[1:]))
    for j in reversed(range(len(detection))):
        seen_then_or_later = 1 - (1 - detection[j]) * chance[j + 1]
        chance[j] = 1 - np.einsum("...ab,...b->...a", transition[j], seen_then_or_later)
    return chance


def history_probabilities(
    histories: NDArray[Any],
    transition: Floats,
    detection: Floats,
    removed: NDArray[np.bool_] | None = None,
) -> Floats:
    """Each history's probability, summed over the states it may have been in while unseen.

    The probabilities are shared by all histories, or have one for each on their second axis.
    An animal that was `removed` at its last sighting says nothing of what came after.
    """
    count, states = len(histories), detection.shape[-1]
    if detection.ndim == 2:
        transition, detection = transition[:, None], detection[:, None]
    first, last = first_and_last(histories)
    rows = np.arange(count)
    seen_in = histories[:, :, None] == np.arange(1, states + 1)
    path = seen_in[rows, first].astype(float)
    for j in range(len(detection)):
        missed = histories[:, j + 1, None] == 0
        sighting = np.where(missed, 1 - detection[j], seen_in[:, j + 1] * detection[j])
        onward = np.einsum("...a,...ab->...b", path, transition[j]) * sighting
        path = np.where(((first <= j) & (j < last))[:, None], onward, path)
    unseen = np.broadcast_to(
        never_seen_again(transition, detection), (histories.shape[1], count, states)
    )[last, rows]
    if removed is not None:
        unseen = np.where(removed[:, None], 1.0, unseen)
    return np.asarray((path * unseen).sum(axis=1))

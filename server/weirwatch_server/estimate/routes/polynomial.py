"""Sums of products of probabilities and their complements, which is all that the model holds.

A term is a constant times some factors. Factor `2 * n` is free parameter `n`, and `2 * n + 1` is
one less it. Values and exact gradients then take two matrix products.
"""

from collections.abc import Iterable, Sequence
from itertools import product
from math import prod
from typing import Final, NamedTuple

import numpy as np

from weirwatch.errors import InputError
from weirwatch_server.estimate.replicates import Floats

MAX_TERMS: Final = 20_000


class Term(NamedTuple):
    constant: float
    factors: tuple[int, ...] = ()


Sum = list[Term]
ONE: Final[Sum] = [Term(1.0)]


def constant(value: float) -> Sum:
    return [Term(value)] if value > 0 else []


def times(*sums: Sum) -> Sum:
    _check(prod(map(len, sums)))
    return [
        Term(prod(t.constant for t in terms), tuple(f for t in terms for f in t.factors))
        for terms in product(*sums)
    ]


def plus(sums: Iterable[Sum]) -> Sum:
    terms = [term for one in sums for term in one]
    _check(len(terms))
    return terms


def _check(count: int) -> None:
    if count > MAX_TERMS:
        raise InputError("the network has too many branches and stations to fit; pool some")


class Sums:
    """Several sums, ready to evaluate. None may be empty."""

    def __init__(self, sums: Sequence[Sum], parameters: int) -> None:
        terms = plus(sums)
        self.sizes = np.array([len(one) for one in sums])
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.constants = np.log([term.constant for term in terms])
        powers = np.zeros((len(terms), 2 * parameters))
        for row, term in enumerate(terms):
            for factor in term.factors:
                powers[row, factor] += 1
        self.hits, self.misses = powers[:, 0::2].copy(), powers[:, 1::2].copy()

    def _terms(self, at: Floats) -> Floats:
        logs = self.constants + self.hits @ np.log(at) + self.misses @ np.log1p(-at)
        return np.asarray(np.exp(logs.clip(min=-600)))

    def values(self, at: Floats) -> Floats:
        return np.add.reduceat(self._terms(at), self.starts)

    def slopes(self, at: Floats) -> Floats:
        """A row for each sum."""
        each = self._terms(at)[:, None] * (self.hits / at - self.misses / (1 - at))
        return np.add.reduceat(each, self.starts)

    def _expected(self, weights: Floats, at: Floats) -> tuple[Floats, Floats, Floats]:
        """The sums, and how often each parameter's event is expected to have happened, and not."""
        terms = self._terms(at)
        values = np.add.reduceat(terms, self.starts)
        shares = terms * np.repeat(weights / values, self.sizes)
        return values, shares @ self.hits, shares @ self.misses

    def weighted_log(self, weights: Floats, at: Floats) -> tuple[float, Floats]:
        """The weighted sum of their logarithms, and its gradient."""
        values, hits, misses = self._expected(weights, at)
        return float(weights @ np.log(values)), hits / at - misses / (1 - at)

    def expected_rates(self, counts: Floats, at: Floats) -> Floats:
        """One round of EM. A parameter that no fish met stays where it is."""
        _, hits, misses = self._expected(counts, at)
        return (hits + 1e-9 * at) / (hits + misses + 1e-9)

    def rough_errors(self, counts: Floats, at: Floats) -> Floats:
        """Binomial errors, as if every fish's fate were known."""
        _, hits, misses = self._expected(counts, at)
        return np.sqrt((hits + 1) * (misses + 1) / (hits + misses + 2) ** 3)

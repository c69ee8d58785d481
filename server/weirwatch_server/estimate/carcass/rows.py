"""A survey as weighted rows for one model: chops added, gaps filled, identical rows pooled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from weirwatch.errors import InputError
from weirwatch_server.estimate.carcass.survey import CHOPPED, Survey
from weirwatch_server.estimate.histories import pool
from weirwatch_server.estimate.replicates import Bools, Floats

MAX_CATEGORIES = 20


@dataclass(frozen=True)
class Rows:
    histories: NDArray[Any]
    weights: Floats
    covariates: Floats
    labels: list[tuple[str, str]]  # each column's term, and its name in a table of coefficients


def pooled_rows(survey: Survey, terms: Sequence[str] = ()) -> Rows:
    """The distinct histories with these covariates, and how many carcasses have each."""
    seen = np.flatnonzero(survey.ever_seen).tolist()
    sexes = survey.covariates.get("sex")
    female = np.array([sexes is not None and sexes[index] == "F" for index in seen], np.bool_)
    labels: list[tuple[str, str]] = []
    columns: list[Floats] = []
    measured: list[bool] = []
    for term in terms:
        values = [survey.covariates[term][index] for index in seen]
        numeric = not any(isinstance(value, str | bool) for value in values)
        if term == "sex":
            made = {"female": female.astype(float)}
        else:
            made = _standardised(term, values, female) if numeric else _indicators(term, values)
        labels += [(term, name) for name in made]
        columns += made.values()
        measured += [numeric] * len(made)
    covariates = np.array(columns, dtype=np.float64).reshape(len(columns), len(seen)).T
    parts = [(survey.histories[seen], np.ones(len(seen)), covariates)]
    women = np.array([math.floor(count * female.mean() + 0.5) for count in survey.chops])
    for of_sex, chops in ((female, women), (~female, survey.chops - women)):
        if of_sex.any():
            parts += _chop_rows(chops, covariates[of_sex], np.array(measured, dtype=bool))
    histories, weights, covariates = (np.concatenate(part) for part in zip(*parts, strict=True))
    pooled = pool(histories, covariates, weights=weights)
    return Rows(histories[pooled.first], pooled.counts, covariates[pooled.first], labels)


def _standardised(term: str, values: list[Any], female: Bools) -> dict[str, Floats]:
    """In raw millimetres the surface is so stretched that an optimiser stops short of the top."""
    numbers = np.array(values, dtype=float)
    known = np.isfinite(numbers)
    for of_sex in (female, ~female):
        like = known & of_sex if (known & of_sex).any() else known
        numbers[of_sex & ~known] = numbers[like].mean()
    centre, spread = numbers.mean(), numbers.std(ddof=1)
    return {f"({term} - {centre:.6g}) / {spread:.6g}": (numbers - centre) / spread}


def _indicators(term: str, values: list[Any]) -> dict[str, Floats]:
    words = np.array(["" if value is None else str(value) for value in values])
    categories, counts = np.unique(words[words != ""], return_counts=True)
    if len(categories) > MAX_CATEGORIES:
        raise InputError(
            f"{term} has {len(categories):,} different words; the limit is {MAX_CATEGORIES}"
        )
    # The commonest is the reference, and so stands for a missing value too.
    others = np.delete(categories, counts.argmax())
    return {f"{term} {word}": (words == word).astype(float) for word in others}


def _chop_rows(
    chops: NDArray[Any], tagged: Floats, measured: Bools
) -> list[tuple[NDArray[Any], Floats, Floats]]:
    """Chops of one sex take its mean measurements, and its categories in proportion."""
    typical = np.where(measured, tagged.mean(axis=0), tagged)
    kinds = pool(np.zeros(len(typical)), typical)
    periods = np.flatnonzero(chops)
    histories = CHOPPED * np.eye(len(chops), dtype=np.int8)[periods]
    return [
        (histories, chops[periods] * count / len(tagged), np.tile(typical[at], (len(periods), 1)))
        for at, count in zip(kinds.first, kinds.counts, strict=True)
    ]


def resample(weights: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Row weights for `count` bootstrap samples of the carcasses, chops included."""
    total = weights.sum()
    return rng.multinomial(round(total), weights / total, count).astype(float)

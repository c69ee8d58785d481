"""The regressions among which the published procedure chooses its detection ratio."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product
from typing import Final

import numpy as np

from weirwatch_server.estimate.counter.covariates import Covariate
from weirwatch_server.estimate.replicates import Floats
from weirwatch_server.estimate.varying_rate.terms import REACH

TRIALS_PER_TERM: Final = 3


def _forms(plain: Covariate) -> list[Covariate]:
    """As measured, and as a logarithm if it is a quantity that varies by multiples."""
    low, high = min(plain.at_trials.min(), plain.by_day.min()), plain.at_trials.max()
    if low < 0 or high < 3 * plain.at_trials.min():
        return [plain]
    shift = 0.0 if low > 0 else high / 100
    at_trials, by_day = np.log(plain.at_trials + shift), np.log(plain.by_day + shift)
    return [plain, replace(plain, name=f"log {plain.name}", at_trials=at_trials, by_day=by_day)]


def candidates(covariates: list[Covariate], trials: int) -> Iterator[tuple[Covariate, ...]]:
    """Each choice of up to two covariates that this many trials can support."""
    forms = [_forms(covariate) for covariate in covariates]
    for terms in range(3):
        if not terms or trials >= TRIALS_PER_TERM * (terms + 1):
            for chosen in combinations(forms, terms):
                yield from product(*chosen)


def designs(terms: tuple[Covariate, ...], trials: int, days: int) -> tuple[Floats, Floats]:
    """The design matrices of a model, for the trials and for the days."""
    at_trials, by_day = [np.ones(trials)], [np.ones(days)]
    for term in terms:
        low, high = term.at_trials.min(), term.at_trials.max()
        at_trials.append((term.at_trials - low) / (high - low))
        by_day.append(np.clip((term.by_day - low) / (high - low), -REACH, 1 + REACH))
    return np.column_stack(at_trials), np.column_stack(by_day)

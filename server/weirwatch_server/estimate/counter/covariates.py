"""The river's conditions at the trials and through the season, as covariates of a rate."""

from dataclasses import dataclass
from typing import Final

import numpy as np
import pandas as pd

from weirwatch_server.estimate.counter.evidence.calendar import Condition
from weirwatch_server.estimate.counter.tables import SCHEMA
from weirwatch_server.estimate.replicates import Bools, Floats, Ints

MAX_COVARIATES: Final = 6


@dataclass(frozen=True)
class Covariate:
    name: str
    at_trials: Floats
    by_day: Floats
    known: Bools  # by trial: whether its value was measured, and not read across a long gap

    def beyond(self, slack: float = 0.05) -> Bools:
        """The days outside the trials' range, by more than this share of it."""
        low, high = self.at_trials[self.known].min(), self.at_trials[self.known].max()
        margin = slack * (high - low)
        return np.asarray((self.by_day < low - margin) | (self.by_day > high + margin))


def own_measures(table: pd.DataFrame, name: str) -> dict[str, Floats]:
    """The numeric columns that the table has beyond its schema's."""
    further = (c for c in table if c not in SCHEMA[name] and table[c].dtype.kind in "fiu")
    return {str(c): table[c].to_numpy(float, na_value=np.nan) for c in further}


def covariates(
    own: dict[str, Floats],
    day: Ints,
    conditions: dict[str, Condition],
    days: Ints,
    notes: list[str],
    *,
    needed: Bools | slice = slice(None),
) -> list[Covariate]:
    """The conditions that are known at most trials and through most of the season.

    Args:
        own: What was measured at the trials themselves, by name.
        day: Of each trial, since 1970.
        conditions: The daily readings, by name.
        days: Those of the season.
        notes: Warnings, to which this adds.
        needed: The trials that have to have a value.
    """
    own = dict(own)
    found = []
    for name, condition in conditions.items():
        values = own.pop(name, own.pop(name.partition("_")[0], np.full(len(day), np.nan)))
        given = np.isfinite(values)
        values, known = np.where(given, values, condition.on(day)), given | condition.known(day)
        if known[needed].mean() >= 0.8 and np.ptp(values[known]) > 0:
            if condition.known(days).mean() >= 0.5:
                found.append(Covariate(name, values, condition.on(days), known))
            else:
                own[name] = values
    if unused := [name for name, v in own.items() if len(np.unique(v[np.isfinite(v)])) > 1]:
        notes.append(
            f"{', '.join(unused[:5])} cannot be a covariate: conditions do not give it day by day."
        )
    return found[:MAX_COVARIATES]

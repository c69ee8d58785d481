"""The covariates of trials and of days, and which of them a model can use."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from weirwatch_server.estimate.replicates import Bools, Floats
from weirwatch_server.estimate.season_years import quiet_day, season_of
from weirwatch_server.estimate.trap.season import MEASURED, Conditions, Trial

Values = dict[str, Floats]  # by term; NaN is not known
# A trial takes a condition only from a reading this near to it.
NEAR_DAYS = 15


@dataclass(frozen=True)
class Trials:
    records: Sequence[Trial]
    gear: Floats
    values: Values
    turn: int  # the day of the year on which a trap season begins

    @property
    def recaptured(self) -> Floats:
        return np.array([trial.recaptured for trial in self.records], dtype=float)

    @property
    def exposed(self) -> Floats:
        """Half the gear on twice the fish is, at these low rates, the same trial."""
        released = np.array([trial.released for trial in self.records]) * self.gear
        return np.asarray(np.maximum(released, self.recaptured))

    def known(self, terms: Sequence[str]) -> Bools:
        known = np.ones(len(self.records), dtype=bool)
        for term in terms:
            known &= np.isfinite(self.values[term])
        return known

    def having(self, terms: Sequence[str]) -> "Trials":
        keep = self.known(terms)
        records = [trial for trial, kept in zip(self.records, keep, strict=True) if kept]
        values = {term: column[keep] for term, column in self.values.items()}
        return Trials(records, self.gear[keep], values, self.turn)


def interpolate(
    readings: Mapping[dt.date, float], dates: Sequence[dt.date]
) -> tuple[Floats, Bools]:
    """Linear between readings and level beyond them, and whether a reading is near each date."""
    wanted = np.array([day.toordinal() for day in dates])
    if not readings:
        return np.full(len(dates), np.nan), np.zeros(len(dates), dtype=bool)
    at, values = np.array(sorted((day.toordinal(), value) for day, value in readings.items())).T
    within = np.searchsorted(at, wanted + NEAR_DAYS, "right") - np.searchsorted(
        at, wanted - NEAR_DAYS
    )
    return np.interp(wanted, at, values), within > 0


def trial_values(records: Sequence[Trial], gear: Floats, conditions: Conditions) -> Trials:
    """The trials with their covariates. One that a trial lacks is taken from its day."""
    dates = [trial.date for trial in records]
    turn = quiet_day(dates)
    values = {"year": np.array([season_of(day, turn) for day in dates], dtype=float)}
    for term in MEASURED:
        own = np.array([trial.covariates.get(term, np.nan) for trial in records], dtype=float)
        daily, near = interpolate(conditions.get(term, {}), dates)
        # Marked fish may be from a hatchery, so the day's catch says nothing of their length.
        borrow = np.isnan(own) & near & (term != "length")
        values[term] = np.where(borrow, daily, own)
    values["flow"] = np.where(values["flow"] > 0, values["flow"], np.nan)
    return Trials(records, gear, values, turn)


def day_values(
    dates: Sequence[dt.date], catch: Floats, conditions: Conditions, trials: Trials
) -> Values:
    """A term is left out unless it is known for the days on which most fish were caught."""
    values = {}
    weight = catch + 1e-9
    for term in MEASURED:
        daily, near = interpolate(conditions.get(term, {}), dates)
        if np.average(near, weights=weight) >= 0.9:
            values[term] = daily
    years = np.array([season_of(day, trials.turn) for day in dates], dtype=float)
    tried = np.unique(trials.values["year"][trials.recaptured > 0])
    if np.average(np.isin(years, tried), weights=weight) >= 0.9:
        values["year"] = tried[np.abs(years[:, None] - tried).argmin(axis=1)]
    return values

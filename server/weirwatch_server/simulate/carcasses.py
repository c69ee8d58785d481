"""A carcass survey of a river whose true number of spawners is known."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from weirwatch_server.estimate.carcass import Record, Survey
from weirwatch_server.estimate.carcass.survey import CHOPPED, RELEASED, Specimen
from weirwatch_server.estimate.replicates import Bools, Floats

FRESH_PERIODS = 2


@dataclass(frozen=True)
class Spawners:
    """What kinds of fish die in the river."""

    female: float = 0.52
    clipped: float = 0.25
    prespawn: float = 0.05  # of females
    grilse: float = 0.12
    adult_mm: float = 800
    grilse_mm: float = 550
    sd_mm: float = 80


def bell(periods: int) -> Floats:
    """Shares of the deaths by period, for a survey that spans the whole run."""
    shares = np.exp(-0.5 * np.linspace(-3, 3, periods) ** 2)
    return np.asarray(shares / shares.sum())


def _handle(
    deaths: Sequence[int],
    rng: np.random.Generator,
    capture: float | Floats,
    survival: float | Floats,
    chop_recaptures: bool,
) -> tuple[NDArray[Any], Bools]:
    """Every fish's history, and whether it was fresh in each period.

    Fish die evenly through the interval before a period. Crews tag the fresh and chop the rest.
    """
    died = np.repeat(np.arange(len(deaths)), deaths) - rng.random(sum(deaths))
    periods = np.arange(len(deaths))
    hazard = np.cumsum(-np.log(survival) * np.ones(len(deaths)))
    borne = hazard - np.interp(died, np.r_[-1, periods], np.r_[0, hazard])[:, None]
    age, bears = periods - died[:, None], rng.exponential(1, len(died))
    found = (age > 0) & (borne < bears[:, None]) & (rng.random(age.shape) < capture)
    fresh, again = age <= FRESH_PERIODS, found.cumsum(axis=1) > 1
    chopped = found & np.where(again, chop_recaptures, ~fresh)
    gone = chopped.cumsum(axis=1) - chopped > 0
    return (found & ~gone) * np.where(chopped, CHOPPED, RELEASED), fresh


def simulate_survey(
    deaths: Sequence[int],
    rng: np.random.Generator,
    *,
    capture: float | Floats = 0.4,
    survival: float | Floats = 0.6,
    chop_recaptures: bool = True,
) -> Survey:
    """Histories and chops. `deaths` are of the interval before each period; `capture` may have a
    value for each period, and `survival` for the interval before each."""
    histories, _ = _handle(deaths, rng, capture, survival, chop_recaptures)
    tagged = (histories == RELEASED).any(axis=1)
    return Survey(histories[tagged], np.count_nonzero(histories[~tagged], axis=0))


def simulate_records(
    deaths: Sequence[int],
    rng: np.random.Generator,
    *,
    first_day: date,
    capture: float = 0.4,
    survival: float = 0.6,
    spawners: Spawners | None = None,
) -> list[Record]:
    """What a weekly crew would write down, in the order of its periods."""
    kinds = spawners or Spawners()
    histories, fresh = _handle(deaths, rng, capture, survival, chop_recaptures=True)
    shares = [kinds.female, kinds.clipped, kinds.prespawn, kinds.grilse]
    female, clipped, unspawned, grilse = (rng.random((len(histories), 4)) < shares).T
    lengths = rng.normal(np.where(grilse, kinds.grilse_mm, kinds.adult_mm), kinds.sd_mm).round(-1)
    tags: dict[int, str] = {}
    records = []
    for period, fish in np.argwhere(histories.T).tolist():
        recapture, chopped = fish in tags, bool(histories[fish, period] == CHOPPED)
        specimen = Specimen(fresh=bool(fresh[fish, period]))
        if not chopped:
            tags[fish] = str(1001 + len(tags))
            spawned = not unspawned[fish] if female[fish] else None
            specimen = Specimen(
                bool(female[fish]), float(lengths[fish]), bool(clipped[fish]), True, spawned
            )
        day = first_day + timedelta(weeks=period)
        records.append(Record(day, period + 1, tags.get(fish), chopped, specimen, None, recapture))
    return records

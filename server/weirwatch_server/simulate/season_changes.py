"""Ways in which a simulated counter's errors change through a season.

They act on the chances themselves, and not on their logits as the estimator's models do.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from weirwatch_server.estimate.replicates import Floats, Ints

Shape = Literal["step", "ramp", "hump", "cleaned", "two spells"]


@dataclass(frozen=True)
class Changes:
    """The defaults change nothing. Every `*_missed` is a further share of fish that is missed."""

    with_conditions: bool = True  # misses rise with turbidity, and bypass with flow
    shape: Shape = "step"  # of everything that changes with the date
    fouled_missed: float = 0.0  # when the window is at its worst
    crowded_missed: float = 0.0  # on the busiest days
    flood_missed: float = 0.0  # on the fifth of days with most flow
    daily_noise: float = 0.0  # the SD of each day's own log of misses
    descents_missed: float = 0.0
    worn_bypass: float = 0.0  # a further share that goes around, when the weir is at its worst
    reader_drift: float = 0.0  # a further share of Chinook that readers get wrong, at their worst

    # The share of each kind of check that is bunched in the season's first third.
    early_trials: float = 0.0
    early_watches: float = 0.0
    early_second_readings: float = 0.0
    early_readings: float = 0.0
    descent_trials: int = 0
    last_year_trials: int = 0
    last_year_missed: float = 0.25  # all that was missed last year


def course(shape: Shape, days: int, rng: np.random.Generator) -> Floats:
    """From 0 to 1 by day, at dates that differ from season to season."""
    time, middle = np.arange(days) / days, rng.uniform(0.4, 0.6)
    match shape:
        case "step":
            return (time >= middle).astype(float)
        case "ramp":
            return np.clip((time - middle) / 0.5 + 0.5, 0, 1)
        case "hump":
            return np.clip(1.3 - np.abs(time - middle) / 0.13, 0, 1)
        case "cleaned":
            return np.asarray((time + middle) / rng.uniform(0.15, 0.3) % 1)
        case "two spells":
            starts = rng.uniform([0.15, 0.5], [0.35, 0.7])[:, None]
            return np.asarray(((time >= starts) & (time < starts + 0.12)).any(axis=0) * 1.0)


def daily_misses(
    changes: Changes, usual: Floats, fish: Floats, flow: Floats, rng: np.random.Generator
) -> Floats:
    """The chance of a miss on each day, from the `usual` one and the day's fish and flow."""
    crowding = (fish / np.quantile(fish, 0.97).clip(1)).clip(0, 1)
    missed = (
        usual
        + changes.fouled_missed * course(changes.shape, len(usual), rng)
        + changes.crowded_missed * crowding
        + changes.flood_missed * (flow > np.quantile(flow, 0.8))
    )
    noise = rng.normal(-(changes.daily_noise**2) / 2, changes.daily_noise, len(usual))
    return np.asarray(np.minimum(missed * np.exp(noise), 0.9))


def check_days(days: int, count: int, early: float, rng: np.random.Generator) -> Ints:
    """The days of trials or watches, of which the share `early` is in the first third."""
    day = rng.integers(days, size=count)
    return np.asarray(np.where(np.arange(count) < round(early * count), day // 3, day))


def bunched(time: Floats, early: float) -> Floats:
    """A factor on the chance of a check, at times from 0 to 1, that puts it in the first third."""
    return np.asarray(1 - early + 3 * early * (time < 1 / 3))

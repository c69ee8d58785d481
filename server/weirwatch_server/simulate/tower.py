"""A tower's or sonar's sampled periods, counted from simulated fish that swim in schools."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from weirwatch_server.estimate.counter import CounterTables
from weirwatch_server.estimate.replicates import Floats

FIRST_DAY = pd.Timestamp("2024-06-20")


@dataclass(frozen=True)
class TowerPlan:
    """The river, and how it is sampled.

    Attributes:
        fish: The run's expected size.
        days: The season's length.
        school: The mean number of fish in a school. Sizes are log-normal, and so very uneven.
        school_minutes: The standard deviation of the times at which a school's fish pass.
        night: The rate of passage at midnight, as a share of that at noon.
        minutes: The length of a period.
        every_hours: From one period to the next.
        hours: The first hour of the day that is counted, and the first that is not.
        busy_minutes: If given, a period's length in the busiest fifth of the hours.
        random_start: Whether periods start at a random minute, and not on the hour.
        shifts_missed: The share of eight-hour shifts that nobody counts.
        banks: How many are counted. Each school spreads over all of them.
    """

    fish: int = 20_000
    days: int = 40
    school: float = 12.0
    school_minutes: float = 2.0
    night: float = 0.3
    minutes: int = 10
    every_hours: int = 1
    hours: tuple[int, int] = (0, 24)
    busy_minutes: int | None = None
    random_start: bool = False
    shifts_missed: float = 0.0
    banks: int = 1


def _hourly_rates(plan: TowerPlan, rng: np.random.Generator) -> Floats:
    """Shares of the run: a peak, pulses of a few days, the daily rhythm, and spells of hours."""
    time = (np.arange(plan.days * 24) + 0.5) / 24
    peak = -(((time / plan.days - rng.uniform(0.4, 0.6)) / 0.15) ** 2) / 2
    noise = 0.0 * time
    for days, spread in ((2.0, 0.7), (0.125, 0.5)):
        knots = np.arange(0, plan.days + days, days)
        noise += np.interp(time, knots, rng.normal(0, spread, len(knots)))
    rates = np.exp(peak + noise) * plan.night ** ((1 + np.cos(2 * np.pi * time)) / 2)
    return np.asarray(rates / rates.sum())


def simulate_tower(plan: TowerPlan, seed: int) -> tuple[CounterTables, int]:
    """A season's periods, and the number of fish that really passed."""
    rng = np.random.default_rng(seed)
    rates = _hourly_rates(plan, rng)
    hour = np.repeat(np.arange(len(rates)), rng.poisson(rates * plan.fish / plan.school))
    sizes = 1 + rng.poisson((plan.school - 1) * rng.lognormal(-0.5, 1, len(hour)))
    minute = np.repeat((hour + rng.random(len(hour))) * 60, sizes)
    minute += rng.normal(0, plan.school_minutes, len(minute))
    minute = np.sort(minute[(minute >= 0) & (minute < len(rates) * 60)])
    bank = rng.integers(plan.banks, size=len(minute))

    hour = np.arange(0, len(rates), plan.every_hours)
    hour = hour[(hour % 24 >= plan.hours[0]) & (hour % 24 < plan.hours[1])]
    hour = hour[(rng.random(plan.days * 3) >= plan.shifts_missed)[hour // 8]]
    busy = rates[hour] > np.quantile(rates, 0.8)
    length = np.where(busy, plan.busy_minutes or plan.minutes, plan.minutes)
    start = hour * 60 + rng.integers(61 - length) * plan.random_start
    frames = []
    for side in range(plan.banks):
        ends = np.searchsorted(minute[bank == side], [start, start + length])
        columns = {
            "start": FIRST_DAY + pd.to_timedelta(start, "min"),
            "minutes": length,
            "count": ends[1] - ends[0],
            "device": f"bank {side + 1}" * (plan.banks > 1),
        }
        frames.append(pd.DataFrame(columns))
    return CounterTables(periods=pd.concat(frames), simulated=True), len(minute)

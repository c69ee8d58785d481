"""A simulated river, and every fish that swims in it. Times are in days from the first."""

from dataclasses import dataclass
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from weirwatch_server.simulate.season_plan import SeasonPlan

Array = NDArray[Any]
CHINOOK, COHO, STEELHEAD, DEBRIS = range(4)
NAMES: Final = np.array(["chinook", "coho", "steelhead", "not_fish", "unidentified"], object)
_LENGTHS: Final = np.array([80.0, 64.0, 60.0, 45.0])


def _shifted(usual: float, by: Array) -> Array:
    """A chance, with its odds multiplied."""
    return np.asarray(usual * by / (1 - usual + usual * by))


def _wander(days: int, memory: float, spread: float, rng: np.random.Generator) -> Array:
    steps = rng.normal(0, spread * np.sqrt(1 - memory**2), days + 30)
    return np.convolve(steps, memory ** np.arange(30), "valid")[:days]


@dataclass(frozen=True)
class River:
    flow: Array
    turbidity: Array
    temperature: Array
    missed: Array  # the chance, on each day
    around: Array


def make_river(plan: SeasonPlan, rng: np.random.Generator) -> River:
    rain = rng.exponential(1.3, plan.days) * (rng.random(plan.days) < 0.06)
    flood = np.convolve(rain, 0.7 ** np.arange(25))[: plan.days]
    flow = 400 * (1 + flood) * np.exp(_wander(plan.days, 0.9, 0.12, rng))
    turbidity = 4 * (flow / 400) ** 1.4 * np.exp(_wander(plan.days, 0.6, 0.25, rng))
    temperature = np.linspace(17, 8, plan.days) + _wander(plan.days, 0.8, 0.7, rng)
    follows = int(plan.changes.with_conditions)
    missed = _shifted(plan.missed, (turbidity / 4) ** (0.8 * follows))
    return River(
        flow, turbidity, temperature, missed, _shifted(plan.bypass, (flow / 400) ** follows)
    )


def run_shares(river: River, peak: float, rng: np.random.Generator) -> Array:
    """Each day's share of a run that comes in pulses, and moves on rising water."""
    days = len(river.flow)
    place = (np.arange(days) / days - rng.normal(peak, 0.04)) / rng.uniform(0.13, 0.18)
    pulses = _wander(days, 0.65, 0.45, rng) + rng.normal(0, 0.2, days)
    weight = np.exp(pulses - place**2 / 2) * (river.flow / 400) ** 0.4
    return np.asarray(weight / weight.sum())


@dataclass(frozen=True)
class Movements:
    """Each time that something passed through the counter's opening, in order."""

    time: Array
    sign: Array
    species: Array
    length: Array
    clipped: Array
    chinook_by_day: Array  # the truth, on the day of each fish's first arrival
    clipped_chinook: int


def _arrivals(shares: Array, count: int, rng: np.random.Generator) -> Array:
    """Most pass in the morning or towards dusk."""
    hour = rng.normal(np.where(rng.random(count) < 0.55, 8.0, 17.0), 2.5) % 24
    hour = np.where(rng.random(count) < 0.25, rng.uniform(0, 24, count), hour)
    return np.asarray(rng.choice(len(shares), count, p=shares) + hour / 24)


def make_movements(plan: SeasonPlan, river: River, rng: np.random.Generator) -> Movements:
    others = rng.poisson(plan.fish * plan.other_fish * np.array([0.6, 0.4]))
    counts = [plan.fish, *others, rng.poisson(plan.fish * plan.debris)]
    shares = [run_shares(river, peak, rng) for peak in (0.45, 0.62, 0.8)]
    shares.append(river.flow / river.flow.sum())
    first = np.concatenate([_arrivals(s, n, rng) for s, n in zip(shares, counts, strict=True)])
    species = np.repeat(np.arange(4), counts)
    grilse = (species == CHINOOK) & (rng.random(len(first)) < 0.12)
    length = rng.normal(np.where(grilse, 55, _LENGTHS[species]), 8).clip(20)
    clipped = rng.random(len(first)) < 0.15 + 0.2 * first / plan.days
    fish = species != DEBRIS
    who = np.flatnonzero(~fish | (rng.random(len(first)) >= river.around[first.astype(int)]))
    time, moves = first[who], []
    while len(who):
        moves.append((who, time, np.ones(len(who), int)))
        luck = np.where(fish[who], rng.random(len(who)), 1)
        back = time + rng.exponential(0.02, len(who))
        through = luck < plan.descents
        moves.append((who[through], back[through], -np.ones(through.sum(), int)))
        again = luck < plan.descents + plan.fallback
        who, time = who[again], back[again] + rng.exponential(0.04, again.sum())
    who, time, sign = (np.concatenate(column) for column in zip(*moves, strict=True))
    order = np.argsort(time)
    who, ours = who[order], species == CHINOOK
    return Movements(
        time=time[order].clip(0, plan.days - 1e-3),
        sign=sign[order],
        species=species[who],
        length=length[who],
        clipped=clipped[who],
        chinook_by_day=np.bincount(first[ours].astype(int), minlength=plan.days),
        clipped_chinook=int(clipped[ours].sum()),
    )

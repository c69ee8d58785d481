"""A whole simulated season at a counter: its tables, and the truth behind them."""

from dataclasses import dataclass, replace
from typing import Final

import numpy as np
import pandas as pd

from weirwatch_server.simulate.season_changes import (
    Changes,
    bunched,
    check_days,
    course,
    daily_misses,
)
from weirwatch_server.simulate.season_desk import classify, read_clips
from weirwatch_server.simulate.season_plan import SeasonPlan
from weirwatch_server.simulate.season_river import (
    DEBRIS,
    NAMES,
    Array,
    Movements,
    River,
    make_movements,
    make_river,
    run_shares,
)

__all__ = ["Changes", "SeasonPlan", "SimulatedSeason", "simulate_season"]

_DEVICES: Final = {
    "one": ["vaki"],
    "parallel": ["ladder-1", "ladder-2"],
    "paired": ["vaki", "camera"],
}
_CLOCK_LAG: Final = 7 / 86_400  # of the second of two paired devices


@dataclass(frozen=True)
class SimulatedSeason:
    tables: dict[str, pd.DataFrame]  # for CounterTables(**tables, simulated=True)
    truth: int
    truth_by_day: Array
    truth_clipped: int


def _stamps(plan: SeasonPlan, days: Array) -> Array:
    seconds = np.round(days * 86_400.0).astype("timedelta64[s]")
    return np.asarray(np.datetime64(plan.start, "us") + seconds)


def _outages(plan: SeasonPlan, river: River, rng: np.random.Generator) -> Array:
    """Starts and ends. Devices fail more often in floods."""
    day = rng.choice(plan.days, plan.outages, p=river.flow / river.flow.sum())
    start = day + rng.random(plan.outages)
    length = np.exp(rng.uniform(np.log(0.2), np.log(5), plan.outages))
    return np.column_stack([start, np.minimum(start + length, plan.days)])


def _record(
    plan: SeasonPlan, river: River, moves: Movements, present: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The movements that one device has on film, and the movement that set off each one's clip."""
    real = moves.species != DEBRIS
    missed = river.missed[moves.time.astype(int)] + plan.changes.descents_missed * (moves.sign < 0)
    noticed = ~real | (rng.random(len(real)) >= missed)
    fish = np.flatnonzero(present & noticed)
    hidden = np.zeros(len(fish), bool)
    if plan.devices != "paired":
        before, after = fish[:-1], fish[1:]
        alike = real[before] & real[after] & (moves.sign[before] == moves.sign[after])
        close = moves.time[after] - moves.time[before] < 0.1
        hidden[1:] = alike & close & (rng.random(len(after)) < plan.hidden)
    return fish, fish[~hidden][np.cumsum(~hidden) - 1]


def _trials(
    plan: SeasonPlan, river: River, debris_each: float, rng: np.random.Generator
) -> dict[str, Array]:
    """Staged releases, which are no part of the run."""
    changes = plan.changes
    counts = [plan.trials, changes.descent_trials, changes.last_year_trials]
    down, last_year = np.repeat(np.arange(3), counts) == np.array([[1], [2]])
    day = check_days(plan.days, plan.trials, changes.early_trials, rng)
    day = np.r_[day, rng.integers(plan.days, size=sum(counts[1:]))]
    true = rng.integers(20, 60, len(day))
    missed = np.where(last_year, changes.last_year_missed, river.missed[day])
    found = rng.binomial(true, 1 - missed - changes.descents_missed * down)
    if plan.trial_basis == "raw":
        found = rng.binomial(found, 1 - plan.hidden) + rng.poisson(true * debris_each)
    rows = {
        "date": _stamps(plan, day - 366 * last_year),
        "true_count": true,
        "device_count": found,
        "basis": np.full(len(day), plan.trial_basis, object),
    }
    return rows | ({"direction": np.where(down, "down", "up").astype(object)} if down.any() else {})


def _history(plan: SeasonPlan, rng: np.random.Generator) -> dict[str, Array]:
    dates, counts = [], []
    for back in range(plan.earlier_years, 0, -1):
        shares = run_shares(make_river(plan, rng), 0.45, rng)
        counts.append(rng.poisson(shares * plan.fish * rng.lognormal(0, 0.35)))
        dates.append(_stamps(plan, np.arange(plan.days) - round(back * 365.25)))
    return {"date": np.concatenate(dates), "count": np.concatenate(counts)}


def _joined(parts: list[dict[str, Array]]) -> pd.DataFrame:
    """Text is kept as plain objects, which is much quicker to build."""
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return pd.DataFrame({n: pd.Series(v, dtype=v.dtype) for n, v in columns.items()}, copy=False)


def simulate_season(plan: SeasonPlan | None = None, seed: int = 0) -> SimulatedSeason:
    """Parallel and paired devices come with no devices table, as many programmes keep none."""
    plan, rng = plan or SeasonPlan(), np.random.default_rng(seed)
    # The changes have a stream of their own, so that a seed gives the same run with or without.
    changes, apart = plan.changes, np.random.default_rng([seed, 1])
    river = make_river(plan, rng)
    worn, tired = (course(changes.shape, plan.days, apart) for _ in range(2))
    river = replace(river, around=river.around + changes.worn_bypass * worn)
    moves = make_movements(plan, river, rng)
    names = _DEVICES[plan.devices]
    real = moves.species != DEBRIS
    crowd = np.bincount(moves.time.astype(int), real, plan.days).astype(float)
    river = replace(river, missed=daily_misses(changes, river.missed, crowd, river.flow, apart))
    reader_error = plan.reader_error + changes.reader_drift * tired
    side = (rng.random(len(real)) < 0.35) * (len(names) > 1)
    debris_each = np.sum(~real) / max(np.sum(real & (moves.sign > 0)), 1)
    parts: dict[str, list[dict[str, Array]]] = {
        name: [] for name in ("passages", "reviews", "outages", "trials")
    }
    for number, name in enumerate(names):
        dark = _outages(plan, river, rng)
        present = (side == number) | (real & (plan.devices == "paired"))
        for start, end in dark:
            present &= (moves.time < start) | (moves.time >= end)
        fish, trigger = _record(plan, river, moves, present, rng)
        own, clip = np.unique(trigger, return_inverse=True)
        time = moves.time[own]
        if number and plan.devices == "paired":
            time = time + _CLOCK_LAG * rng.normal(1, 0.1, len(own))
        later = (time > plan.days * 0.45) & plan.new_classifier
        guess, confidence = classify(moves.species[own], later, rng)
        share = plan.read_share * bunched(time / plan.days, changes.early_readings)
        chance = np.where(confidence < plan.flagged_below, 1, share.clip(0, 1))
        ids = np.array([f"{name}-{n}" for n in range(len(own))], object)
        parts["passages"].append(
            {
                "id": ids,
                "time": _stamps(plan, time),
                "direction": np.array(["down", "up"], object)[(moves.sign[own] > 0) * 1],
                "species": NAMES[guess],
                "confidence": confidence,
                "model": np.array(["first", "second"], object)[later * 1],
                "length_cm": (moves.length[own] + rng.normal(0, 3, len(own))).clip(10).round(),
                "review_chance": chance,
            }
        )
        rows = read_clips(plan, moves, fish, clip, chance, reader_error, rng)
        parts["reviews"].append(rows | {"passage_id": ids[rows["passage_id"]]})
        parts["outages"].append(
            {"start": _stamps(plan, dark[:, 0]), "end": _stamps(plan, dark[:, 1])}
        )
        parts["trials"].append(_trials(plan, river, debris_each, rng))
        for table in ("passages", "outages", "trials"):
            last = parts[table][-1]
            last["device"] = np.full(len(next(iter(last.values()))), name, object)

    day = check_days(plan.days, plan.watches, changes.early_watches, rng)
    watched = rng.integers(20, 60, plan.watches)
    around = rng.binomial(watched, river.around[day])
    parts["bypass"] = [{"date": _stamps(plan, day), "through": watched - around, "around": around}]
    if plan.tagged:
        repeats = rng.binomial(plan.tagged, plan.fallback, 1)
        parts["fallback"] = [{"ascents": np.array([plan.tagged]), "repeats": repeats}]
    parts["conditions"] = [
        {
            "date": _stamps(plan, np.arange(plan.days)),
            "flow_cfs": river.flow.round(),
            "turbidity_ntu": river.turbidity.round(2),
            "temperature_c": river.temperature.round(1),
        }
    ]
    if plan.earlier_years:
        parts["history"] = [_history(plan, rng)]
    tables = {name: frame for name, rows in parts.items() if len(frame := _joined(rows))}
    return SimulatedSeason(tables, plan.fish, moves.chinook_by_day, moves.clipped_chinook)

"""A simulated season at a screw trap, whose true passage is known."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
from scipy import signal, special

from weirwatch.tables import csv_bytes
from weirwatch_server.estimate.replicates import Floats
from weirwatch_server.estimate.trap import Sample, TrapSeason, Trial
from weirwatch_server.estimate.trap.season import Group
from weirwatch_server.simulate.season_changes import bunched

_STAGES = ("fry", "parr", "smolt")


@dataclass(frozen=True)
class TrapPlan:
    fish: float = 500_000
    first_day: dt.date = dt.date(2025, 1, 1)
    days: int = 150
    efficiency: float = 0.03  # at the usual flow
    flow_slope: float = -0.7  # of its logit, on log flow
    nightly_sd: float = 0.3  # of its logit
    pulses: float = 0.6  # the SD of log passage about the run's curve
    trials: int = 20
    released: tuple[int, int] = (200, 1500)
    unfished: float = 0.1  # share of days
    longest_gap: int = 4
    reduced: float = 0.0  # share of days with a half cone, and again of days cut short
    pulled_in_floods: bool = False
    moved: float = (
        1.0  # what efficiency is multiplied by from the run's peak on, as by a new channel
    )
    early_trials: float = 0.0  # the share of trials that is bunched in the first third
    earlier_trials: int = 0  # in each of three earlier years, at another efficiency
    earlier_efficiency: float = 0.06


def _wander(days: int, memory: float, rng: np.random.Generator) -> Floats:
    shocks = rng.standard_normal(days + 50) * np.sqrt(1 - memory**2)
    return np.asarray(signal.lfilter([1], [1, -memory], shocks)[50:])


def simulate_trap(
    plan: TrapPlan, rng: np.random.Generator, curve: Floats | None = None
) -> tuple[TrapSeason, int]:
    """The records, and the fish that passed. `curve` gives the run's shape by day."""
    days, size = np.arange(plan.days), plan.days
    dates = [plan.first_day + dt.timedelta(days=day) for day in range(size)]
    log_flow = 0.5 * _wander(size, 0.9, rng)
    if curve is None:
        fry, smolts = (np.exp(-0.5 * ((days / size - at) / 0.11) ** 2) for at in (0.3, 0.7))
        curve = fry + 0.3 * smolts
    expected = curve * np.exp(plan.pulses * _wander(size, 0.6, rng) + 0.5 * log_flow)
    passed = rng.poisson(plan.fish * expected / expected.sum())
    logit = special.logit(plan.efficiency) + plan.flow_slope * log_flow
    rate = special.expit(logit + plan.nightly_sd * rng.standard_normal(size))
    rate *= np.where(days > 0.35 * size, plan.moved, 1)

    fished = np.ones(size, dtype=bool)
    if plan.pulled_in_floods:
        fished = log_flow <= np.quantile(log_flow, 1 - plan.unfished)
    while 1 - fished.mean() < plan.unfished - 1e-9:
        start = rng.integers(1, size - 1)
        fished[start : start + rng.integers(1, plan.longest_gap + 1)] = False
    fished[[0, -1]] = True
    cone = np.where(rng.random(size) < plan.reduced, 0.5, 1.0)
    fraction = np.where(rng.random(size) < plan.reduced, rng.uniform(0.3, 0.8, size), 1.0)
    caught = rng.binomial(passed, rate * cone * fraction)
    stages = special.softmax(-(((days[:, None] / size - (0.25, 0.55, 0.75)) / 0.15) ** 2), axis=1)
    samples = [
        Sample.of_day(
            dates[day],
            {
                Group("fall", stage): int(count)
                for stage, count in zip(
                    _STAGES, rng.multinomial(caught[day], stages[day]), strict=True
                )
            },
            cone=float(cone[day]),
            fraction=float(fraction[day]),
        )
        for day in days[fished]
    ]
    flows = np.round(1000 * np.exp(log_flow))
    trials = []
    # Marked fish meet the trap on the night that ends with the next day's visit.
    open_days = days[1:][fished[1:]]
    weight = bunched(open_days / size, plan.early_trials)
    odds = weight / weight.sum() if plan.early_trials else None
    for day in np.sort(rng.choice(open_days, plan.trials, replace=False, p=odds)):
        released = int(rng.integers(*plan.released))
        recaptured = int(rng.binomial(released, rate[day] * cone[day]))
        trials.append(Trial(dates[day - 1], released, recaptured, {"flow": float(flows[day])}))
    for back in np.repeat([1, 2, 3], plan.earlier_trials).tolist():
        day, released = int(rng.integers(size)), int(rng.integers(*plan.released))
        then = special.logit(plan.earlier_efficiency) + plan.flow_slope * log_flow[day]
        recaptured = int(rng.binomial(released, special.expit(rng.normal(then, plan.nightly_sd))))
        when = dates[day] - dt.timedelta(days=365 * back)
        trials.append(Trial(when, released, recaptured, {"flow": float(flows[day])}))
    conditions = {"flow": dict(zip(dates, flows.tolist(), strict=True))}
    return TrapSeason(samples, trials, conditions), int(passed.sum())


def trap_tables(season: TrapSeason) -> dict[str, bytes]:
    """A simulated season as the simple tables `catch` and `releases`."""
    flows = season.conditions["flow"]
    catch = [
        (day, *group, count, sample.cone, round(sample.fraction, 4), flows[day])
        for sample in season.samples
        for day in [sample.end.date()]
        for group, count in sample.catch.items()
    ]
    releases = [(t.date, t.released, t.recaptured, t.covariates["flow"]) for t in season.trials]
    header = ("date", "run", "life_stage", "count", "cone", "effort", "flow_cfs")
    return {
        "catch": csv_bytes(header, catch),
        "releases": csv_bytes(("date", "released", "recaptured", "flow_cfs"), releases),
    }

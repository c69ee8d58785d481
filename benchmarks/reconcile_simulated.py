"""Reconciles simulated rivers, each estimated in full by the counter and the carcass survey.

python -m benchmarks.reconcile_simulated [SEASONS] [SEED]
"""

import sys
from dataclasses import replace
from datetime import timedelta

import numpy as np

from weirwatch.json_values import plain
from weirwatch_server.estimate.carcass import CarcassSettings, estimate_carcasses
from weirwatch_server.estimate.counter import CounterSettings, CounterTables, estimate_counter
from weirwatch_server.estimate.reconcile import ReconcileSettings, Sources, reconcile
from weirwatch_server.estimate.reconcile.sources import Amount
from weirwatch_server.imports.reconcile.saved import passage_from
from weirwatch_server.simulate.carcasses import simulate_survey
from weirwatch_server.simulate.season import SeasonPlan, simulate_season

PLAN = SeasonPlan(fish=2000, days=70, outages=5, trials=12, watches=8, tagged=80)
LAG_DAYS, WEEKS, HARVEST = 18, 19, 0.08
SURVEYS = {"strong": 0.4, "weak": 0.2}  # the chance of finding a carcass


def river(plan, seed):
    """For each survey: the reconciliation, and the truth."""
    rng = np.random.default_rng([seed, 1])
    season = simulate_season(plan, seed)
    tables = {name: t for name, t in season.tables.items() if name != "bypass" or plan.watches}
    counted = estimate_counter(CounterTables(**tables), CounterSettings(seed=seed, replicates=400))
    counter = passage_from("counter", plain(counted), "counter")
    by_day = np.maximum(season.truth_by_day, 0)
    passed = rng.choice(len(by_day), season.truth, p=by_day / by_day.sum())
    spawners = passed[rng.random(len(passed)) > HARVEST]
    kept = len(passed) - len(spawners)
    harvest = Amount(max(0.0, rng.normal(kept, 0.2 * kept)), 0.2 * kept)
    died = spawners + rng.gamma(9, LAG_DAYS / 9, len(spawners))
    deaths = np.bincount(np.minimum(died // 7 + 1, WEEKS - 2).astype(int), minlength=WEEKS)
    dates = [plan.start + timedelta(weeks=week) for week in range(WEEKS)]
    for name, capture in SURVEYS.items():
        survey = simulate_survey(deaths.tolist(), rng, capture=capture, survival=0.7)
        dead = estimate_carcasses(
            replace(survey, dates=dates),
            CarcassSettings(model="constant", bootstrap=200, seed=seed),
        )
        sources = Sources(counter=counter, carcasses=[dead], harvest=[harvest])
        yield name, reconcile(sources, ReconcileSettings(seed=seed)), len(spawners), by_day


def rmse(estimates, truths):
    return f"{np.sqrt(np.mean((np.array(estimates) / truths - 1) ** 2)):.2%}"


def source(result, name):
    return next(one.estimate for one in result.sources if one.name == name)


def share(answers):
    return f"{np.mean(list(answers)):.1%}"


def sound_rows(runs):
    agreed = [(result, truth) for result, truth, _ in runs if result.agree]
    truths, every = np.array([truth for _, truth in agreed]), np.array([run[1] for run in runs])
    yield "Flagged as disagreeing (stated: 5%)", share(not run[0].agree for run in runs)
    yield "Reconciled: RMSE", rmse([result.estimate for result, _ in agreed], truths)
    for name, label in (("counter_spawners", "Counter"), ("carcasses", "Carcasses")):
        yield f"{label}: RMSE, same seasons", rmse([source(r, name) for r, _ in agreed], truths)
        yield f"{label}: RMSE, all seasons", rmse([source(run[0], name) for run in runs], every)
    yield "Reconciled: bias", f"{np.mean([r.estimate / truth - 1 for r, truth in agreed]):+.2%}"
    yield "Reconciled: 90% interval covers", share(r.low <= truth <= r.high for r, truth in agreed)
    for name in ("counter", "estimate"):
        errors = [
            getattr(day, name) - by_day[at]
            for result, _, by_day in runs
            for day in result.days
            if 0 <= (at := (day.date - PLAN.start).days) < len(by_day)
        ]
        label = "counter" if name == "counter" else "reconciled"
        yield f"Daily RMSE in fish, {label}", f"{np.sqrt(np.mean(np.square(errors))):.2f}"
    lags = [run[0].lag_days for run in runs]
    yield f"Lag, mean (truth: {LAG_DAYS} days)", f"{np.mean([lag.estimate for lag in lags]):.1f}"
    yield "Lag: 90% interval covers", share(lag.low <= LAG_DAYS <= lag.high for lag in lags)
    yield "Some period flagged", share(any(p.too_many for p in run[0].periods) for run in runs)


def bypass_rows(runs):
    flagged = [run[0].comparison for run in runs if not run[0].agree]
    yield "25% bypass: flagged", share(not run[0].agree for run in runs)
    yield "of those, bypass named first", share("Bypass" in c.explanations[0] for c in flagged)


def main(seasons: int = 600, seed: int = 1) -> None:
    leaky = replace(PLAN, bypass=0.25, watches=0)
    columns = {name: [] for name in SURVEYS}
    for plan, count, rows in ((PLAN, seasons, sound_rows), (leaky, seasons // 4, bypass_rows)):
        runs = {name: [] for name in SURVEYS}
        for number in range(count):
            for name, *run in river(plan, seed * 100_000 + number):
                runs[name].append(run)
        for name in SURVEYS:
            columns[name] += rows(runs[name])
    heads = " | ".join(f"Crews find {chance:.0%} a week" for chance in SURVEYS.values())
    print(f"| | {heads} |\n|---|--:|--:|")
    for cells in zip(*columns.values(), strict=True):
        print(f"| {cells[0][0]} | {' | '.join(value for _, value in cells)} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

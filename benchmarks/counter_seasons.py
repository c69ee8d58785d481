"""Bias and coverage of the counter estimate on simulated seasons.

python -m benchmarks.counter_seasons together|alone|other [--seasons N] [--only WORD]
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from benchmarks.counter_scores import Scores
from weirwatch.errors import NotEstimableError
from weirwatch_server.estimate.counter import CounterSettings, CounterTables, estimate_counter
from weirwatch_server.simulate.season import SeasonPlan, simulate_season

Tables = dict[str, pd.DataFrame]
REPLICATES = 500
PLAN_SEASONS = 200  # enough to show how far the published procedure is off


@dataclass(frozen=True)
class Case:
    name: str
    plan: SeasonPlan
    kept: Callable[[Tables], Tables] = dict  # what the programme wrote down
    clipped: bool = False  # score the split of clipped fish, and not the total


def without(*columns: str) -> Callable[[Tables], Tables]:
    """The tables, less the columns and the tables of these names."""
    return lambda tables: {
        name: table.drop(columns=list(columns), errors="ignore") if name == "passages" else table
        for name, table in tables.items()
        if name not in columns
    }


def as_daily(tables: Tables) -> Tables:
    """Net counts by day, with the share of each day that was outside an outage."""
    passages, dates = tables["passages"], tables["conditions"]["date"]
    net = (passages["direction"] == "up") * 2 - 1
    count = net.groupby(passages["time"].dt.normalize()).sum().reindex(dates, fill_value=0)
    moments = dates.to_numpy()[:, None] + np.arange(5, 1440, 10).astype("timedelta64[m]")
    dark = np.zeros(moments.shape, bool)
    for start, end in tables["outages"][["start", "end"]].to_numpy():
        dark |= (moments >= start) & (moments < end)
    daily = {"date": dates, "count": count.to_numpy(), "operating_fraction": 1 - dark.mean(axis=1)}
    return {"daily": pd.DataFrame(daily), "conditions": tables["conditions"]}


def as_tower(tables: Tables) -> Tables:
    """Net counts by day, of the first ten minutes of each hour."""
    passages = tables["passages"]
    seen = passages[passages["time"].dt.minute < 10]
    outages = pd.DataFrame(columns=["start", "end"])
    sampled = as_daily(tables | {"passages": seen, "outages": outages})
    return sampled | {"daily": sampled["daily"].assign(operating_fraction=1 / 6)}


USUAL = SeasonPlan()
READ = {"read_share": True, "flagged_below": True}
GROUPS = {
    "together": [
        Case("300 fish", SeasonPlan(fish=300)),
        Case("10,000 fish", SeasonPlan(fish=10_000)),
    ],
    "alone": [
        Case("double: descents", USUAL.only(descents=True)),
        Case("double: fallback", USUAL.only(fallback=True, tagged=True)),
        Case("false", USUAL.only(debris=True, **READ)),
        Case("mixed", USUAL.only(other_fish=True, unidentified=True, **READ)),
        Case("observer", USUAL.only(reader_error=True, second_share=0.1, read_share=1)),
        Case("missed: extra in a clip", USUAL.only(hidden=True, **READ)),
        Case("missed: undetected", USUAL.only(missed=True, trials=True)),
        Case("missed: outages", USUAL.only(outages=True)),
        Case("bypassed", USUAL.only(bypass=True, watches=True)),
    ],
    "other": [
        Case("raw trials", SeasonPlan(trial_basis="raw")),
        Case(
            "raw trials, no readings",
            USUAL.only(missed=True, debris=True, trials=True, trial_basis="raw"),
        ),
        Case("no review_chance", USUAL, without("review_chance")),
        Case(
            "no classifier",
            SeasonPlan(flagged_below=0),
            without("species", "confidence", "model", "length_cm"),
        ),
        Case("classifier changed, unsaid", USUAL, without("model")),
        Case("Chinook a quarter of the fish", SeasonPlan(fish=1000, other_fish=3)),
        Case("a fifth of fish share a clip", SeasonPlan(hidden=0.2)),
        Case("a quarter missed", SeasonPlan(missed=0.25)),
        Case("parallel ladders", SeasonPlan(devices="parallel")),
        Case("paired devices", SeasonPlan(devices="paired", trials=0)),
        Case("daily counts with outages", USUAL.only(outages=8, descents=True), as_daily),
        Case("ten minutes of each hour", USUAL.only(descents=True), as_tower),
        Case("thin evidence", SeasonPlan(fish=1000, trials=3, watches=2, tagged=20)),
        Case("clipped fish only", USUAL, clipped=True),
    ],
}


def run(case: Case, seeds: range, *, with_plan: bool) -> str:
    ledger, plan, raw = Scores(), Scores(), []
    for seed in seeds:
        season = simulate_season(case.plan, seed)
        tables = CounterTables(**case.kept(season.tables), simulated=True)  # type: ignore[arg-type]
        settings = CounterSettings(seed=seed, replicates=REPLICATES)
        try:
            result = estimate_counter(tables, settings)
            if case.clipped:
                ledger.add(result.splits["adipose"]["clipped"], season.truth_clipped)
            else:
                ledger.add(result, season.truth)
            raw.append(result.ledger.raw / season.truth - 1)
            if with_plan and len(plan.rows) < PLAN_SEASONS:
                by_plan = replace(settings, method="plan", replicates=200)
                plan.add(estimate_counter(tables, by_plan), season.truth)
        except NotEstimableError:
            ledger.refused += 1
    rows = f"| {case.name} | ledger | {ledger} | {np.mean(raw):+.1%} |"
    return rows + f"\n| | plan | {plan} | |" if with_plan else rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("group", choices=GROUPS)
    parser.add_argument("--seasons", type=int)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the cases whose name holds this")
    parser.add_argument("--no-plan", action="store_true")
    given = parser.parse_args()
    seasons = given.seasons or {"together": 2000, "alone": 500, "other": 100}[given.group]
    seeds = range(given.first_seed, given.first_seed + seasons)
    print(f"{seasons:,} simulated seasons each, with {REPLICATES} replicates")
    print("| case | method | bias | RMSE | 90% interval covers | width | raw count's bias |")
    for case in GROUPS[given.group]:
        if given.only in case.name:
            with_plan = given.group != "other" and not given.no_plan
            print(run(case, seeds, with_plan=with_plan), flush=True)
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()

"""Whether the chances of meeting a goal come true, on Alaskan rivers, from earlier years alone.

python -m benchmarks.goal_calibration [--rivers tuned|aside|all]
"""

import argparse
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.counter_alaska import Year, alaska
from weirwatch_server.estimate.counter import CounterSettings, CounterTables, estimate_counter
from weirwatch_server.estimate.counter.goal import Goal, forecast_chance
from weirwatch_server.management.wording import likelihood

CUTS = (0.25, 0.5, 0.75)
FLOORS = (10, 25, 50, 75, 90)  # percentiles of the earlier years' totals
RANGES = ((20, 60), (15, 85))
IN_BROWSER = "Redoubt Lake Sockeye"


def chances(year: Year) -> Iterator[dict[str, object]]:
    """A goal that the count has already settled says nothing of the forecast, and is left out."""
    totals, truth = year.earlier.sum(axis=1), year.counts.sum()
    # The biologist does not know when this year's weir will come out.
    last = int(np.flatnonzero(year.earlier.sum(axis=0)).max())
    goals = [Goal(round(np.percentile(totals, p))) for p in FLOORS]
    goals += [Goal(*map(round, np.percentile(totals, ends))) for ends in RANGES]
    for cut in CUTS:
        if not year.first <= (day := year.usual_day(cut)) < year.last:
            continue
        tables = CounterTables(daily=year.daily(until=day), history=year.history)
        result = estimate_counter(tables, CounterSettings(end=year.date(last)))
        for goal in goals:
            if result.estimate >= (goal.high or goal.low):
                continue
            chance = forecast_chance(result.forecast, goal) if result.forecast else None
            top = goal.high or np.inf
            yield {
                "run": year.run,
                "season": f"{year.run} {year.year}",
                "cut": cut,
                "kind": "range" if goal.high else "floor",
                "chance": chance.within if chance else np.nan,
                "met": goal.low <= truth <= top,
                "usual": np.mean((totals >= goal.low) & (totals <= top)),
            }


def _limits(rows: pd.DataFrame) -> str:
    """Of the share met, by resampling whole seasons: one season's goals stand or fall together."""
    by_season = rows.groupby("season")["met"].agg(["sum", "count"]).to_numpy()
    drawn = by_season[
        np.random.default_rng(0).integers(len(by_season), size=(2000, len(by_season)))
    ]
    low, high = np.percentile(drawn[..., 0].sum(axis=1) / drawn[..., 1].sum(axis=1), [5, 95])
    return f"{low:.0%} to {high:.0%}"


def calibration(title: str, rows: pd.DataFrame) -> None:
    print(f"\n{title}: {rows['season'].nunique()} seasons\n")
    print("| The page says | Goals | Mean chance given | Met | 90% limits of that |")
    print("|---|---|---|---|---|")
    rows = rows.sort_values("chance")
    for words, own in rows.groupby(rows["chance"].map(likelihood), sort=False):
        shares = f"{own['chance'].mean():.0%} | {own['met'].mean():.0%}"
        print(f"| {words} | {len(own)} | {shares} | {_limits(own)} |")


def scores(rows: pd.DataFrame) -> None:
    print("\n| Cut off on the usual | Goal | Goals | Brier score | Of earlier years' share met |")
    print("|---|---|---|---|---|")
    for cut, kind in product(CUTS, ("floor", "range")):
        own = rows[(rows["cut"] == cut) & (rows["kind"] == kind)]
        ours, usual = (((own[name] - own["met"]) ** 2).mean() for name in ("chance", "usual"))
        print(f"| {cut:.0%} day | {kind} | {len(own)} | {ours:.3f} | {usual:.3f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rivers", choices=("tuned", "aside", "all"), default="all")
    rows = pd.DataFrame([row for y in alaska(parser.parse_args().rivers) for row in chances(y)])
    print(f"{rows['chance'].isna().sum()} of {len(rows)} goals had no forecast.")
    rows = rows.dropna()
    middle = rows[rows["cut"] == 0.5]
    calibration("Floors, at mid-run", middle[middle["kind"] == "floor"])
    calibration("Ranges, at mid-run", middle[middle["kind"] == "range"])
    calibration("All goals, at all three days", rows)
    if len(own := rows[rows["run"] == IN_BROWSER]):
        calibration(f"{IN_BROWSER}: all goals, at all three days", own)
    scores(rows)


if __name__ == "__main__":
    main()

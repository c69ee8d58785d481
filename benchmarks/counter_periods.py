"""Sampled periods: on simulated schools, on a counter that timed every fish, and on a real tower.

python -m benchmarks.counter_periods simulated|credit|salcha [--seasons N]
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import real_data
from benchmarks.counter_scores import Scores
from weirwatch_server.estimate.counter import CounterSettings, CounterTables, estimate_counter
from weirwatch_server.imports.counter import read_counter
from weirwatch_server.simulate.tower import TowerPlan, simulate_tower

PLANS = {
    "10 minutes an hour, schools of 12": TowerPlan(),
    "20 minutes, 1,500 fish in twos": TowerPlan(fish=1500, school=2, minutes=20),
    "schools of 200": TowerPlan(fish=100_000, school=200),
    "schools that take a quarter of an hour": TowerPlan(school=40, school_minutes=5),
    "fish that run at night": TowerPlan(night=20),
    "a fifth of shifts missed": TowerPlan(minutes=20, shifts_missed=0.2),
    "busy hours counted less": TowerPlan(minutes=30, busy_minutes=5),
    "every second hour, at random minutes": TowerPlan(every_hours=2, random_start=True),
    "two banks": TowerPlan(banks=2),
    "06:00 to 22:00 only, few fish at night": TowerPlan(hours=(6, 22), night=0.1),
    "06:00 to 22:00 only, more fish at night": TowerPlan(hours=(6, 22), night=3),
}


def simulated(seasons: int) -> None:
    print("| case | bias | RMSE | interval covers | width |")
    for name, plan in PLANS.items():
        scores = Scores()
        for seed in range(1000, 1000 + seasons):
            tables, truth = simulate_tower(plan, seed)
            scores.add(estimate_counter(tables, CounterSettings(seed=seed, replicates=500)), truth)
        print(f"| {name} | {scores} |", flush=True)


def credit() -> None:
    """The export has every fish's time, so each ten minutes of the hour can be the sample."""
    passages = read_counter(real_data() / "vaki" / "credit_river_export.csv").passages
    net = pd.Series(np.where(passages["direction"] == "up", 1, -1), passages["time"].to_numpy())
    days = net.index.min().normalize(), net.index.max().normalize() + pd.Timedelta(days=1)
    tens = net.resample("10min").sum()
    tens = tens.reindex(pd.date_range(*days, freq="10min", inclusive="left"), fill_value=0)
    print("| total of | bias | RMSE | interval covers | width |")
    for name, length in (("two days", 2), ("a week", 7), ("the season", 1000)):
        scores = Scores()
        for _, own in tens.groupby(np.arange(len(tens)) // (144 * length)):
            for sample in (own[turn::6] for turn in range(6) if own.sum() >= 30):
                periods = pd.DataFrame({"start": sample.index, "minutes": 10, "count": sample})
                scores.add(estimate_counter(CounterTables(periods=periods)), own.sum())
        print(f"| {name}, {len(scores.rows)} samples | {scores} |")


def salcha_tables(folder: Path) -> CounterTables:
    """The 2025 sheet of shifts by periods, and the earlier years' daily estimates."""
    sheet = pd.read_csv(folder / "programmes" / "salcha_2025_tower.csv")
    shift = pd.to_datetime("2025-" + sheet["Day"], format="%Y-%d-%b").to_numpy()
    hours = (sheet["Shift"].to_numpy()[:, None] - 1) * 8 + np.arange(8)
    start = (shift[:, None] + hours.astype("timedelta64[h]")).ravel()
    counts = sheet.iloc[:, 2:].to_numpy(float).ravel()
    wide = pd.read_csv(folder / "programmes" / "salcha_earlier_years.csv", skiprows=2, dtype=str)
    wide = wide[wide.iloc[:, 0].str.fullmatch(r"\d+-\w{3}", na=False)]
    history = [
        pd.DataFrame(
            {
                "date": pd.to_datetime(f"{year}-" + wide.iloc[:, 0], format="%Y-%d-%b"),
                "count": pd.to_numeric(wide[year].str.replace(",", ""), errors="coerce"),
            }
        )
        for year in wide.columns[1::2]
    ]
    periods = pd.DataFrame({"start": start, "minutes": 20, "count": counts})
    return CounterTables(periods=periods, history=pd.concat(history))


def salcha() -> None:
    tables = salcha_tables(real_data())
    print("| evidence | counted | expanded to the hour | estimate | standard error | interval |")
    for name, own in (("the tower", tables.replace(history=pd.DataFrame())), ("+ history", tables)):
        result = estimate_counter(own)
        print(
            f"| {name} | {result.ledger.raw:,.0f} | "
            f"{result.ledger.raw + (result.parts['unsampled'] or 0):,.0f} | "
            f"{result.estimate:,.0f} | {result.se:,.0f} | {result.low:,.0f} to {result.high:,.0f} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["simulated", "credit", "salcha"])
    parser.add_argument("--seasons", type=int, default=300)
    given = parser.parse_args()
    if given.part == "simulated":
        simulated(given.seasons)
    else:
        {"credit": credit, "salcha": salcha}[given.part]()
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()

"""Gap filling on the Yuba River's daily counts, and every year beside the operator's estimate.

python -m benchmarks.counter_yuba windows|years|runs [--step DAYS]
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from benchmarks.common import real_data
from weirwatch.errors import NotEstimableError
from weirwatch_server.estimate.counter import CounterSettings, CounterTables, estimate_counter
from weirwatch_server.imports.counter import read_counter

COMPLETE_YEARS = (2011, 2012, 2013, 2015)
WINDOW = 7


def year_of(year: int) -> tuple[date, date]:
    return date(year, 3, 1), date(year + 1, 3, 1) - timedelta(days=1)


def hidden_windows(counts: "pd.Series[float]", step: int, *, others: bool) -> Iterator[list[float]]:
    """Truth, estimate, limits, and the mean of three days on either side, for each window."""
    for year in COMPLETE_YEARS:
        first, last = year_of(year)
        own = counts[str(first) : str(last)]
        rest = counts.drop(own.index)[: None if others else 0]
        history = pd.DataFrame({"date": rest.index, "count": rest.to_numpy()})
        for start in pd.date_range(f"{year}-05-11", f"{year}-11-28")[::step]:
            at = (start.date() - first).days
            shown = own.to_numpy(float, copy=True)
            beside = np.r_[shown[at - 3 : at], shown[at + WINDOW : at + WINDOW + 3]].mean() * WINDOW
            truth, shown[at : at + WINDOW] = shown[at : at + WINDOW].sum(), np.nan
            daily = pd.DataFrame({"date": own.index, "count": shown})
            settings = CounterSettings(seed=at, replicates=500)
            result = estimate_counter(CounterTables(daily=daily, history=history), settings)
            filled = np.array([result.estimate, result.low, result.high]) - np.nansum(shown)
            yield [truth, *filled, beside]


def windows(tables: CounterTables, step: int) -> None:
    by_day = tables.daily.groupby("date")
    counts = by_day["count"].sum()
    complete = (counts.index - pd.DateOffset(months=2)).year.isin(COMPLETE_YEARS)  # type: ignore[attr-defined]
    counts = counts[complete | (by_day["operating_fraction"].min() >= 0.9)]
    print("| evidence | windows | error | bias | 90% interval covers | error of neighbours' mean |")
    for name, others in (("with the other years", True), ("the year alone", False)):
        truth, filled, low, high, beside = np.array(
            list(hidden_windows(counts, step, others=others))
        ).T
        under, over = np.mean(high < truth - 1e-6), np.mean(low > truth + 1e-6)
        print(
            f"| {name} | {len(truth)} | {np.abs(filled - truth).sum() / truth.sum():.3f} | "
            f"{filled.sum() / truth.sum() - 1:+.1%} | "
            f"{1 - under - over:.1%} ({under:.1%} low, {over:.1%} high) | "
            f"{np.abs(beside - truth).sum() / truth.sum():.3f} |",
            flush=True,
        )


def years(tables: CounterTables) -> None:
    theirs = read_counter(real_data() / "counters" / "yuba_corrected_daily.xlsx").daily
    print("| year | raw | operator | weirwatch | 90% interval | days filled |")
    for year in range(2004, 2023):
        first, last = year_of(year)
        raw, operator = (
            table["count"][table["date"].between(str(first), str(last))].sum()
            for table in (tables.daily, theirs)
        )
        try:
            result = estimate_counter(tables, CounterSettings(start=first, end=last))
        except NotEstimableError as refusal:
            ours = f"refused | {refusal} |"
        else:
            filled = sum(day.method == "filled" for day in result.days)
            ours = f"{result.estimate:,.0f} | {result.low:,.0f} to {result.high:,.0f} | {filled}"
        print(f"| {year} | {raw:,.0f} | {operator:,.0f} | {ours} |", flush=True)


def runs(tables: CounterTables) -> None:
    theirs = pd.read_excel(real_data() / "counters" / "yuba_corrected_daily.xlsx")
    starts, rows = {"early spring": "03-01", "late spring": "07-15", "fall": "09-15"}, []
    for year, own in theirs.groupby("Biological.Year"):
        if not (fall := own["Fall.AllChinook"].sum()):
            continue
        first, last = year_of(int(str(year)))
        typed = CounterSettings(start=first, end=last, runs=starts, replicates=500)
        counts = pd.DataFrame({"date": own["Date"], "count": own["Total.AllChinook"]})
        fixed, fitted = (
            estimate_counter(CounterTables(daily=counts), settings).splits["run"]["fall"]
            for settings in (typed, replace(typed, fit_runs=True))
        )
        rows.append((fall, fixed.estimate, fitted.estimate, fitted.low, fitted.high))
    fall, fixed, fitted, low, high = np.array(rows).T
    print(
        f"{len(fall)} years. The fall run is {np.mean(np.abs(fitted / fall - 1)):.0%} from the "
        f"operator's when fitted, and {np.mean(np.abs(fixed / fall - 1)):.0%} when typed. The "
        f"interval holds the operator's in {np.sum((low <= fall) & (fall <= high))}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["windows", "years", "runs"])
    parser.add_argument("--step", type=int, default=1, help="days between windows' starts")
    given = parser.parse_args()
    tables = read_counter(real_data() / "counters" / "yuba_uncorrected_daily.xlsx")
    if given.part == "windows":
        windows(tables, given.step)
    else:
        {"years": years, "runs": runs}[given.part](tables)
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()

"""Gap filling on the Yuba River's daily counts, and every year beside the operator's estimate.

python -m benchmarks.counter_yuba windows|years [--step DAYS]
"""

import argparse
import time
from collections.abc import Iterator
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
    for name, others in (("the year alone", False), ("with the other years", True)):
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["windows", "years"])
    parser.add_argument("--step", type=int, default=1, help="days between windows' starts")
    given = parser.parse_args()
    tables = read_counter(real_data() / "counters" / "yuba_uncorrected_daily.xlsx")
    if given.part == "windows":
        windows(tables, given.step)
    else:
        years(tables)
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()

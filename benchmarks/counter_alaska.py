"""Washouts and forecasts on Alaskan rivers, each year in turn, from the years before it alone.

python -m benchmarks.counter_alaska washouts|forecasts|speed [--rivers WHICH] [--alone]
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from benchmarks.common import real_data
from weirwatch.errors import NotEstimableError
from weirwatch_server.estimate.counter import CounterSettings, CounterTables, estimate_counter
from weirwatch_server.estimate.replicates import Floats

# The settings were chosen on the file's other rivers.
SET_ASIDE = ("Chignik River", "Kvichak River", "Little Susitna", "McLees Lake")
LEAST_YEARS = 3
WEEK = 7


@dataclass(frozen=True)
class Year:
    """Counts are by the day of the year, from 0, and are 0 outside the season."""

    run: str
    year: int
    first: int
    last: int
    counts: Floats
    earlier: Floats  # years by days
    history: pd.DataFrame

    def date(self, day: int) -> date:
        return date(self.year, 1, 1) + timedelta(days=day)

    def daily(self, hidden: slice = slice(0), until: int | None = None) -> pd.DataFrame:
        shown = self.counts.copy()
        shown[hidden] = np.nan
        days = range(self.first, (self.last if until is None else until) + 1)
        return pd.DataFrame({"date": pd.to_datetime([*map(self.date, days)]), "count": shown[days]})

    @property
    def usual(self) -> Floats:
        """Mean run timing: the share that has passed by the end of each day."""
        return np.asarray((self.earlier.cumsum(axis=1).T / self.earlier.sum(axis=1)).mean(axis=1))

    def usual_day(self, share: float) -> int:
        return int(np.searchsorted(self.usual, share))

    def own_day(self, share: float) -> int:
        return int(np.searchsorted(self.counts.cumsum(), share * self.counts.sum()))


def years_of(name: str, rows: pd.DataFrame) -> Iterator[Year]:
    """`rows` are one run's date and count."""
    earlier: list[Floats] = []
    for year, own in rows.groupby(rows["date"].dt.year):
        days, counts = own["date"].dt.day_of_year.to_numpy() - 1, np.zeros(366)
        counts[days] = own["count"]
        if len(earlier) >= LEAST_YEARS:
            history = rows.loc[rows["date"] < own["date"].min(), ["date", "count"]]
            span = int(days.min()), int(days.max())
            yield Year(name, int(str(year)), *span, counts, np.array(earlier), history)
        earlier.append(counts)


def _other_rivers() -> Iterator[Year]:
    """Two weirs of other files. Only their seasons with no day missing are used."""
    weir = pd.read_csv(real_data() / "programmes" / "chilkoot_weir.csv", parse_dates=["date"])
    weir = weir[weir["species"] == "Sockeye"].groupby("date", as_index=False)["count"].sum()
    wide = pd.read_csv(real_data() / "programmes" / "kogrukluk_days_by_years.csv")
    long = wide.drop(columns="Day").melt("Date", var_name="year", value_name="count").dropna()
    long["date"] = pd.to_datetime(long["year"] + "-" + long["Date"], format="%Y-%d-%b")
    for name, rows in (("Chilkoot", weir), ("Kogrukluk", long)):
        dates = rows.groupby(rows["date"].dt.year)["date"]
        span = (dates.transform("max") - dates.transform("min")).dt.days + 1
        yield from years_of(name, rows[(span == dates.transform("size")) & (span >= 40)])


def alaska(rivers: str = "all") -> Iterator[Year]:
    if rivers == "other":
        yield from _other_rivers()
        return
    table = pd.read_csv(real_data() / "counters" / "alaska_daily.csv", parse_dates=["date"])
    for (site, run), rows in table.groupby(["site", "run"]):
        if rivers == "all" or (site in SET_ASIDE) == (rivers == "aside"):
            yield from years_of(f"{site} {run}", rows)


def washouts(year: Year) -> Iterator[tuple[str, slice, float]]:
    """What is lost, and the plain method's fill: a straight line, or mean run timing."""
    counts = year.counts
    for name, middle in (("own", year.own_day(0.5)), ("usual", year.usual_day(0.5))):
        lost = slice(middle - WEEK // 2, middle + WEEK // 2 + 1)
        if year.first < lost.start and lost.stop <= year.last:
            line = (counts[lost.start - 1] + counts[lost.stop]) / 2 * WEEK
            yield f"a week round the {name} 50% day", lost, line
    for name, last in (
        ("all after the own 75% day", year.own_day(0.75)),
        ("all after the usual 75% day", year.usual_day(0.75)),
        ("the last quarter of the days", year.last - (year.last - year.first + 1) // 4),
    ):
        if year.first < last < year.last:
            timing = counts[: last + 1].sum() * (1 / max(year.usual[last], 0.01) - 1)
            yield name, slice(last + 1, year.last + 1), timing


def plain_forecasts(year: Year, day: int) -> tuple[float, float]:
    """By mean run timing, and by its blend with the last five years."""
    passed, share = year.counts[: day + 1].sum(), year.usual[day]
    rest = passed * (1 / share - 1)
    recent = year.earlier[-5:].sum(axis=1).mean() * (1 - share)
    return passed + rest, passed + np.sqrt(max(rest, 1) * recent)


def _errors(truth: Floats, ours: Floats, theirs: Floats) -> str:
    """The mean absolute error as a share of each season's total, and its ratio."""
    mine, other = (np.mean(np.abs(guess / truth - 1)) for guess in (ours, theirs))
    return f"{other:.1%} | {mine / other:.2f}"


def _summary(truth: Floats, estimate: Floats, low: Floats, high: Floats) -> str:
    under, over = np.mean(high < truth - 0.5), np.mean(low > truth + 0.5)
    return (
        f"{len(truth)} | {np.mean(np.abs(estimate / truth - 1)):.1%} | "
        f"{np.median(estimate / truth - 1):+.1%} | "
        f"{1 - under - over:.0%} ({under:.0%} low, {over:.0%} high)"
    )


def score_washouts(years: list[Year]) -> None:
    rows, refused = defaultdict(list), 0
    for year in years:
        total = year.counts.sum()
        for name, lost, plain in washouts(year):
            tables = CounterTables(daily=year.daily(lost), history=year.history)
            try:
                result = estimate_counter(tables, CounterSettings(end=year.date(year.last)))
            except NotEstimableError:
                refused += 1
                continue
            seen = total - year.counts[lost].sum()
            rows[name].append((total, result.estimate, result.low, result.high, seen + plain))
    print("| lost | seasons | error | median bias | covers | plain error | ratio | top over 3x |")
    for name, found in rows.items():
        truth, estimate, low, high, plain = np.array(found).T
        print(
            f"| {name} | {_summary(truth, estimate, low, high)} | "
            f"{_errors(truth, estimate, plain)} | {np.sum(high > 3 * truth)} |"
        )
    print(f"{refused} refused")


def score_forecasts(years: list[Year]) -> None:
    print("| usual day | seasons | error | median bias | covers | timing | ratio | blend | ratio |")
    for share in (0.25, 0.5, 0.75):
        rows = []
        for year in years:
            if year.first <= (day := year.usual_day(share)) < year.last:
                tables = CounterTables(daily=year.daily(until=day), history=year.history)
                whole = estimate_counter(tables, CounterSettings(end=year.date(year.last))).forecast
                assert whole is not None, (year.run, year.year)
                ours = whole.estimate, whole.low, whole.high
                rows.append((year.counts.sum(), *ours, *plain_forecasts(year, day)))
        truth, estimate, low, high, timing, blend = np.array(rows).T
        print(
            f"| {share:.0%} | {_summary(truth, estimate, low, high)} | "
            f"{_errors(truth, estimate, timing)} | {_errors(truth, estimate, blend)} |"
        )


def speed() -> None:
    """A forecast from 30 earlier seasons, made by repeating a real run's."""
    year = [year for year in alaska() if year.run.startswith("Redoubt")][-1]
    first = pd.Timestamp(year.date(0))
    history = pd.concat(
        pd.DataFrame(
            {"date": pd.date_range(first - pd.DateOffset(years=back), periods=365)}
        ).assign(count=year.earlier[back % len(year.earlier), :365])
        for back in range(1, 31)
    )
    daily, before = year.daily(until=year.usual_day(0.25)), time.process_time()
    tables = CounterTables(daily=daily, history=history)
    whole = estimate_counter(tables, CounterSettings(end=year.date(year.last))).forecast
    assert whole is not None
    print(f"A forecast from {whole.years} years: {time.process_time() - before:.2f} s of CPU")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["washouts", "forecasts", "speed"])
    parser.add_argument("--rivers", choices=["tuned", "aside", "all", "other"], default="all")
    parser.add_argument("--alone", action="store_true", help="washouts with no earlier years")
    given = parser.parse_args()
    if given.part == "speed":
        speed()
        return
    score = score_washouts if given.part == "washouts" else score_forecasts
    years = alaska(given.rivers)
    score([replace(y, history=pd.DataFrame()) if given.alone else y for y in years])
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()

"""The day between two runs, and the splits by run and adipose fin."""

from datetime import date

import numpy as np
import pytest
from pytest import approx

from tests.counter.cases import daily, day, estimate, passages, reviews, warned
from weirwatch.errors import InputError
from weirwatch_server.estimate.counter import CounterSettings, estimate_counter
from weirwatch_server.imports.counter import read_counter

DAYS = np.arange(180)
EARLY, LATE = (
    (peak * np.exp(-(((DAYS - middle) / 16) ** 2) / 2)).round()
    for peak, middle in ((50, 50), (150, 115))
)
TABLE = [daily(EARLY, adipose="clipped"), daily(LATE, adipose="present")]


def runs(late_from, **more):
    return {"runs": {"early": "09-01", "late": f"{day(late_from):%m-%d}"}, **more}


@pytest.mark.slow
@pytest.mark.parametrize("typed", [62, 80, 98])
def test_the_day_between_runs_is_fitted_from_the_counts(typed):
    result = estimate(runs(typed, fit_runs=True), daily=TABLE)
    [start], early = result.run_starts, result.splits["run"]["early"]
    assert start.fitted and start.low < start.date < start.high
    assert abs((start.date - day(79).date()).days) <= 4
    assert early.low < EARLY.sum() < early.high
    assert early.estimate == approx(EARLY.sum(), rel=0.05)


@pytest.mark.slow
def test_a_typed_day_is_kept_and_said_to_be_taken_as_certain():
    result = estimate(runs(62), daily=TABLE)
    assert result.splits["run"]["early"].estimate == (EARLY + LATE)[:62].sum()
    assert warned(result, "is taken as certain")
    lone = estimate(runs(120, fit_runs=True), daily=daily(EARLY))
    assert not lone.run_starts[0].fitted and warned(lone, "could not be fitted")
    with pytest.raises(InputError, match="two or more runs"):
        CounterSettings(fit_runs=True)


def test_the_cross_table_adds_up_both_ways():
    unknown = daily(np.full(180, 5))
    splits = estimate(runs(80, fit_runs=True), daily=[*TABLE, unknown]).splits
    cells = {tuple(k.split(", ")): n.estimate for k, n in splits["run_by_adipose"].items()}
    for place, margin in enumerate(("run", "adipose")):
        for kind, fish in splits[margin].items():
            assert sum(n for key, n in cells.items() if key[place] == kind) == approx(fish.estimate)
    assert cells["early", "clipped"] > 10 * cells["early", "present"]


def test_a_split_is_not_below_what_was_seen_where_unknown_fish_went_down():
    rows = passages(30, 21, direction=["up"] * 24 + ["down"] * 6)
    read = [
        reviews(range(14), adipose="clipped"),
        reviews(range(14, 24), adipose="present"),
        reviews(range(24, 30), up=0, down=1),
    ]
    result = estimate(passages=rows, reviews=read)
    fins = {kind: fish.estimate for kind, fish in result.splits["adipose"].items()}
    assert fins == approx({"clipped": 14, "present": 10, "unknown": -6})
    assert warned(result, "6 more went down than up")


@pytest.mark.slow
def test_clear_creek_has_at_least_the_clipped_fish_of_its_log(real_data):
    tables = read_counter(real_data / "clear_creek" / "clear_creek_raw_counts.xlsx")
    result = estimate_counter(
        tables, CounterSettings(start=date(2016, 1, 1), end=date(2016, 12, 31))
    )
    clipped = result.splits["adipose"]["clipped"]
    assert 14 <= round(clipped.low) <= clipped.estimate < 17

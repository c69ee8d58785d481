"""Rates that change through the season. The tables under rate_cases are invented."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.counter.cases import daily, day, estimate, passages, reviews, trials, warned
from weirwatch.errors import NotEstimableError
from weirwatch_server.estimate.counter import CounterSettings, estimate_counter
from weirwatch_server.imports.counter import read_counter
from weirwatch_server.simulate.season import Changes, SeasonPlan, simulate_season

CASES = Path(__file__).parent / "rate_cases"


def case(name, **chosen):
    return estimate_counter(read_counter(CASES / name), CounterSettings(**chosen))


def on_days(days, found, true=100, **columns):
    return trials([true] * len(days), found, date=day(np.array(days)), **columns)


@pytest.mark.slow
def test_detection_that_changes_in_mid_season():
    result = case("detection-changes-in-season")
    assert result.estimate == approx(6000, rel=0.025) and result.low < 6000 < result.high
    assert warned(result, "changes with date, from 70% to 95%")


@pytest.mark.slow
def test_misses_that_rise_with_density():
    result = case("misses-rise-with-density")
    assert result.estimate == approx(25_000, rel=0.01) and result.low < 25_000 < result.high
    assert warned(result, "changes with the number of fish a day")


@pytest.mark.slow
def test_trials_of_other_years_are_only_a_prior():
    for year in (2023, 2024):
        result = case("trials-of-other-years", start=date(year, 9, 1), end=date(year, 9, 30))
        assert result.estimate == approx(3000, rel=0.01) and result.low < 3000 < result.high
        assert result.rates[0].trials == 10
        assert warned(result, "count only as a prior")


@pytest.mark.slow
def test_descents_with_no_trial_are_named_and_with_trials_are_right():
    tables = read_counter(CASES / "descents-missed-more")
    untried = estimate_counter(tables)
    assert untried.warnings[0].startswith("No trial is of fish going down")
    assert untried.low < 440  # descents that are surely detected like ascents would give 450
    down = tables.trials.assign(device_count=12, direction="down")
    tried = estimate_counter(tables.replace(trials=pd.concat([tables.trials, down])))
    assert tried.estimate == approx(400, rel=0.01) and tried.low < 400 < tried.high
    assert not warned(tried, "going down")


@pytest.mark.slow
def test_other_years_narrow_a_thin_season_and_alone_give_a_wide_interval():
    counts, last_year = daily([80] * 20), on_days(range(-365, -345), 80)
    own = on_days([10], 8, true=10)
    alone, helped = (estimate(daily=counts, trials=t) for t in (own, [own, last_year]))
    assert helped.estimate == approx(2000) and helped.se < 0.8 * alone.se
    borrowed = estimate(daily=counts, trials=last_year)
    same_year = estimate(daily=counts, trials=on_days(range(20), 80))
    assert borrowed.estimate == approx(2000) and borrowed.se > 4 * same_year.se
    assert "borrowed from 20 trials of other years" in borrowed.warnings[0]


@pytest.mark.slow
def test_each_season_of_a_long_record_has_its_own_level():
    dates = day(np.arange(730))
    counts = np.where(np.arange(730) % 365 < 30, np.where(np.arange(730) < 365, 70, 95), 0)
    tried = [on_days(range(0, 30, 3), 70), on_days(range(365, 395, 3), 95)]
    result = estimate(daily=daily(counts, date=dates), trials=tried)
    years = [sum(one.estimate for one in part) for part in (result.days[:365], result.days[365:])]
    assert years == approx([3000, 3000], rel=0.015)


@pytest.mark.slow
def test_trials_that_stop_early_are_named_and_widen_the_interval():
    counts = daily([90] * 60)
    early = estimate(daily=counts, trials=on_days(range(12), 90))
    spread = estimate(daily=counts, trials=on_days(range(2, 60, 5), 90))
    assert early.estimate == approx(6000) == spread.estimate
    assert early.high - 6000 > 2 * (spread.high - 6000)
    assert "do not span the run: 72% of the fish passed well after the last" in early.warnings[0]
    assert not warned(spread, "span")


def test_trials_bunched_at_one_end_are_named():
    result = estimate(daily=daily([90] * 60), trials=on_days([*range(16), 35, 55], 90))
    assert warned(
        result, "barely span the run: 75% of the fish passed after 2024-09-16, with only 3"
    )


def test_a_difference_that_chance_explains_is_mostly_shrunk_away():
    result = estimate(daily=daily([90] * 60), trials=on_days([5, 15, 45, 55], [19, 19, 17, 17], 20))
    assert result.days[-1].estimate / result.days[0].estimate < 1.04  # as measured, 1.12


def test_bypass_follows_a_weir_that_wears():
    days = np.arange(2, 60, 5)
    around = np.where(days < 30, 2, 30)
    watches = pd.DataFrame({"date": day(days), "through": 100 - around, "around": around})
    result = estimate(daily=daily([196] * 30 + [140] * 30), bypass=watches)
    assert [result.days[n].estimate for n in (5, 55)] == approx([200, 200], rel=0.02)


@pytest.mark.slow
def test_thousands_of_trials_of_single_fish_are_grouped():
    rng = np.random.default_rng(0)
    days = rng.integers(60, size=5000)
    found = rng.random(5000) < np.where(days < 30, 0.95, 0.7)
    result = estimate(daily=daily([95] * 30 + [70] * 30), trials=on_days(days, found * 1, true=1))
    assert result.estimate == approx(6000, rel=0.02)


@pytest.mark.slow
def test_the_order_of_trials_moves_nothing():
    tried = on_days([1, 9, 9, 20, 33], [90, 80, 85, 95, 70])
    one, other = (estimate(daily=daily([90] * 40), trials=t) for t in (tried, tried[::-1]))
    assert (one.estimate, one.low, one.high) == approx((other.estimate, other.low, other.high))


def second_readings(checked, wrong, reader="a"):
    """4,000 Chinook over 12 weeks, all read. Those that are `wrong` are taken for coho."""
    ids = np.arange(4000)
    first = reviews(ids, np.where(wrong, "coho", "chinook"), reader=reader)
    senior = reviews(ids[checked], reader="s", role="senior")
    return estimate(passages=passages(4000, 84), reviews=[first, senior])


def test_readers_who_drift_are_corrected_in_the_weeks_when_they_did():
    rng, ids = np.random.default_rng(0), np.arange(4000)
    first = reviews(ids, "chinook")
    false = (ids >= 2000) & (rng.random(4000) < 0.3)
    checked = rng.random(4000) < 0.2
    senior = reviews(ids[checked], np.where(false[checked], "coho", "chinook"), role="senior")
    result = estimate(passages=passages(4000, 84), reviews=[first, senior.assign(reader="s")])
    halves = [sum(one.estimate for one in part) for part in (result.days[:42], result.days[42:])]
    assert halves == approx([2000, 2000 - false.sum()], rel=0.06)  # pooled, each is 15% off


@pytest.mark.slow
def test_second_readings_that_stop_early_are_named_and_widen_the_interval():
    ids = np.arange(4000)
    wrong = ids % 47 == 0
    early, spread = (second_readings(checked, wrong) for checked in (ids < 400, ids % 10 == 0))
    assert "second readings do not span the run" in early.warnings[0]
    assert early.se > 3 * spread.se and not warned(spread, "span")


@pytest.mark.slow
def test_a_reader_whom_no_senior_checked_is_named():
    ids = np.arange(4000)
    result = second_readings(ids % 10 == 0, ids % 47 == 0, np.where(ids % 2, "b", "a"))
    assert warned(result, "that no senior reader checked")


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        Changes(fouled_missed=0.25, early_trials=0.6),
        Changes(crowded_missed=0.2),
        Changes(last_year_trials=24),
    ],
    ids=["fouling", "crowding", "last year"],
)
def test_simulated_changes_leave_little_bias_and_an_interval_that_covers(changes):
    plan = replace(SeasonPlan().only(missed=True, trials=True), changes=changes)
    results = [estimate({"replicates": 200}, **simulate_season(plan, n).tables) for n in range(25)]
    assert np.mean([r.estimate for r in results]) == approx(3000, rel=0.03)
    assert sum(r.low <= 3000 <= r.high for r in results) >= 19


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@settings(max_examples=40)
@given(
    st.lists(st.integers(-3, 3000), min_size=1, max_size=40),
    st.lists(
        st.tuples(
            st.integers(-800, 200),
            st.sampled_from([1, 7, 50, 10**6]),
            st.sampled_from([0, 0.3, 0.9, 1, 1.2]),
            st.sampled_from(["up", "up", "down"]),
        ),
        min_size=1,
        max_size=60,
    ),
    st.sampled_from(["reviewed", "raw"]),
)
def test_any_trials_give_ordered_limits_or_a_reason(counts, tried, basis):
    days, true, share, direction = map(np.array, zip(*tried, strict=True))
    table = trials(true, (true * share).round(), date=day(days), direction=direction, basis=basis)
    flow = pd.DataFrame({"date": day(np.arange(40)), "flow_cfs": np.arange(40) ** 2})
    try:
        result = estimate({"replicates": 100}, daily=daily(counts), trials=table, conditions=flow)
    except NotEstimableError:
        return
    assert -np.inf < result.low <= result.estimate <= result.high < np.inf
    assert sum(one.estimate for one in result.days) == approx(result.estimate, abs=1e-6)


def test_a_trial_of_descents_is_read_from_a_file(tmp_path):
    daily([90] * 7).to_csv(tmp_path / "daily.csv", index=False)
    both = on_days(list(range(6)) * 2, [90] * 6 + [50] * 6, direction=["Up"] * 6 + ["Down"] * 6)
    both.to_csv(tmp_path / "trials.csv", index=False)
    assert estimate_counter(read_counter(tmp_path)).estimate == approx(700, rel=0.01)

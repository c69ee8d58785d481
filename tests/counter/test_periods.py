"""Counts of a part of each hour."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks.counter_periods import salcha_tables
from tests.counter.cases import daily, day, estimate, span, trials, warned
from weirwatch.errors import InputError
from weirwatch_server.estimate.counter import CounterSettings, estimate_counter
from weirwatch_server.simulate.tower import TowerPlan, simulate_tower


def periods(counts, minutes=20, every=1, **columns):
    start = day(0) + pd.to_timedelta(np.arange(len(counts)) * every, "h")
    return pd.DataFrame({"start": start, "minutes": minutes, "count": counts} | columns)


def test_periods_are_expanded_with_the_successive_difference_variance():
    counts = np.random.default_rng(0).poisson(5, 480)
    result = estimate({"replicates": 4000}, periods=periods(counts))
    assert (result.ledger.raw, result.estimate) == (counts.sum(), approx(3 * counts.sum()))
    assert result.parts["unsampled"] == approx(2 * counts.sum())
    by_hand = np.sqrt((1 - 1 / 3) * 480 * np.mean(np.diff(3 * counts) ** 2) / 2)
    assert result.se == approx(by_hand, rel=0.06)
    assert {d.method for d in result.days} == {"expanded"}


def test_whole_hours_have_no_sampling_error():
    result = estimate(periods=periods([3, 9] * 48, minutes=60))
    assert (result.estimate, result.se) == (576, 0)


@pytest.mark.parametrize(("minutes", "every"), [(10, 0.5), (30, 2), (20, 4), (480, 8), (1440, 24)])
def test_any_regular_plan_gives_the_run(minutes, every):
    result = estimate(periods=periods([minutes] * round(240 / every), minutes, every))
    assert result.estimate == approx(10 * 1440)
    assert not warned(result, "night")


@pytest.mark.slow
def test_busy_hours_that_are_counted_less_are_expanded_more():
    result = estimate(periods=periods([30, 50] * 48, minutes=[30, 5] * 48))
    assert result.estimate == approx(48 * (60 + 600))


def test_a_missed_shift_is_filled_by_the_daily_rhythm_and_a_missed_day_by_its_neighbours():
    counts = np.tile(np.r_[[2] * 8, [20] * 8, [8] * 8], 20).astype(float)
    whole = 3 * counts.sum()
    counts[5 * 24 + 8 : 5 * 24 + 16] = np.nan
    result = estimate(periods=periods(counts).drop(index=range(12 * 24, 13 * 24)))
    assert [result.days[n].estimate for n in (5, 12)] == approx([720, 720], rel=0.03)
    assert (result.days[12].method, result.estimate) == ("filled", approx(whole, rel=0.005))


def test_periods_of_daylight_say_nothing_of_the_night():
    rows = periods([5] * 480)
    result = estimate(periods=rows[rows.start.dt.hour.between(6, 21)])
    by_day = 20 * 16 * 15
    assert by_day * 0.97 < result.low < by_day * 1.08 and result.high > 2 * by_day
    assert warned(result, "8 hours of the 24")


def test_banks_add_up_and_directions_and_species_are_sorted_out():
    rows = [
        periods([count] * 48, device=bank, direction=way, species=species)
        for bank, way, species, count in [
            ("left", "up", "chinook", 5),
            ("left", "down", "chinook", 1),
            ("left", "up", "chum", 70),
            ("right", "net", "", 2),
        ]
    ]
    assert estimate(periods=rows).ladders == approx({"left": 576, "right": 288})


@pytest.mark.slow
def test_trials_and_breaches_apply_to_periods():
    rows = periods([8] * 480)
    assert estimate(periods=rows, trials=trials([100] * 8, [80] * 8)).estimate == approx(
        14_400, rel=0.01
    )
    rows.loc[240:287, "count"] = 1
    assert estimate(periods=rows, breaches=span(10, 12)).estimate == approx(11_520, rel=0.01)


def test_daily_counts_hold_for_the_days_that_have_no_period():
    later = daily([100] * 3, date=day(np.arange(3) + 2))
    assert estimate(periods=periods([1] * 48), daily=later).estimate == approx(144 + 300)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (periods([1, 1], minutes=90), "runs into"),
        (periods([1, 1], minutes=0), "minutes must be"),
        (periods([1, -1], direction="down"), "cannot be negative"),
        (periods([1, 1], species="chum"), "no chinook, only chum"),
        (periods([1, 1], [10, 20], 0, direction=["up", "down"]), "differ in their minutes"),
    ],
)
def test_periods_that_contradict_themselves_are_refused(rows, cause):
    with pytest.raises(InputError, match=cause):
        estimate(periods=rows)


@pytest.mark.slow
def test_the_interval_holds_on_schooling_fish():
    plan, covered = TowerPlan(fish=6000, days=12, minutes=20, shifts_missed=0.05), 0
    for seed in range(60):
        tables, truth = simulate_tower(plan, seed)
        result = estimate_counter(tables, CounterSettings(replicates=200, seed=seed))
        covered += result.low <= truth <= result.high
    assert 48 <= covered <= 59


@pytest.mark.slow
def test_salcha_agrees_with_the_agency(real_data):
    tables = salcha_tables(real_data)
    for own in (tables, tables.replace(history=pd.DataFrame())):
        result = estimate_counter(own)
        assert result.ledger.raw + result.parts["unsampled"] == approx(1365)
        assert (result.estimate, result.se) == (approx(1832, abs=126), approx(126, rel=0.25))

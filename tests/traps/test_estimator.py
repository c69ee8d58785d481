from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from weirwatch.errors import InputError, NotEstimableError
from weirwatch_server.estimate.trap import Sample, TrapSeason, TrapSettings, Trial, estimate_trap
from weirwatch_server.estimate.trap.season import Group
from weirwatch_server.simulate.trap import TrapPlan, simulate_trap

FIRST = date(2024, 1, 1)
TENTH = [Trial(FIRST - timedelta(days=30 + n), 1000, 100) for n in range(6)]


def day(number, fish, **more):
    return Sample.of_day(FIRST + timedelta(days=number), {Group(): fish}, **more)


def estimate(samples, trials=TENTH, **settings):
    return estimate_trap(TrapSeason(samples, trials), TrapSettings(replicates=200, **settings))


def passage(result):
    return [one.estimate for one in result.days]


def test_an_unfished_day_is_the_weighted_mean_of_its_neighbours():
    result = estimate([day(0, 10), day(1, 20), day(3, 60)], method="watry")
    assert passage(result) == approx([100, 200, (4 * 100 + 5 * 200 + 5 * 600) / 14, 600])
    assert [one.method for one in result.days] == ["fished", "fished", "filled", "fished"]


def test_the_middle_of_a_long_gap_is_bridged_by_default_and_left_out_by_watry():
    samples = [day(0, 10), day(14, 10)]
    assert estimate(samples).estimate == approx(1500)
    published = estimate(samples, method="watry")
    assert (published.estimate, published.days_left_out) == (approx(1200), 3)
    assert estimate([day(0, 10), day(100, 10)]).days_left_out == 89


def test_a_half_cone_and_a_part_day_are_made_up():
    samples = [day(0, 40), day(1, 20, cone=0.5), day(2, 10, fraction=0.25), day(3, 40)]
    assert passage(estimate(samples)) == approx([400] * 4)
    assert passage(estimate(samples, whole_days=True)) == approx([400, 200, 100, 400])


def test_a_few_hours_are_not_taken_for_the_whole_day():
    samples = [day(n, 40, fraction=0.1 if n == 2 else 1) for n in range(5)]
    assert 400 < passage(estimate(samples))[2] < 0.3 * 4000


def test_a_trap_out_is_made_up_by_its_share_of_the_catch():
    both = [day(n, fish, trap=t) for n in range(9) for t, fish in (("a", 3000), ("b", 1000))]
    result = estimate([*both, day(9, 1000, trap="b"), day(10, 3000, trap="a")])
    assert passage(result) == approx([40_000] * 11, rel=0.01)


def test_a_trial_with_a_half_cone_is_not_corrected_twice():
    samples = [day(n, 20, cone=0.5) for n in range(10)]
    trials = [Trial(FIRST + timedelta(days=n), 1000, 50) for n in range(6)]
    assert passage(estimate(samples, trials)) == approx([400] * 10)


def test_a_sample_of_two_nights_is_spread_and_not_filled_again():
    noon = datetime(2024, 1, 1, 12)
    long = Sample(noon, noon + timedelta(days=2), {Group(): 80})
    assert passage(estimate([day(0, 40), long, day(3, 40)])) == approx([400] * 4)


def test_counted_fish_take_the_run_and_stage_of_those_examined():
    catch = {Group("fall", "fry"): 30, Group("spring", "parr"): 10, Group(): 40}
    samples = [Sample.of_day(FIRST, catch)]
    result = estimate(samples)
    assert {run: one.estimate for run, one in result.runs.items()} == approx(
        {"fall": 600, "spring": 200}
    )
    spring = estimate(samples, run="spring")
    assert spring.estimate == approx(200) and list(spring.life_stages) == ["parr"]
    with pytest.raises(NotEstimableError, match="only fall, spring"):
        estimate(samples, run="winter")


def test_both_ways_of_choosing_find_a_strong_effect_of_flow():
    season, _ = simulate_trap(TrapPlan(trials=40, flow_slope=-1), np.random.default_rng(1))
    efficiency = estimate_trap(season, TrapSettings(replicates=100)).efficiency
    assert (efficiency.by_qaicc, efficiency.by_stepwise) == ("flow", "flow")
    slope = efficiency.coefficients[1]
    assert abs(slope.value + 1) < 3 * slope.se and efficiency.deviance_table[1].p < 0.001


def test_a_season_with_no_trials_carries_the_spread_between_years():
    def trials(rates):
        return [
            Trial(date(2015 + year, 1, 5 + n), 2000, rate)
            for year, rate in enumerate(rates)
            for n in range(5)
        ]

    samples = [day(n, 5000) for n in range(20)]
    steady, varied = (estimate(samples, trials(r)) for r in ([200] * 6, [100, 200, 300] * 2))
    assert varied.estimate == approx(steady.estimate, rel=0.1)
    assert varied.se / varied.estimate > 0.3 > 0.07 > steady.se / steady.estimate
    assert "borrowed from 30 trials of other years" in varied.warnings[0]


def weekly(first, recaptures):
    return [Trial(first + timedelta(weeks=n), 2000, fish) for n, fish in enumerate(recaptures)]


def test_other_years_are_a_prior_and_a_regression_that_pools_them_says_so():
    samples = [day(n, 100) for n in range(56)]
    trials = weekly(FIRST, [100] * 8) + weekly(FIRST.replace(year=2023), [200] * 16)
    result, pooled = estimate(samples, trials), estimate(samples, trials, efficiency="constant")
    assert result.estimate == approx(112_000, rel=0.02)
    assert any("count only as a prior" in warning for warning in result.warnings)
    assert pooled.estimate == approx(67_200)
    assert "pools 16 trials of other years" in pooled.warnings[0]


def test_efficiency_follows_a_change_in_mid_season():
    samples = [day(n, 100 if n < 39 else 40) for n in range(78)]
    result = estimate(samples, weekly(FIRST, [100] * 6 + [40] * 6))
    assert passage(result)[:30] + passage(result)[-30:] == approx([2000] * 60, rel=0.06)
    assert result.low < 156_000 < result.high
    assert result.efficiency.changes_with["date"] > 0.9


def test_trials_that_stop_early_are_named_and_widen_the_interval():
    samples = [day(n, 100) for n in range(120)]
    early = estimate(samples, weekly(FIRST, [100] * 6))
    spread = estimate(samples, [Trial(FIRST + timedelta(22 * n), 2000, 100) for n in range(6)])
    assert early.estimate == approx(spread.estimate) and early.se > 1.2 * spread.se
    assert "do not span the run" in early.warnings[0]
    assert not any("span" in warning for warning in spread.warnings)


@pytest.mark.parametrize("selection", ["qaicc", "stepwise"])
def test_the_standard_error_is_in_proportion_to_the_interval(selection):
    found = zip([16, 28, 3, 9, 24, 20, 2, 0, 0], [2, 3, 2, 4, 3, 2, 4, 3, 2], strict=True)
    trials = [
        Trial(FIRST + timedelta(3 * n), 2000, fish, {"turbidity": murk})
        for n, (fish, murk) in enumerate(found)
    ]
    turbidity = {FIRST + timedelta(n): 2 + n % 40 for n in range(40)}
    season = TrapSeason([day(n, 100) for n in range(40)], trials, {"turbidity": turbidity})
    result = estimate_trap(season, TrapSettings(selection=selection))
    assert result.estimate == approx(705_882, rel=0.1)
    assert 0.2 < result.se / (result.high - result.low) < 0.6


@pytest.mark.slow
def test_the_interval_covers_and_repeats():
    rng, covered = np.random.default_rng(2), []
    for seed in range(60):
        season, truth = simulate_trap(TrapPlan(days=60, trials=15), rng)
        result = estimate_trap(season, TrapSettings(seed=seed, replicates=200))
        covered.append(result.low <= truth <= result.high)
    assert 0.8 <= np.mean(covered) < 1
    assert estimate_trap(season, TrapSettings(seed=seed, replicates=200)) == result


@pytest.mark.parametrize(
    ("trials", "settings", "cause"),
    [
        ([], {}, "no usable efficiency trial"),
        ([replace(TENTH[0], recaptured=0)], {}, "no marked fish was recaptured"),
        (TENTH, {"efficiency": "flow"}, "cannot be fitted on flow"),
        ([Trial(FIRST, 99, 9, {"flow": n}) for n in (1, 2, 3)], {"efficiency": "flow"}, "no daily"),
        (TENTH, {"start": date(2030, 1, 1)}, "the catch runs from 2024-01-01"),
        (TENTH, {"efficiency": "moon"}, "is not known"),
    ],
)
def test_too_little_evidence_is_refused_with_the_reason(trials, settings, cause):
    with pytest.raises((NotEstimableError, InputError), match=cause):
        estimate([day(0, 5)], trials, **settings)


@pytest.mark.slow
@given(
    st.dictionaries(
        st.integers(0, 60),
        st.tuples(st.integers(0, 5000), st.sampled_from([1, 1, 0.5, 0.02])),
        min_size=1,
    ),
    st.lists(st.tuples(st.integers(-800, 60), st.integers(0, 50), st.integers(1, 9)), max_size=14),
    st.sampled_from(["bootstrap", "watry"]),
)
def test_any_season_gives_ordered_limits_and_days_that_add_up(catches, releases, method):
    samples = [day(n, fish, fraction=part) for n, (fish, part) in catches.items()]
    trials = [
        Trial(FIRST + timedelta(days=n), 50, caught, {"flow": 100.0 * flow})
        for n, caught, flow in [(0, 5, 3), *releases]
    ]
    season = TrapSeason(samples, trials, {"flow": {FIRST: 200, FIRST + timedelta(days=30): 900}})
    result = estimate_trap(season, TrapSettings(method=method, replicates=100))
    assert sum(passage(result)) == approx(result.estimate) and np.isfinite(result.se)
    assert result.estimate >= result.catch * 0.999
    assert all(0 <= one.low <= one.estimate <= one.high < np.inf for one in [result, *result.days])

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from weirwatch.errors import NotEstimableError
from weirwatch_server.estimate.trial_power import plan_trials, slope_power


def test_a_small_case_worked_by_hand():
    # Sxx = 500, Sxy = 450; the residuals are 0, -1, 2, -1, so MSE = 3 and the slope's SE^2 = 3/500.
    plan = plan_trials([10, 20, 30, 40], [9, 17, 29, 35])
    assert plan.slope == pytest.approx(0.9)
    assert plan.slope_se == pytest.approx((3 / 500) ** 0.5)


def test_the_power_is_the_share_of_simulated_tests_that_reject():
    rng = np.random.default_rng(1)
    true = np.linspace(10, 60, 12)
    centred = true - true.mean()
    device = 0.9 * true + rng.normal(0, 2.5, (20_000, 12))
    slopes = device @ centred / (centred @ centred)
    residuals = device - device.mean(axis=1, keepdims=True) - np.outer(slopes, centred)
    errors = np.sqrt((residuals**2).sum(axis=1) / 10 / (centred @ centred))
    rejected = np.mean(np.abs(slopes - 1) / errors > stats.t.ppf(0.95, 10))
    true_se = 2.5 / np.sqrt(centred @ centred)
    assert slope_power(12, 0.1, true_se, 0.10) == pytest.approx(rejected, abs=0.01)


@given(st.integers(0, 1000), st.floats(0.02, 2))
def test_the_number_needed_is_the_least_that_gives_the_power(seed, effect):
    rng = np.random.default_rng(seed)
    true = rng.permutation(np.arange(5, 60))[:8]
    plan = plan_trials(true, true + rng.normal(0, 4, 8), effect=effect)

    def power(trials):
        return slope_power(trials, effect, plan.slope_se * (7 / (trials - 1)) ** 0.5, 0.10)

    assert power(plan.trials_needed) >= 0.8
    assert plan.trials_needed == 3 or power(plan.trials_needed - 1) < 0.8


@pytest.mark.parametrize(
    ("true", "device", "reason"),
    [([5], [4], "needs 3"), ([5, 5, 5], [4, 5, 3], "same true"), ([1, 2, 3], [1, 2, 3], "line")],
)
def test_too_little_evidence_is_refused(true, device, reason):
    with pytest.raises(NotEstimableError, match=reason):
        plan_trials(true, device)


def test_the_command_reads_a_sheet_as_people_save_it(tmp_path, weirwatch_json):
    sheet = tmp_path / "trials.csv"
    rows = "Paired trials\n\nTrue count;Device count\n10;9\n20;17\n30;29\n40;35\n"
    sheet.write_text(rows, encoding="utf-16")
    plan = weirwatch_json("estimate", "trials", sheet, "--effect", "0.05")
    assert plan["slope"] == pytest.approx(0.9)
    assert plan["trials_needed"] > plan["trials"] == 4

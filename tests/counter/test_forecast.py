"""The in-season forecast of the whole run."""

import numpy as np
import pytest
from pytest import approx

from tests.counter.cases import RUN, START, daily, day, earlier, estimate, warned
from weirwatch.errors import InputError
from weirwatch_server.estimate.counter import CounterSettings, Forecast

TOTAL = RUN.sum()
SIZES = [0.6, 1.7, 0.8, 1.5, 0.5, 1.4, 1.0, 1.2]


def forecast(days, sizes=SIZES, scale=1, **settings):
    history = earlier(START, len(sizes), sizes)
    shown = daily(RUN[:days] * scale)
    return estimate({"end": day(89).date(), **settings}, daily=shown, history=history)


def weights(result):
    return {part.source: part.weight for part in result.forecast.parts}


def test_the_count_takes_over_from_recent_runs_as_the_season_goes_on():
    early, late = forecast(15, scale=2), forecast(60, scale=2)
    assert late.estimate == 2 * RUN[:60].sum()
    assert weights(early)["timing"] < 0.6 < 0.9 < weights(late)["timing"]
    assert sum(weights(early).values()) == approx(1)
    assert TOTAL < early.forecast.estimate < 1.7 * TOTAL
    assert late.forecast.estimate == approx(2 * TOTAL, rel=0.05)
    assert late.estimate < late.forecast.low < 2 * TOTAL < late.forecast.high


def test_recent_runs_weigh_more_where_runs_have_been_steady():
    assert (
        weights(forecast(35, [1] * 8))["recent_runs"] > weights(forecast(35))["recent_runs"] + 0.2
    )


def test_a_preseason_forecast_is_weighted_by_its_own_record():
    years = range(2016, 2024)
    good = dict(zip(years, TOTAL * np.array(SIZES), strict=True))
    poor = dict(zip(years, TOTAL / np.array(SIZES), strict=True))
    found = [
        forecast(25, preseason=2 * TOTAL, earlier_preseason=record) for record in (poor, {}, good)
    ]
    shares = [weights(result)["preseason"] for result in found]
    assert shares == sorted(shares) and shares[0] < 0.1 < 0.6 < shares[2]
    assert found[2].forecast.estimate > 1.3 * forecast(25).forecast.estimate


def test_odd_and_even_years_are_told_apart_where_they_differ():
    recent = forecast(20, [1, 10] * 4).forecast.parts[1]
    assert (recent.source, recent.estimate) == ("recent_runs", approx(TOTAL, rel=0.02))


def test_a_run_that_has_not_begun_is_forecast_from_recent_ones():
    result = forecast(3, scale=0)
    assert result.estimate == 0 and result.forecast.low < TOTAL < result.forecast.high


def test_a_failed_run_is_believed_against_every_earlier_year():
    assert forecast(55, [1] * 8, scale=0.1).forecast.estimate == approx(TOTAL / 10, rel=0.15)


def test_there_is_no_forecast_after_the_run_or_without_earlier_years():
    assert forecast(88).forecast is None
    thin = forecast(40, [1])
    assert thin.forecast is None and warned(thin, "needs 2 earlier seasons")


def test_a_year_that_was_washed_out_is_not_taken_for_an_early_run():
    history = earlier(START, 3)
    history[1] = history[1][:40]
    result = estimate({"end": day(89).date()}, daily=daily(RUN[:40]), history=history)
    assert result.forecast.years == 2


def test_the_chance_of_a_goal_agrees_with_the_interval():
    whole = forecast(35).forecast
    assert whole.probability(whole.estimate) == approx(0.5, abs=0.02)
    assert whole.probability(whole.low, whole.high) == approx(0.9, abs=0.02)
    assert (whole.probability(RUN[:35].sum()), whole.probability(high=0)) == (1, 0)
    assert Forecast(10, 1, 8, 12).probability(9) is None
    with pytest.raises(InputError, match="below its floor"):
        whole.probability(10, 5)


@pytest.mark.parametrize("fish", [0, -5, float("nan"), float("inf")])
def test_an_impossible_preseason_forecast_is_refused(fish):
    with pytest.raises(InputError, match="pre-season"):
        CounterSettings(preseason=fish)

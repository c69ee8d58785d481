"""Descents that are kelts stay in the total, and those that are fallback do not."""

from datetime import date

import numpy as np
import pytest
from pytest import approx

from tests.counter.cases import daily, day, estimate, passages, reviews, trials, warned
from weirwatch.errors import InputError

STEELHEAD = {"species": "steelhead"}


def moves(ups, downs):
    days = np.r_[ups, downs]
    ways = ["up"] * len(ups) + ["down"] * len(downs)
    return passages(len(days), time=day(days), direction=ways)


def test_descents_a_month_after_the_last_ascent_are_kelts():
    rows = moves(np.arange(100) / 2, 80 + np.arange(40) / 2)
    read = [reviews(range(100), "steelhead"), reviews(range(100, 140), "steelhead", 0, 1)]
    result = estimate(STEELHEAD, passages=rows, reviews=read)
    assert (result.estimate, result.parts["kelts"], result.parts["descents"]) == (100, 40, -40)
    assert (result.kelts.lag_days, result.kelts.fallback) == (14, 0)
    assert warned(result, "taken as kelts")
    assert estimate(STEELHEAD | {"find_kelts": False}, passages=rows).estimate == 60
    chinook = estimate(passages=rows)
    assert (chinook.estimate, chinook.kelts) == (60, None)


@pytest.mark.parametrize(
    ("choice", "kelts"),
    [
        ({}, 20),
        ({"kelt_days": 100}, 0),
        ({"kelts_from": "10-02"}, 30),
        ({"kelts_from": "10-02", "kelt_days": 14}, 20),
        ({"kelts_from": "08-20"}, 35),
        ({"kelts_from": "03-01"}, 0),
    ],
)
def test_a_date_or_a_lag_tells_fallback_from_kelts(choice, kelts):
    """Five fall back at once, ten go down among the last ascents, and twenty long after."""
    downs = np.r_[np.arange(5) + 2.1, np.arange(10) + 35.1, np.arange(20) + 70]
    result = estimate(STEELHEAD | choice, passages=moves(np.arange(100) / 2, downs))
    assert (result.kelts.kelts, result.kelts.fallback) == (approx(kelts), approx(35 - kelts))
    assert result.estimate == approx(65 + kelts)


def test_no_detection_rate_is_applied_to_kelts():
    rows = moves(np.arange(400) / 40, 60 + np.arange(200) / 40)
    result = estimate(STEELHEAD, passages=rows, trials=trials([100] * 8, [80] * 8))
    assert result.estimate == approx(500, rel=0.02)


def test_daily_counts_need_a_date():
    rows = daily([10] * 10 + [0] * 20 + [-4] * 10)
    assert warned(estimate(STEELHEAD, daily=rows), "give the first day of kelts")
    result = estimate(STEELHEAD | {"kelts_from": "09-25"}, daily=rows)
    assert (result.estimate, result.kelts.first_day) == (100, date(2024, 9, 25))


def test_more_kelts_than_ascents_are_warned_of_and_a_bad_date_is_refused():
    assert warned(estimate(STEELHEAD, passages=moves([1], 30 + np.arange(9))), "more kelts")
    with pytest.raises(InputError, match="MM-DD"):
        estimate({"kelts_from": "April"}, daily=daily([1]))

"""Too little evidence gives a wide interval and a warning, or a refusal with the reason."""

from dataclasses import asdict, astuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.counter.cases import daily, day, estimate, passages, reviews, span, trials, warned
from weirwatch.errors import InputError, NotEstimableError


@pytest.mark.slow
@pytest.mark.parametrize("basis", ["reviewed", "raw"])
@pytest.mark.parametrize("found", [8, 10])
def test_one_trial(basis, found):
    result = estimate(passages=passages(1000), trials=trials([10], [found], basis=basis))
    assert result.high > 1.12 * result.estimate
    assert warned(result, "only 1 trial")


def test_one_reading():
    result = estimate(passages=passages(500), reviews=reviews([250]))
    assert result.low < 300
    assert warned(result, "only 1 random reading")


def test_one_reading_of_debris_does_not_make_the_total_negative():
    result = estimate(passages=passages(200, review_chance=0.001), reviews=reviews([9], "not_fish"))
    assert 0 <= result.estimate < 20
    assert result.high > 100


def test_a_sample_with_no_error_still_has_an_interval():
    result = estimate(passages=passages(1000), reviews=reviews(range(0, 1000, 40)))
    assert result.low < 960


def test_weeks_with_no_reading():
    read = np.arange(0, 700, 2)
    result = estimate(passages=passages(1400, 28), reviews=reviews(read))
    assert result.low < 1330
    assert warned(result, "No clip was read in the week of 2024-09-16")


def test_a_detection_rate_near_zero_is_refused():
    with pytest.raises(NotEstimableError, match=r"1\.0%, too near zero"):
        estimate(passages=passages(100), trials=trials([50, 50], [1, 0]))


def test_a_low_detection_rate_is_warned_of():
    result = estimate(passages=passages(100), trials=trials([20] * 6, [2] * 6))
    assert result.high > 1.4 * result.estimate
    assert warned(result, "most of the total was not seen")


def test_a_season_mostly_dark_is_refused():
    with pytest.raises(NotEstimableError, match="while nothing was counting"):
        estimate(daily=daily([5] * 10 + [np.nan] * 60 + [5] * 10))


def test_nothing_at_all_is_refused():
    with pytest.raises(NotEstimableError, match="no passages, daily counts or sampled periods"):
        estimate(trials=trials([10], [9]))


def test_a_species_that_no_reader_saw():
    result = estimate({"species": "coho"}, passages=passages(50), reviews=reviews(range(50)))
    assert result.estimate == 0
    assert warned(result, "No reader saw coho")


def numbers(value):
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [number for part in value for number in numbers(part)]
    return [value] if isinstance(value, float) else []


def ragged_season(seed):
    """Any mixture of tiny, odd and contradictory tables."""
    rng = np.random.default_rng(seed)
    size, days = rng.choice([1, 2, 5, 40, 200]), rng.choice([1, 2, 9, 40])
    few = rng.choice([1, 2, 8])
    words = ["chinook", "coho", "not_fish", "unidentified"][rng.integers(3) :]
    devices = ["a", "b"][: rng.integers(1, 3)]
    read = rng.integers(size, size=rng.choice([1, 3, size, 3 * size]))

    def some(choices, count):
        return rng.choice(rng.choice(choices, rng.integers(1, 5)), count)

    def dates(count):
        return day(rng.integers(days, size=count))

    start = rng.uniform(-1, days, few)
    counts = {
        "passages": passages(
            size,
            time=day(rng.uniform(0, days, size)).round(rng.choice(["s", "D"])),
            device=rng.choice(devices, size),
            direction=some(["up", "up", "down"], size),
            species=some([*words, ""], size),
            confidence=some([0, 0.5, 1, np.nan], size),
            review_chance=some([0, 0.001, 0.3, 1, np.nan], size),
        ),
        "daily": daily(
            some([0, -2, 1, 30, 5000, np.nan], days),
            device="c",
            operating_fraction=some([0, 0.01, 0.5, 1, 1], days),
        ),
    }
    further = {
        "reviews": reviews(
            read,
            some(words, len(read)),
            some([0, 1, 1, 4], len(read)),
            some([0, 0, 1], len(read)),
            role=some(["reader", "senior"], len(read)),
            adipose=some(["clipped", "present", "unknown"], len(read)),
        ),
        "trials": trials(
            some([0, 1, 20, 20], few),
            some([0, 1, 15, 20, 30], few),
            date=dates(few),
            basis=some(["raw", "reviewed"], few),
        ),
        "outages": pd.DataFrame({"start": day(start), "end": day(start + rng.random(few))}),
        "breaches": span(start[0], start[0] + 0.7),
        "conditions": pd.DataFrame({"date": dates(30), "flow_cfs": some([0, 5, 9e4, np.nan], 30)}),
        "bypass": pd.DataFrame(
            {"date": dates(few), "through": some([0, 3, 40], few), "around": some([0, 2], few)}
        ),
        "fallback": pd.DataFrame({"ascents": some([0, 2, 50], 1), "repeats": some([0, 2], 1)}),
    }
    kept = [["passages"], ["passages"], ["daily"], ["passages", "daily"]][rng.integers(4)]
    return {n: counts[n] for n in kept} | {n: t for n, t in further.items() if rng.random() < 0.5}


def check_ragged(seed, method):
    try:
        result = estimate({"method": method, "replicates": 100}, **ragged_season(seed))
    except (InputError, NotEstimableError):
        return
    assert np.isfinite(numbers(asdict(result))).all()
    assert result.low <= result.estimate <= result.high
    total = pytest.approx(result.estimate, abs=1e-6)
    assert sum(line or 0 for line in astuple(result.ledger)) == total
    assert sum(d.estimate for d in result.days) == total
    assert all(d.low <= d.estimate <= d.high for d in result.days)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=120)
@given(st.integers(0, 10**6), st.sampled_from(["ledger", "plan"]))
def test_any_tables_give_a_refusal_or_finite_numbers_that_add_up(seed, method):
    check_ragged(seed, method)

"""The estimator and the reading design on simulated seasons. Benchmarks do this at full size."""

import numpy as np
import pytest

from tests.counter.cases import estimate, passages, reviews
from weirwatch.errors import InputError
from weirwatch_server.estimate.counter import CounterTables, reading_chances
from weirwatch_server.simulate.season import SeasonPlan, simulate_season


def test_a_season_with_no_error_is_counted_exactly():
    season = simulate_season(SeasonPlan(fish=500).only(descents=0.2))
    assert season.truth_by_day.sum() == 500
    assert estimate(**season.tables).estimate == 500


@pytest.mark.slow
def test_all_errors_together_leave_no_bias_and_an_interval_that_covers():
    seasons = [simulate_season(SeasonPlan(fish=2000, days=50), seed) for seed in range(30)]
    results = [estimate({"replicates": 200}, **season.tables) for season in seasons]
    assert np.mean([r.ledger.raw for r in results]) > 2200
    assert np.mean([r.estimate for r in results]) == pytest.approx(2000, rel=0.03)
    assert sum(r.low <= 2000 <= r.high for r in results) >= 23
    assert np.mean([r.high - r.low for r in results]) < 600


@pytest.mark.slow
def test_the_seed_moves_only_the_interval_and_row_order_moves_nothing():
    tables = simulate_season(SeasonPlan(fish=400, days=40).only(debris=True, read_share=0.3)).tables
    first = estimate(**tables)
    other = estimate({"seed": 1}, **tables)
    assert (other.estimate, other.low == first.low) == (first.estimate, False)
    turned = estimate(**{name: table[::-1] for name, table in tables.items()})
    assert (turned.estimate, turned.low) == pytest.approx((first.estimate, first.low))


def doubtful_season(read_up_to):
    """The machine is always right when it is sure, and tosses a coin when it is not."""
    rng, ids = np.random.default_rng(0), np.arange(4000)
    sure = rng.random(4000) < 0.8
    true = np.where(sure | (rng.random(4000) < 0.5), "chinook", "coho")
    read = ids[:read_up_to:10]
    rows = passages(
        4000,
        40,
        species="chinook",
        confidence=np.where(sure, 0.95, 0.5),
        review_chance=np.where(ids < read_up_to, 0.1, np.nan),
    )
    return CounterTables(rows, reviews=reviews(read, true[read])), sure


def test_chances_go_to_the_passages_that_are_hard_to_predict():
    tables, sure = doubtful_season(3000)
    chances = reading_chances(tables, [str(n) for n in range(3000, 4000)], 0.1)
    assert 0.07 < chances.mean() < 0.104
    assert chances[~sure[3000:]].mean() > 2 * chances[sure[3000:]].mean()
    assert chances.min() >= 0.025


def test_one_passage_alone_gets_the_chance_of_its_kind():
    tables, sure = doubtful_season(3000)
    easy, hard = (str(3000 + flags[3000:].argmax()) for flags in (sure, ~sure))
    assert reading_chances(tables, [easy], 0.1) < 0.1 < reading_chances(tables, [hard], 0.1)


def test_chances_are_equal_until_there_is_something_to_learn_from():
    tables, _ = doubtful_season(100)
    assert list(reading_chances(tables, ["500", "501"], 0.2)) == [0.2, 0.2]
    with pytest.raises(InputError, match="no passage has the id x"):
        reading_chances(tables, ["x"], 0.2)

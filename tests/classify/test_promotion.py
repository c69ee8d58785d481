"""A change of model in mid-season moves the guesses and the chances, but not the estimate."""

import numpy as np
import pandas as pd
import pytest

from weirwatch_server.estimate.counter import CounterSettings, CounterTables, estimate_counter

FISH, SEASONS = 1200, 20


def season(rng):
    """The first model calls every fish a Chinook. The second is good, but takes many for coho."""
    later = np.arange(FISH) >= FISH // 2
    truth = np.where(rng.random(FISH) < np.where(later, 0.8, 0.4), "chinook", "coho")
    guess = np.where(later, np.where(rng.random(FISH) < 0.15, "coho", truth), "chinook")
    flagged = ~later | (guess == "coho")
    passages = pd.DataFrame(
        {
            "id": np.arange(FISH).astype(str),
            "time": pd.date_range("2024-10-01", periods=FISH, freq="30min"),
            "direction": "up",
            "species": guess,
            "model": np.where(later, "pictures-2", "pictures-1"),
            "flagged": flagged,
            "review_chance": np.where(flagged, 0.4, 0.1),
        }
    )
    read = rng.random(FISH) < passages["review_chance"]
    reviews = pd.DataFrame({"passage_id": passages["id"], "species": truth, "up": 1})[read]
    return CounterTables(passages, reviews=reviews), np.sum(truth == "chinook")


@pytest.mark.slow
def test_a_promotion_does_not_bias_the_estimate():
    rng, errors, covered = np.random.default_rng(0), [], 0
    for _ in range(SEASONS):
        tables, truth = season(rng)
        result = estimate_counter(tables, CounterSettings(replicates=200))
        errors.append(result.estimate / truth - 1)
        covered += result.low <= truth <= result.high
    # The guesses alone are 40% too high, and the readings' plain share 24% too low.
    assert abs(np.mean(errors)) < 0.02
    assert covered >= 0.7 * SEASONS

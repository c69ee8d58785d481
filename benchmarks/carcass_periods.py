"""Bias and coverage of the carcass estimate where capture and survival vary by week.

python -m benchmarks.carcass_periods [--seasons N]
"""

import argparse
import time

import numpy as np
from scipy import special

from benchmarks.counter_scores import Scores
from weirwatch.errors import NotEstimableError
from weirwatch_server.estimate.carcass import CarcassSettings, estimate_carcasses
from weirwatch_server.simulate.carcasses import bell, simulate_survey

WEEKS, REPLICATES = 11, 199
WEEK = np.arange(WEEKS)


def steady(rng):
    return 0.4, 0.6


def by_week(rng):
    return rng.uniform(0.2, 0.6, WEEKS), rng.uniform(0.4, 0.8, WEEKS)


def slightly(rng):
    return special.expit(rng.normal([[-0.4], [0.4]], 0.2, (2, WEEKS)))


def flood(rng):
    """One week washes carcasses out, and hides those that stay."""
    week = rng.integers(3, 8) == WEEK
    return np.where(week, 0.12, 0.4), np.where(week, 0.25, 0.6)


def falling(rng):
    return np.linspace(0.6, 0.2, WEEKS), np.linspace(0.45, 0.75, WEEKS)


def swamped(rng):
    """Crews find a smaller share when carcasses are many."""
    return 0.5 - 0.25 * bell(WEEKS) / bell(WEEKS).max(), 0.6


CASES = {
    "constant, 3,000 fish": (3000, steady),
    "constant, 500 fish": (500, steady),
    "both vary by week, 3,000 fish": (3000, by_week),
    "both vary by week, 500 fish": (500, by_week),
    "both vary by week, 20,000 fish": (20_000, by_week),
    "both vary slightly": (3000, slightly),
    "a flood in one week": (3000, flood),
    "capture falls and survival rises": (3000, falling),
    "crews swamped at the peak": (3000, swamped),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seasons", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the cases whose name holds this")
    parser.add_argument("--models", nargs="+", default=["auto", "constant"])
    given = parser.parse_args()
    print("| Case | Model | Bias | RMSE | Interval covers | Width |")
    for name, (fish, rates) in CASES.items():
        if given.only not in name:
            continue
        scores = {model: Scores() for model in given.models}
        for seed in range(given.first_seed, given.first_seed + given.seasons):
            rng = np.random.default_rng(seed)
            capture, survival = rates(rng)
            deaths = rng.multinomial(fish, bell(WEEKS)).tolist()
            survey = simulate_survey(deaths, rng, capture=capture, survival=survival)
            for model, score in scores.items():
                settings = CarcassSettings(model=model, bootstrap=REPLICATES, seed=seed)
                try:
                    score.add(estimate_carcasses(survey, settings), fish)
                except NotEstimableError:
                    score.refused += 1
        for model, score in scores.items():
            print(f"| {name} | {model} | {score} |", flush=True)
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()

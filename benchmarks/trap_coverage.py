"""How often the 90% interval of trap passage holds the truth, on simulated seasons.

python -m benchmarks.trap_coverage [SEASONS] [SEED]
"""

import sys
from dataclasses import replace

import numpy as np

from weirwatch_server.estimate.trap import TrapSettings, estimate_trap
from weirwatch_server.estimate.trap.season import Group
from weirwatch_server.simulate.trap import TrapPlan, simulate_trap

USUAL = TrapPlan()
CASES = {
    "usual": USUAL,
    "efficiency steady by night": replace(USUAL, nightly_sd=0),
    "very variable efficiency": replace(USUAL, nightly_sd=0.6),
    "no effect of flow": replace(USUAL, flow_slope=0),
    "8 trials": replace(USUAL, trials=8),
    "60 trials, 30% unfished": replace(USUAL, trials=60, unfished=0.3, longest_gap=8),
    "efficiency 0.4%": replace(USUAL, efficiency=0.004, fish=4e6, trials=40),
    "a run of 5,000": replace(USUAL, fish=5000),
    "half cones and part days": replace(USUAL, reduced=0.2),
    "pulled in floods": replace(USUAL, pulled_in_floods=True),
    "efficiency halves at the peak": replace(USUAL, moved=0.5),
    "the same; most trials early": replace(USUAL, moved=0.5, early_trials=0.5),
    "three earlier years, at twice the efficiency": replace(USUAL, earlier_trials=15),
}


def main(seasons: int = 600, seed: int = 1) -> None:
    print(
        "| Case | Default: covers | bias | RMSE | Watry: covers | bias |\n|---|--:|--:|--:|--:|--:|"
    )
    for number, (name, plan) in enumerate(CASES.items()):
        rng, scores = np.random.default_rng([seed, number]), []
        for run in range(seasons):
            season, truth = simulate_trap(plan, rng)
            # One group of fish, since only the total is scored.
            samples = [replace(s, catch={Group(): sum(s.catch.values())}) for s in season.samples]
            season = replace(season, samples=samples)
            both = [
                estimate_trap(season, TrapSettings(method=method, seed=run, replicates=500))
                for method in ("bootstrap", "watry")
            ]
            scores.append([(r.low <= truth <= r.high, r.estimate / truth - 1) for r in both])
        (covers, bias), (watry_covers, watry_bias) = np.mean(scores, axis=0)
        rmse = np.sqrt(np.mean(np.array(scores)[:, 0, 1] ** 2))
        print(
            f"| {name} | {covers:.1%} | {bias:+.1%} | {rmse:.1%} "
            f"| {watry_covers:.1%} | {watry_bias:+.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

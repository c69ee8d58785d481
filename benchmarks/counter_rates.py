"""Bias and coverage of the counter estimate where its rates change through the season.

python -m benchmarks.counter_rates constant|detection|others|held-out|blind [--seasons N]
"""

import argparse
import time
from dataclasses import replace
from typing import Any

from benchmarks.counter_scores import Scores
from weirwatch_server.estimate.counter import CounterSettings, CounterTables, estimate_counter
from weirwatch_server.simulate.season import Changes, SeasonPlan, simulate_season

REPLICATES = 500
USUAL = SeasonPlan()
DETECTION = USUAL.only(missed=True, trials=True)
BYPASS = USUAL.only(bypass=True, watches=True)
READERS = USUAL.only(reader_error=True, second_share=0.1, read_share=1)
SPECIES = USUAL.only(debris=True, other_fish=True, read_share=True, flagged_below=0)


def changed(plan: SeasonPlan, **changes: Any) -> SeasonPlan:
    """With these changes, and no other."""
    return replace(plan, changes=Changes(**{"with_conditions": False} | changes))


GROUPS = {
    "constant": {
        "detection alone": changed(DETECTION),
        "detection alone, a fifth missed": changed(replace(DETECTION, missed=0.2)),
        "detection alone, 8 trials": changed(replace(DETECTION, trials=8)),
        "bypass alone": changed(BYPASS),
        "readers alone": changed(READERS),
        "every error": changed(USUAL),
        "every error, with turbidity and flow": USUAL,
    },
    "detection": {
        "the window fouls; most trials early": changed(
            DETECTION, fouled_missed=0.25, early_trials=0.6
        ),
        "more missed on crowded days": changed(DETECTION, crowded_missed=0.2),
        "last year's trials, at another rate": changed(DETECTION, last_year_trials=24),
        "a ramp; most trials early": changed(
            DETECTION, shape="ramp", fouled_missed=0.25, early_trials=0.6
        ),
        "a hump at the run's peak": changed(DETECTION, shape="hump", fouled_missed=0.2),
        "misses follow turbidity": DETECTION,
        "noise from day to day": changed(replace(DETECTION, missed=0.12), daily_noise=0.6),
        "descents missed more; 6 trials of them": changed(
            replace(DETECTION, descents=0.25), descents_missed=0.3, descent_trials=6
        ),
    },
    "others": {
        "the weir wears; most watches early": changed(
            BYPASS, shape="ramp", worn_bypass=0.15, early_watches=0.5
        ),
        "readers drift": changed(READERS, shape="ramp", reader_drift=0.15),
        "readers drift; most second readings early": changed(
            READERS, shape="ramp", reader_drift=0.15, early_second_readings=0.7
        ),
        "species change; most readings early": changed(SPECIES, early_readings=0.7),
        "every error; fouling, crowding, last year and drift": changed(
            USUAL,
            with_conditions=True,
            fouled_missed=0.15,
            crowded_missed=0.1,
            early_trials=0.4,
            last_year_trials=24,
            reader_drift=0.1,
        ),
    },
    # No prior was set on these.
    "held-out": {
        "fouled and cleaned, again and again": changed(
            DETECTION, shape="cleaned", fouled_missed=0.25
        ),
        "two bad spells": changed(DETECTION, shape="two spells", fouled_missed=0.2),
        "misses jump in high water": changed(DETECTION, flood_missed=0.25),
        "crowding, a ramp and daily noise": changed(
            DETECTION, shape="ramp", fouled_missed=0.12, crowded_missed=0.12, daily_noise=0.3
        ),
        "raw trials; the window fouls": changed(
            replace(SPECIES, missed=0.06, trials=24, trial_basis="raw"),
            fouled_missed=0.25,
            early_trials=0.5,
        ),
        "paired devices; crowding and a hump": changed(
            replace(DETECTION, devices="paired", trials=0),
            shape="hump",
            fouled_missed=0.2,
            crowded_missed=0.15,
        ),
        "300 fish; the window fouls": changed(
            replace(DETECTION, fish=300), fouled_missed=0.25, early_trials=0.6
        ),
    },
    # Nothing measures the change, so the estimate cannot be right. It has to say so.
    "blind": {
        "the window fouls; every trial early": changed(
            DETECTION, fouled_missed=0.25, early_trials=1
        ),
        "no change; every trial early": changed(DETECTION, early_trials=1),
        "only last year's trials, at another rate": changed(
            replace(DETECTION, trials=0), last_year_trials=24, last_year_missed=0.12
        ),
        "descents missed more; no trial of them": changed(
            replace(DETECTION, descents=0.25), descents_missed=0.3
        ),
        "readers drift; every second reading early": changed(
            READERS, shape="ramp", reader_drift=0.15, early_second_readings=1
        ),
        "species change; every reading early": changed(SPECIES, early_readings=1),
    },
}
BLIND_WARNINGS = ("span the run", "is borrowed from", "of fish going down", "was read in the week")


def run(plan: SeasonPlan, seeds: range) -> str:
    scores, warned = Scores(), 0
    for seed in seeds:
        season = simulate_season(plan, seed)
        tables = CounterTables(**season.tables, simulated=True)  # type: ignore[arg-type]
        result = estimate_counter(tables, CounterSettings(seed=seed, replicates=REPLICATES))
        scores.add(result, season.truth)
        warned += any(words in text for text in result.warnings for words in BLIND_WARNINGS)
    return f"{scores} | {warned / len(seeds):.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("group", choices=GROUPS)
    parser.add_argument("--seasons", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the cases whose name holds this")
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.seasons)
    print(f"{given.seasons:,} simulated seasons each, with {REPLICATES} replicates")
    print("| Case | Bias | RMSE | Interval covers | Width | Warned of untried days |")
    for name, plan in GROUPS[given.group].items():
        if given.only in name:
            print(f"| {name} | {run(plan, seeds)} |", flush=True)
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()

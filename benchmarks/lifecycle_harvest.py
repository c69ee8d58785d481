"""Bias and coverage of angler harvest on simulated fisheries. Argument: runs for each case."""

import sys
from collections import defaultdict
from typing import Any

import numpy as np

from benchmarks.lifecycle_scores import HEADER, score
from weirwatch.tables import TableFile
from weirwatch_server.estimate.harvest import estimate_harvest
from weirwatch_server.imports.harvest import read_creel
from weirwatch_server.simulate.anglers import simulate_fishery

CASES: dict[str, dict[str, Any]] = {
    "roving": {"kind": "roving"},
    "access": {"kind": "access"},
    "mixed": {},
    "one count a day": {"counts_a_day": 1},
    "one quiet section": {"sections": ["River"], "trips": 15},
}


def main(runs: int) -> None:
    print(HEADER)
    for number, (case, options) in enumerate(CASES.items()):
        found = defaultdict(list)
        for run in range(runs):
            fishery = simulate_fishery(np.random.default_rng([number, run]), **options)
            files = [
                TableFile("simulated.csv", content=c) for c in (fishery.counts, fishery.interviews)
            ]
            result = estimate_harvest(read_creel(*files))
            for name in ("kept", "released", "effort_hours"):
                one = getattr(result, name, result)
                found[name].append((getattr(fishery, name), one.estimate, one.low, one.high))
        for name, rows in found.items():
            score(case, name.replace("_", " "), rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 700)

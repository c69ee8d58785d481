"""Bias and coverage of route survival, from simulated raw detections on Perry's network.

Arguments: runs, and fish in each. Every tenth run also profiles each single parameter.
"""

import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.lifecycle_scores import HEADER, score
from weirwatch.tables import TableFile
from weirwatch_server.estimate.routes import estimate_routes
from weirwatch_server.imports.routes import read_network, read_study
from weirwatch_server.simulate.smolts import simulate_smolts, true_values

NETWORK = Path(__file__).resolve().parents[1] / "examples" / "routes" / "perry-2010.toml"


def main(runs: int = 300, fish: int = 500) -> None:
    network, truth = read_network(TableFile(NETWORK)), true_values()
    found, errors, seconds, doubts = defaultdict(list), defaultdict(list), [], 0
    for run in range(runs):
        files = simulate_smolts(np.random.default_rng([fish, run]), fish)
        heard, released = (TableFile("simulated.csv", content=content) for content in files)
        began, whole = time.process_time(), run % 10 == 0
        study = read_study(network, [heard], released)
        result = estimate_routes(
            network, study.tracks, study.gates, profile="all" if whole else "routes"
        )
        seconds += [time.process_time() - began] * whole
        doubts += any("could not be found" in w or "did not settle" in w for w in result.warnings)
        named = [("overall survival", "overall survival", result)]
        for route in result.routes:
            named += [
                (f"{what} of {route.name}", f"route {what}", getattr(route, what))
                for what in ("share", "survival")
            ]
        named += [(one.name, one.name.split("_")[0], one) for one in result.parameters]
        for name, family, one in named:
            if one.estimate is not None:
                errors[name].append(one.estimate - truth[name])
                if one.low is not None:
                    found[family].append((truth[name], one.estimate, one.low, one.high))
    print(HEADER)
    for family in ("overall survival", "route survival", "route share", "S", "P", "psi"):
        score(f"{fish} fish", family, found[family])
    worst = max(errors, key=lambda name: abs(np.mean(errors[name])))
    noise = np.std(errors[worst]) / len(errors[worst]) ** 0.5
    print(f"Largest bias of {len(errors)}: {worst}, {np.mean(errors[worst]):+.4f} (SE {noise:.4f})")
    print(f"Left without an estimate: {1 - sum(map(len, errors.values())) / runs / len(truth):.1%}")
    print(
        f"Runs with a doubtful search: {doubts}. Every interval takes {np.median(seconds):.1f} s of CPU."
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

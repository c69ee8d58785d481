"""Bias and coverage of route survival, from simulated raw detections on Perry's network.

Arguments: runs, and fish in each. Every third run also profiles each single parameter.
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


def main(runs: int = 400, fish: int = 500) -> None:
    network, truth = read_network(TableFile(NETWORK)), true_values()
    found, errors, covers = defaultdict(list), defaultdict(list), defaultdict(list)
    seconds, doubts = [], 0
    for run in range(runs):
        files = simulate_smolts(np.random.default_rng([fish, run]), fish)
        heard, released = (TableFile("simulated.csv", content=content) for content in files)
        began, profile = time.process_time(), "routes" if run % 3 else "all"
        study = read_study(network, [heard], released)
        result = estimate_routes(network, study.tracks, study.gates, profile=profile)
        seconds += [time.process_time() - began] * (profile == "all")
        doubts += any("could not be found" in w or "did not settle" in w for w in result.warnings)
        named = {"overall survival": result} | {
            f"{what} of {route.name}": getattr(route, what)
            for what in ("survival", "share")
            for route in result.routes
        }
        for name, one in named.items():
            if one.estimate is not None and one.low is not None:
                found[name].append((truth[name], one.estimate, one.low, one.high))
        for one in result.parameters:
            if one.estimate is not None:
                errors[one.name].append(one.estimate - truth[one.name])
            if one.low is not None:
                covers[one.name.split("_")[0]].append(one.low <= truth[one.name] <= one.high)
    print(HEADER)
    for name, rows in found.items():
        score(f"{fish} fish", name, rows)
    worst = max(errors, key=lambda name: abs(np.mean(errors[name])))
    noise = np.std(errors[worst]) / len(errors[worst]) ** 0.5
    print(f"Largest bias of {len(errors)}: {worst}, {np.mean(errors[worst]):+.4f} (SE {noise:.4f})")
    print("Coverage:", ", ".join(f"{kind} {np.mean(hits):.1%}" for kind, hits in covers.items()))
    print(f"With no estimate: {1 - sum(map(len, errors.values())) / runs / len(errors):.1%}")
    print(f"Doubtful searches: {doubts}. A run with every interval: {np.median(seconds):.2f} s.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

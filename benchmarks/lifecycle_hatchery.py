"""Bias and coverage of tag expansions on simulated runs. Argument: runs for each case."""

import sys
from collections import defaultdict
from typing import Any

import numpy as np

from benchmarks.lifecycle_scores import HEADER, score
from weirwatch.tables import TableFile
from weirwatch_server.estimate.hatchery import estimate_hatchery
from weirwatch_server.imports.hatchery import read_tag_survey
from weirwatch_server.simulate.tags import simulate_tagged_run

CASES: dict[str, dict[str, Any]] = {
    "shedding known": {},
    "shedding not known": {"shed_stated": False, "shed_rate": 0.15},
    "about 12 tags": {"escapement": 1_000, "share": 0.2, "sampled": (0.2,)},
    "all marked, 70% examined": {
        "escapement": 800,
        "marked": 1,
        "sampled": (0.7,),
        "escapement_cv": 0,
    },
}


def main(runs: int) -> None:
    print(HEADER)
    for number, (case, options) in enumerate(CASES.items()):
        found = defaultdict(list)
        for run in range(runs):
            true = simulate_tagged_run(np.random.default_rng([number, run]), **options)
            files = [TableFile(name, content=content) for name, content in true.files.items()]
            result = estimate_hatchery(read_tag_survey(*files, year=2024), seed=run)
            three = next(age for age in result.ages if age.age == 3)
            pairs = {
                "hatchery fish": (true.hatchery, result),
                "natural fish": (true.natural, result.natural),
                "share": (true.hatchery / (true.hatchery + true.natural), result.share),
                "hatchery, age 3": (true.by_origin_and_age["hatchery", 3], three.hatchery),
                "natural, age 3": (true.by_origin_and_age["natural", 3], three.natural),
            }
            for name, (truth, one) in pairs.items():
                found[name].append((truth, one.estimate, one.low, one.high))
            # A group with no tag is not listed, and so counts as an estimate of zero.
            fish = next((group.fish for group in result.groups if group.group == "060304"), None)
            ends = (fish.estimate, fish.low, fish.high) if fish else (0, 0, 0)
            found["one release group"].append((true.by_code["060304"], *ends))
        for name, rows in found.items():
            score(case, name, rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1200)

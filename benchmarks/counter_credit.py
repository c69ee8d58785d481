"""A tenth of the Credit River's clips, against the result of reading them all.

python -m benchmarks.counter_credit [--draws N] [--only WORD]
"""

import argparse
import time
from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.common import real_data
from benchmarks.counter_scores import Scores
from weirwatch_server.estimate.counter import (
    CounterSettings,
    CounterTables,
    estimate_counter,
    reading_chances,
)
from weirwatch_server.estimate.replicates import Bools, Floats, Ints
from weirwatch_server.imports.counter import read_counter

SHARE = 0.1
WAVES = np.array([0.1, 0.25, 0.45, 0.7])  # of a backlog, after which chances are learnt afresh
BATCH = 500  # passages whose chances are set before any of them is read


class Credit:
    def __init__(self) -> None:
        self.full = read_counter(real_data() / "vaki" / "credit_river_export.csv")
        self.passages = self.full.passages.sort_values("time", kind="stable", ignore_index=True)
        self.size = len(self.passages)
        self.row_of = pd.Index(self.passages["id"]).get_indexer(self.full.reviews["passage_id"])  # type: ignore[arg-type]

    def shown(self, read: Bools, chance: Floats, arrived: int | None = None) -> CounterTables:
        return self.full.replace(
            passages=self.passages.assign(review_chance=chance)[:arrived],
            reviews=self.full.reviews[read[self.row_of]],
        )

    def equal(self, rng: np.random.Generator) -> CounterTables:
        read = rng.permutation(self.size) < round(SHARE * self.size)
        return self.shown(read, np.full(self.size, np.nan))

    def _learning(self, batches: list[Ints], rng: np.random.Generator, live: bool) -> CounterTables:
        read, chance = np.zeros(self.size, bool), np.full(self.size, np.nan)
        for rows in batches:
            known = self.shown(read, chance, rows.max() + 1 if live else None)
            chance[rows] = reading_chances(known, list(self.passages["id"][rows]), SHARE)
            read[rows] = rng.random(len(rows)) < chance[rows]
        return self.shown(read, chance)

    def live(self, rng: np.random.Generator) -> CounterTables:
        """As the review queue does it: in order of arrival, knowing nothing of what is to come."""
        batches = np.split(np.arange(self.size), range(BATCH, self.size, BATCH))
        return self._learning(batches, rng, live=True)

    def backlog(self, rng: np.random.Generator) -> CounterTables:
        """The whole season is at hand, and is read in random parts."""
        batches = np.split(rng.permutation(self.size), (WAVES * self.size).astype(int))
        return self._learning(batches, rng, live=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", default="")
    given, credit = parser.parse_args(), Credit()
    truth = estimate_counter(credit.full).estimate
    print(f"Full review gives {truth:,.1f}. {given.draws:,} draws, with 500 replicates")
    print("| design | read | bias | RMSE | 90% interval covers | width |")
    designs: dict[str, Callable[[np.random.Generator], CounterTables]] = {
        "equal chances": credit.equal,
        "unequal, as passages arrive": credit.live,
        "unequal, on a backlog": credit.backlog,
    }
    for name in (name for name in designs if given.only in name):
        scores, read = Scores(), []
        for seed in range(given.first_seed, given.first_seed + given.draws):
            tables = designs[name](np.random.default_rng(seed))
            result = estimate_counter(tables, CounterSettings(seed=seed, replicates=500))
            scores.add(result, truth)
            read.append(result.effort.read / credit.size)
        print(f"| {name} | {np.mean(read):.2%} | {scores} |", flush=True)
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()

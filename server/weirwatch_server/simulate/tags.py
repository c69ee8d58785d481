"""Simulated spawners of hatchery and natural origin, and the heads taken from a sample."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, Final

import numpy as np

from weirwatch.tables import csv_bytes

# Code, hatchery, age, the share that is marked, and its weight among the hatchery's returns.
_GROUPS: Final = (
    ("060101", "Upper Hatchery", 2, 0.25, 0.12),
    ("060202", "Upper Hatchery", 3, 0.25, 0.45),
    ("060203", "Upper Hatchery", 3, 1.00, 0.10),
    ("060304", "Upper Hatchery", 4, 0.25, 0.18),
    ("050205", "Valley Hatchery", 3, 0.50, 0.11),
    ("050306", "Valley Hatchery", 4, 0.25, 0.04),
)
_NATURAL_AGES: Final = {2: 0.1, 3: 0.55, 4: 0.35}


@dataclass(frozen=True)
class TaggedRun:
    files: dict[str, bytes]  # releases, recoveries, samples, ages
    hatchery: int
    natural: int
    by_code: Counter[str]
    by_origin_and_age: Counter[tuple[str, int]]


def hatchery_share_for(clip_share: float) -> float:
    return clip_share / sum(marked * weight for *_, marked, weight in _GROUPS)


def simulate_tagged_run(
    rng: np.random.Generator,
    *,
    escapement: int = 4_000,
    share: float = 0.5,
    year: int = 2024,
    sampled: tuple[float, ...] = (0.35, 0.15),
    shed_rate: float = 0.05,
    shed_stated: bool = True,
    escapement_cv: float = 0.05,
    marked: float | None = None,
) -> TaggedRun:
    """The run is split evenly between as many strata as `sampled` has rates."""
    codes, sources, ages, marks, weights = map(np.array, zip(*_GROUPS, strict=True))
    marks = marks if marked is None else np.full(len(marks), marked)
    heads: list[list[Any]] = []
    samples: list[list[Any]] = []
    aged: list[list[Any]] = []
    by_code, by_age = Counter[str](), Counter[tuple[str, int]]()
    for number, rate in enumerate(sampled):
        name, size = f"Reach {number + 1}", escapement // len(sampled)
        group = rng.choice(len(codes), size, p=weights)
        reared = rng.random(size) < share
        wild_age = rng.choice(list(_NATURAL_AGES), size, p=list(_NATURAL_AGES.values()))
        age = np.where(reared, ages[group], wild_age)
        by_code.update(codes[group[reared]].tolist())
        by_age.update(
            zip(np.where(reared, "hatchery", "natural").tolist(), age.tolist(), strict=True)
        )
        examined = round(size * rate)  # the fish are in no order, so the first are a random sample
        clipped = np.flatnonzero((reared & (rng.random(size) < marks[group]))[:examined])
        for fish in clipped:
            lost_head, shed, lost, scratched = rng.random(4) < (0.1, shed_rate, 0.02, 0.01)
            fate = "no_tag" if shed else "lost_tag" if lost else "unreadable" if scratched else ""
            if not lost_head:
                heads.append([name, "" if fate else codes[group[fish]], fate or "decoded"])
        counted = max(size * (1 + escapement_cv * rng.standard_normal()), examined)
        samples.append([name, round(counted), round(size * escapement_cv), examined, len(clipped)])
        aged += [[name, *pair] for pair in Counter(age[:examined:3].tolist()).items()]
    releases = [
        [code, source, year - age, 400_000, round(400_000 * mark), shed_rate * shed_stated]
        for code, source, age, mark in zip(codes, sources, ages, marks, strict=True)
    ]
    files = {
        "releases": csv_bytes(
            ["tag_code", "hatchery", "brood_year", "released", "tagged", "shed_rate"], releases
        ),
        "recoveries": csv_bytes(["stratum", "tag_code", "status"], heads),
        "samples": csv_bytes(
            ["stratum", "escapement", "escapement_se", "examined", "clipped"], samples
        ),
        "ages": csv_bytes(["stratum", "age", "count"], aged),
    }
    return TaggedRun(files, by_code.total(), by_age.total() - by_code.total(), by_code, by_age)

"""What kinds of fish the carcasses were."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from weirwatch_server.estimate.carcass.survey import LIKELY_LENGTHS_MM, Specimen

BIN_MM = 20
MIN_FRESH = 20


@dataclass(frozen=True)
class Share:
    """`count` of the `sample` for which it was known, with Wilson's interval."""

    estimate: float
    low: float
    high: float
    count: int
    sample: int


@dataclass(frozen=True)
class Lengths:
    mean_mm: float
    sd_mm: float
    sample: int


@dataclass(frozen=True)
class LengthBin:
    from_mm: int
    female: int
    male: int
    unknown: int


@dataclass(frozen=True)
class Composition:
    fresh_only: bool
    female: Share | None
    clipped: Share | None
    grilse: Share | None
    prespawn_deaths: Share | None  # of females
    lengths: Lengths | None
    female_lengths: Lengths | None
    histogram: list[LengthBin]


def share(answers: Iterable[tuple[bool | None, int]], level: float) -> Share | None:
    known = [(answer, count) for answer, count in answers if answer is not None]
    sample, yes = sum(count for _, count in known), sum(count for answer, count in known if answer)
    if not sample:
        return None
    z = NormalDist().inv_cdf((1 + level) / 2)
    centre = (yes + z**2 / 2) / (sample + z**2)
    reach = z * math.sqrt(yes * (sample - yes) / sample + z**2 / 4) / (sample + z**2)
    return Share(yes / sample, max(0.0, centre - reach), min(1.0, centre + reach), yes, sample)


def composition(
    specimens: Sequence[Specimen], level: float, grilse_female_mm: float, grilse_male_mm: float
) -> Composition:
    """From fresh carcasses where there are enough: decay hides sex and takes the adipose fin."""
    fresh = [fish for fish in specimens if fish.fresh]
    fresh_only = len(fresh) < len(specimens) and sum(fish.count for fish in fresh) >= MIN_FRESH
    sample = fresh if fresh_only else specimens
    shortest, longest = LIKELY_LENGTHS_MM
    measured = [
        (f, f.length_mm) for f in sample if f.length_mm and shortest <= f.length_mm <= longest
    ]
    limits = {True: grilse_female_mm, False: grilse_male_mm}
    grilse = ((mm < limits[f.female], f.count) for f, mm in measured if f.female is not None)
    unspawned = ((not f.spawned, f.count) for f in sample if f.female and f.spawned is not None)
    return Composition(
        fresh_only=fresh_only,
        female=share(((fish.female, fish.count) for fish in sample), level),
        clipped=share(((fish.clipped, fish.count) for fish in sample), level),
        grilse=share(grilse, level),
        prespawn_deaths=share(unspawned, level),
        lengths=summarise_lengths([(mm, fish.count) for fish, mm in measured]),
        female_lengths=summarise_lengths([(mm, f.count) for f, mm in measured if f.female]),
        histogram=_histogram(measured),
    )


def summarise_lengths(weighted: Sequence[tuple[float, float]]) -> Lengths | None:
    lengths, weights = np.array(weighted, dtype=float).reshape(-1, 2).T
    if weights.sum() < 2:
        return None
    mean = np.average(lengths, weights=weights)
    variance = weights @ (lengths - mean) ** 2 / (weights.sum() - 1)
    return Lengths(float(mean), math.sqrt(variance), round(weights.sum()))


def _histogram(measured: list[tuple[Specimen, float]]) -> list[LengthBin]:
    bins = [int(mm // BIN_MM) for _, mm in measured]
    counts = {at: [0, 0, 0] for at in range(min(bins, default=0), max(bins, default=-1) + 1)}
    for at, (fish, _) in zip(bins, measured, strict=True):
        counts[at][(True, False, None).index(fish.female)] += fish.count
    return [LengthBin(at * BIN_MM, *by_sex) for at, by_sex in counts.items()]

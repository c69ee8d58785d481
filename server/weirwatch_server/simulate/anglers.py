"""A simulated fishery, trip by trip, and the survey that a clerk would make of it."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Final, Literal

import numpy as np

from weirwatch.tables import csv_bytes

DAY_HOURS: Final = 12.0


@dataclass(frozen=True)
class Fishery:
    counts: bytes
    interviews: bytes
    kept: int
    released: int
    effort_hours: float


def simulate_fishery(
    rng: np.random.Generator,
    *,
    sections: Sequence[str] = ("Lower", "Upper"),
    start: dt.date = dt.date(2024, 9, 1),
    days: int = 61,
    trips: float = 40.0,
    kept_per_hour: float = 0.05,
    kind: Literal["roving", "access", "mixed"] = "mixed",
    days_sampled: int = 4,
    counts_a_day: int = 2,
) -> Fishery:
    """Effort and success follow the run and vary by day, and anglers differ in skill."""
    dates = [start + dt.timedelta(n) for n in range(days)]
    strata = defaultdict(list)
    for date in dates:
        strata[date.month, date.weekday() >= 5].append(date)
    counts: list[list[Any]] = []
    talks: list[list[Any]] = []
    truth = np.zeros(3)
    for section in sections:
        chosen = {m[n] for m in strata.values() for n in rng.permutation(len(m))[:days_sampled]}
        for number, date in enumerate(dates):
            run = 0.4 + np.sin(np.pi * (number + 0.5) / days)
            busy = trips * run * (1.8 if date.weekday() >= 5 else 0.8) * rng.gamma(10, 0.1)
            size = rng.poisson(busy)
            length = rng.gamma(6, 0.7, size).clip(1, 10)
            begins = rng.beta(1.3, 1.7, size) * (DAY_HOURS - length)
            rate = kept_per_hour * run * rng.gamma(8, 1 / 8) * rng.gamma(3, 1 / 3, size)
            fish = rng.poisson(np.outer(rate * length, [1, 0.4]))
            truth += [*fish.sum(axis=0), length.sum()]
            if date not in chosen:
                continue
            *moments, round_at = rng.uniform(0, DAY_HOURS, counts_a_day + 1)
            for moment in moments:
                present = np.sum((begins <= moment) & (moment < begins + length))
                counts.append([date, section, present, DAY_HOURS])
            if kind != "access":
                # The clerk's round takes all day, and reaches each spot at its own time.
                so_far = (round_at + rng.uniform(0, DAY_HOURS, size)) % DAY_HOURS - begins
                for n in np.flatnonzero((so_far > 0) & (so_far < length)):
                    caught = rng.binomial(fish[n], so_far[n] / length[n])
                    talks.append([date, section, "roving", round(so_far[n], 2), *caught])
            if kind != "roving":
                for n in np.flatnonzero(rng.random(size) < 0.3):
                    talks.append([date, section, "access", round(length[n], 2), *fish[n]])
    return Fishery(
        csv_bytes(["date", "section", "anglers", "day_hours"], counts),
        csv_bytes(["date", "section", "kind", "hours", "kept", "released"], talks),
        int(truth[0]),
        int(truth[1]),
        float(truth[2]),
    )

"""What goes into a reconciliation. Every source may be absent."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from weirwatch.errors import InputError
from weirwatch_server.estimate.carcass.result import CarcassEstimate
from weirwatch_server.estimate.reconcile import amounts
from weirwatch_server.estimate.replicates import Floats, Interval

_Length = TypeVar("_Length", float, Floats)


@dataclass(frozen=True)
class PassageDay:
    date: dt.date
    estimate: float
    low: float
    high: float
    method: str = ""
    covariance: float | None = None  # with the season's total
    life_stages: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Passage:
    """Fish past a counter or a trap. The names are those of either's result, or of its JSON."""

    estimate: float
    se: float
    low: float
    high: float
    level: float = 0.90
    days: Sequence[PassageDay] = ()
    ledger: Mapping[str, float | None] = field(default_factory=dict)
    parts: Mapping[str, float | None] = field(default_factory=dict)
    clip_share: Interval | None = None
    below_weir: float | None = None
    lengths: Mapping[int, int] = field(default_factory=dict)  # fish by the cm at which a bin starts
    bin_cm: float = 5
    simulated: bool = False
    warnings: Sequence[str] = ()

    def unmeasured(self, error: str) -> bool:
        return {**self.ledger, **self.parts}.get(error, 0) is None

    def day_by(self, share: float) -> dt.date | None:
        return day_by([(day.date, day.estimate) for day in self.days], share)


def add_passages(traps: Sequence[Passage]) -> Passage:
    """Traps on separate branches, as one. A day's limits are summed, so they are wide."""
    level = traps[0].level
    each = [
        amounts.at_level(Interval(t.estimate, t.se, t.low, t.high), t.level, level) for t in traps
    ]
    by_date: dict[dt.date, list[PassageDay]] = defaultdict(list)
    for day in (day for trap in traps for day in trap.days):
        by_date[day.date].append(day)
    days = [
        PassageDay(
            date,
            sum(day.estimate for day in same),
            sum(day.low for day in same),
            sum(day.high for day in same),
            life_stages={
                stage: sum(day.life_stages.get(stage, 0) for day in same)
                for stage in {stage for day in same for stage in day.life_stages}
            },
        )
        for date, same in sorted(by_date.items())
    ]
    total, warnings = amounts.total(each), [text for trap in traps for text in trap.warnings]
    return Passage(total.estimate, total.se, total.low, total.high, level, days, warnings=warnings)


def day_by(days: Sequence[tuple[dt.date, float]], share: float) -> dt.date | None:
    """The first day by which this share of the total had come."""
    wanted, running = share * sum(fish for _, fish in days), 0.0
    for day, fish in days:
        running += fish
        if running >= wanted > 0:
            return day
    return None


@dataclass(frozen=True)
class Amount:
    """A number of fish from elsewhere, such as a harvest estimate or a hatchery's tally."""

    estimate: float
    se: float | None = None
    low: float | None = None
    high: float | None = None
    level: float = 0.90
    warnings: Sequence[str] = ()
    rounded_up: int | None = None  # where it is a carcass survey's


@dataclass(frozen=True)
class Sources:
    """Lists hold separate reaches, which add up. All but `below` are above the weir."""

    year: int | None = None
    counter: Passage | None = None
    carcasses: Sequence[CarcassEstimate] = ()
    harvest: Sequence[Amount] = ()
    hatchery_take: Sequence[Amount] = ()
    below: Sequence[Amount] = ()
    redds: float | None = None
    trap: Passage | None = None
    temperature_c: Mapping[dt.date, float] = field(default_factory=dict)
    other_survival: Mapping[int, float] = field(default_factory=dict)  # by brood year
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class ReconcileSettings:
    """The choices and the biology behind a reconciliation.

    Attributes:
        level: The probability that each interval is meant to hold the truth.
        false_alarms: The probability of flagging sources that really agree.
        seed: Of the replicates.
        fecundity_slope: Eggs for each mm of fork length (Merz et al. 2013, eq. 2).
        fecundity_intercept: Eggs, in the same equation.
        female_share: Of spawners. Used only where carcasses do not give it.
        female_length_mm: Their mean fork length. Used only where carcasses do not give it.
        spawning_delay_days: From passage to spawning.
        degree_days: From spawning to emergence, in degrees Celsius times days.
        fish_per_redd: Spawners that each redd stands for.
        trap_below: Whose offspring pass the trap: those above the "weir", or the whole "river".
    """

    level: float = 0.90
    false_alarms: float = 0.05
    seed: int = 0
    fecundity_slope: float = 11.14
    fecundity_intercept: float = -3066
    female_share: float = 0.5
    female_length_mm: float = 750
    spawning_delay_days: int = 14
    degree_days: float = 950
    fish_per_redd: float = 2.0
    trap_below: Literal["weir", "river"] = "weir"

    def fecundity(self, length_mm: _Length) -> _Length:
        return self.fecundity_slope * length_mm + self.fecundity_intercept

    def __post_init__(self) -> None:
        limits = {
            "level": (0.5, 0.999),
            "false_alarms": (0.001, 0.5),
            "fecundity_slope": (0, 100),
            "fecundity_intercept": (-100_000, 100_000),
            "female_share": (0.01, 1),
            "female_length_mm": (100, 2000),
            "spawning_delay_days": (0, 365),
            "degree_days": (100, 3000),
            "fish_per_redd": (0.5, 10),
        }
        for name, (least, most) in limits.items():
            if math.isnan(value := getattr(self, name)) or not least <= value <= most:
                raise InputError(f"{name.replace('_', ' ')} must be from {least:,} to {most:,}")

"""What a reconciliation says. Field names are the keys of its JSON; None is "not known"."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

from weirwatch_server.estimate.reconcile.sources import ReconcileSettings
from weirwatch_server.estimate.replicates import Interval

Part = Literal["same_fish", "daily", "composition", "juveniles"]
Basis = Literal["combined", "counter", "carcasses", "redds", "none"]


@dataclass(frozen=True)
class Finding:
    """A `flag` is a conflict between sources; a `limit` is what the data cannot show."""

    part: Part
    kind: Literal["result", "flag", "limit"]
    text: str


@dataclass(frozen=True)
class Source:
    name: str
    label: str
    estimate: float
    se: float
    low: float
    high: float


@dataclass(frozen=True)
class Comparison:
    """The counter, less what was taken above the weir, against carcasses."""

    agree: bool
    difference: float
    ratio: Interval
    p: float
    detectable: float  # the shortfall, as a share, that the test would find four times in five
    counter_weight: float | None
    explanations: list[str]


@dataclass(frozen=True)
class Day:
    date: dt.date
    estimate: float
    low: float
    high: float
    counter: float
    adjustment: float
    method: str


@dataclass(frozen=True)
class Period:
    """Running totals on a survey's date."""

    date: dt.date
    carcasses: float
    passed: float
    too_many: bool


@dataclass(frozen=True)
class Trait:
    name: Literal["clip_share", "length_mm"]
    counter: Interval
    carcasses: Interval
    p: float
    agree: bool


@dataclass(frozen=True)
class EmergenceDay:
    date: dt.date
    predicted: float  # shares of the season's total
    trapped: float | None


@dataclass(frozen=True)
class Emergence:
    predicted_median: dt.date
    trapped_median: dt.date | None
    days: list[EmergenceDay]


@dataclass(frozen=True)
class Juveniles:
    females: Interval  # that spawned
    fecundity: Interval
    eggs: Interval
    survival: Interval | None
    verdict: Literal["impossible", "unusual", "usual", "not_compared"]
    assumed: list[str]
    other_years: dict[int, float]


@dataclass(frozen=True)
class Reconciliation:
    """`estimate` is the river's spawners. It is None where the sources disagree."""

    year: int | None
    estimate: float | None
    se: float | None
    low: float | None
    high: float | None
    level: float
    basis: Basis
    agree: bool | None
    above_weir: Interval | None
    passage: Interval | None  # through the weir, after reconciling
    sources: list[Source]
    comparison: Comparison | None
    days: list[Day]
    lag_days: Interval | None
    periods: list[Period]
    composition: list[Trait]
    juveniles: Juveniles | None
    emergence: Emergence | None
    findings: list[Finding]
    settings: ReconcileSettings
    simulated: bool
    warnings: list[str]

"""What a trap estimate says. Field names are the keys of its JSON."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Literal

from weirwatch_server.estimate.replicates import Interval
from weirwatch_server.estimate.trap.season import Method

DayMethod = Literal["fished", "expanded", "filled"]


@dataclass(frozen=True)
class Coefficient:
    """On the logit scale. The standard error is scaled by the dispersion."""

    term: str
    value: float
    se: float


@dataclass(frozen=True)
class DevianceRow:
    """A term added to those above it."""

    term: str
    df: int | None
    deviance: float | None
    residual_df: int
    residual_deviance: float
    f: float | None
    p: float | None


@dataclass(frozen=True)
class Candidate:
    model: str
    k: int
    deviance: float
    qaicc: float
    weight: float


@dataclass(frozen=True)
class FittedTrial:
    date: dt.date
    released: int
    recaptured: int
    gear: float  # the share of the site's full gear that was fishing
    flow: float | None
    observed: float  # efficiencies, of the full gear
    fitted: float


@dataclass(frozen=True)
class Efficiency:
    model: str
    pooled: float
    dispersion: float
    deviance: float
    df_residual: int
    coefficients: list[Coefficient]
    deviance_table: list[DevianceRow]
    by_qaicc: str
    by_stepwise: str
    models: list[Candidate]  # best first
    trials: list[FittedTrial]
    # Where passage uses an average over models, and not the regression above: the probability that
    # efficiency changes with each term.
    changes_with: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class EfficiencyOnly:
    efficiency: Efficiency
    warnings: list[str]


@dataclass(frozen=True)
class TrapDay:
    date: dt.date
    estimate: float
    low: float
    high: float
    method: DayMethod
    catch: float | None
    effort: float  # the share of a whole day with the full gear
    efficiency: float
    flow: float | None
    life_stages: dict[str, float]
    runs: dict[str, float]


@dataclass(frozen=True)
class TrapEstimate:
    """Passage at a trap, in fish. Warnings that could move the most fish come first."""

    method: Method
    level: float
    seed: int
    run: str | None
    start: dt.date
    end: dt.date
    estimate: float
    se: float
    low: float
    high: float
    catch: float
    filled_share: float  # of the estimate, on days that were not fished
    days_left_out: int
    life_stages: dict[str, Interval]
    runs: dict[str, Interval]
    efficiency: Efficiency
    days: list[TrapDay]
    warnings: list[str]

"""What a carcass estimate reports."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from weirwatch_server.estimate.carcass.composition import Composition
from weirwatch_server.estimate.carcass.survey import Doubt
from weirwatch_server.estimate.replicates import Floats


@dataclass(frozen=True)
class Coefficient:
    """On the logit scale. The standard error allows for c-hat."""

    of: Literal["capture", "survival"]
    term: str
    value: float
    se: float | None


@dataclass(frozen=True)
class ModelFit:
    """A model that is not `usable` is never chosen, and its `notes` say why."""

    model: int | None  # escapeMR's number
    name: str
    capture: str
    survival: str
    k: int
    log_likelihood: float
    aicc: float | None
    qaicc: float | None
    estimate: float | None
    usable: bool
    notes: list[str]
    coefficients: list[Coefficient]
    weight: float = 0.0


@dataclass(frozen=True)
class Period:
    """`survival` and `recruits` are of the interval before it; `cumulative` sums the recruits."""

    period: int
    date: date | None
    handled: int
    new: int
    recaptured: int
    chopped: int
    capture: float | None = None
    survival: float | None = None
    present: float | None = None
    recruits: float | None = None
    cumulative: float | None = None
    cumulative_se: float | None = None


@dataclass(frozen=True)
class Variation:
    """How capture and survival differ from period to period. The SDs are of fitted logits."""

    probability: float  # that either differs at all
    capture_sd: float
    survival_sd: float
    used: bool = False  # the estimate follows the periods, and is not the chosen model's own


@dataclass(frozen=True)
class OtherEstimate:
    method: str
    estimate: float
    biased: bool


@dataclass(frozen=True, kw_only=True)
class CarcassEstimate:
    """A carcass survey's escapement, in fish. A survey that is only described has no `estimate`.

    Warnings that could move the most fish come first.
    """

    estimate: float | None = None
    se: float | None = None
    low: float | None = None
    high: float | None = None
    level: float
    rounded_up: int | None = None  # as escapeMR prints it
    method: Literal["cormack-jolly-seber", "jolly-seber"] | None = None
    model: str | None = None
    log_likelihood: float | None = None
    c_hat: float | None = None
    variation: Variation | None = None  # from period to period, where that was allowed for
    replicates: int = 0
    failed_replicates: int = 0
    fixed_total: bool = False  # the interval leaves out the chance in the number handled
    seed: int
    carcasses: int
    recaptures: int
    models: list[ModelFit] = field(default_factory=list)
    other_estimates: list[OtherEstimate] = field(default_factory=list)
    periods: list[Period]
    composition: Composition
    doubts: list[Doubt]
    warnings: list[str]
    # Recruits by period, from the second to the last but one, and by replicate.
    draws: Floats | None = field(default=None, repr=False, compare=False)

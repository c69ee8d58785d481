"""What a trap programme records, and the choices of an estimate."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Final, Literal, NamedTuple

from weirwatch.errors import InputError
from weirwatch.options import LEVEL, REPLICATES

Method = Literal["bootstrap", "watry"]
Selection = Literal["qaicc", "stepwise"]
MEASURED: Final = ("flow", "length", "turbidity")
TERMS: Final = (*MEASURED, "year")
# Daily values of each of MEASURED.
Conditions = Mapping[str, Mapping[dt.date, float]]


class Group(NamedTuple):
    """None is a fish that was counted but not examined."""

    run: str | None = None
    life_stage: str | None = None


@dataclass(frozen=True)
class Sample:
    """One emptying of one trap's live box, which had been filling since `start`."""

    start: dt.datetime
    end: dt.datetime
    catch: Mapping[Group, float] = field(default_factory=dict)
    trap: str = ""
    cone: float = 1.0  # 0.5 for a half cone
    fraction: float = 1.0  # of that time, where a table says that the trap fished only part
    faulty: bool = False  # found stopped or blocked

    @classmethod
    def of_day(
        cls,
        day: dt.date,
        catch: Mapping[Group, float],
        trap: str = "",
        cone: float = 1.0,
        fraction: float = 1.0,
    ) -> "Sample":
        noon = dt.datetime.combine(day, dt.time(12))
        return cls(noon - dt.timedelta(days=1), noon, catch, trap, cone, fraction)


@dataclass(frozen=True)
class Trial:
    """A release of marked fish. A covariate that it lacks is taken from the day's conditions."""

    date: dt.date
    released: int
    recaptured: int
    covariates: Mapping[str, float] = field(default_factory=dict)
    cone: float | None = None  # None takes it from the samples


@dataclass(frozen=True)
class TrapSeason:
    """`other_samples` have no catch on record, and only tell what gear fished during trials."""

    samples: Sequence[Sample]
    trials: Sequence[Trial]
    conditions: Conditions = field(default_factory=dict)
    other_samples: Sequence[Sample] = ()
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class TrapSettings:
    """The choices behind a trap estimate.

    Attributes:
        start: The first day, or None for that of the catch.
        end: The last day, included.
        efficiency: "best" averages over models. "constant", or terms such as "flow+length", fix
            one regression.
        selection: How a regression's terms are chosen. "stepwise" uses that regression alone.
        method: "bootstrap", or "watry" for the equations of Watry et al. (2008) as printed.
        run: Estimate only this run, such as "fall".
        whole_days: Take every fished day as whole, with the full gear.
        level: The probability that the interval is meant to hold the truth.
        seed: Of the replicates. It moves only the interval.
        replicates: How many are drawn.
    """

    start: dt.date | None = None
    end: dt.date | None = None
    efficiency: str = "best"
    selection: Selection = "qaicc"
    method: Method = "bootstrap"
    run: str | None = None
    whole_days: bool = False
    level: float = LEVEL.default
    seed: int = 0
    replicates: int = REPLICATES.default

    def __post_init__(self) -> None:
        if self.start and self.end and self.start > self.end:
            raise InputError(f"the first day, {self.start}, is after the last, {self.end}")
        if not set(self.terms or ()) <= set(TERMS):
            raise InputError(
                f"the efficiency model {self.efficiency!r} is not known: give best, constant, or "
                f"any of {', '.join(TERMS)} joined by +"
            )
        if not 0.5 <= self.level < 1 or self.replicates not in REPLICATES:
            raise InputError(f"the level must be {LEVEL}, and the replicates {REPLICATES}")

    @property
    def terms(self) -> tuple[str, ...] | None:
        """The terms that the user fixed, or None to choose them."""
        named = self.efficiency.lower().replace(",", " ").replace("+", " ").split()
        if named in (["best"], []):
            return None
        return () if named == ["constant"] else tuple(dict.fromkeys(named))

    @property
    def averages(self) -> bool:
        """Whether efficiency is an average over models, and not one regression."""
        return self.terms is None and self.method == "bootstrap" and self.selection == "qaicc"

    @property
    def corrects_effort(self) -> bool:
        return self.method == "bootstrap" and not self.whole_days

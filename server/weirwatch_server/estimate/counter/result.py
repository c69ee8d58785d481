"""What an estimate says. Field names are the keys of its JSON; None is "not measured"."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Final, Literal

from weirwatch_server.estimate.counter.forecast.result import Forecast
from weirwatch_server.estimate.counter.settings import Method
from weirwatch_server.estimate.replicates import Floats, Interval
from weirwatch_server.estimate.wording import is_bare_count

DayMethod = Literal["counted", "expanded", "filled", "breach"]

# Each line of the ledger, and the parts that sum to it.
LINE_PARTS: Final = {
    "double": ("descents", "second_device", "fallback", "kelts"),
    "false": ("not_fish", "wrong_way"),
    "mixed": ("other_species", "unidentified", "unidentified_shared"),
    "observer": ("reader_error",),
    "missed": ("extra_in_clip", "undetected", "unsampled", "outages"),
    "bypassed": ("around", "breaches"),
}
# Parts that are 0, and not unmeasured, where their line is measured and they did not arise.
OCCASIONAL_PARTS: Final = frozenset({"kelts", "unsampled", "outages", "breaches"})
RUN_BY_ADIPOSE: Final = "run_by_adipose"  # the split whose kinds are such as "fall, clipped"

LABELS: Final = {
    "raw": "Raw count",
    "double": "Double counts",
    "false": "False counts",
    "mixed": "Other species",
    "observer": "Readers' error",
    "missed": "Missed",
    "bypassed": "Bypassed",
    "descents": "descents",
    "second_device": "seen by a second device",
    "fallback": "unrecorded fallback",
    "not_fish": "not a fish",
    "wrong_way": "fish going the other way",
    "other_species": "identified as another species",
    "unidentified": "unidentified, taken out",
    "unidentified_shared": "unidentified, shared back",
    "reader_error": "found by senior readers",
    "extra_in_clip": "extra fish in a clip",
    "undetected": "not detected",
    "unsampled": "between sampled periods",
    "kelts": "kelts, given back as spawners",
    "outages": "during outages",
    "around": "went around",
    "breaches": "while the weir was breached",
}


@dataclass(frozen=True)
class Ledger:
    """Signed numbers of fish, which sum to the estimate."""

    raw: float
    double: float | None
    false: float | None
    mixed: float | None
    observer: float | None
    missed: float | None
    bypassed: float | None


@dataclass(frozen=True)
class Day:
    date: dt.date
    estimate: float
    low: float
    high: float
    method: DayMethod
    raw: float
    watched: float  # the share of the day's usual passage that fell in watched time
    cumulative: float  # the running estimate, with its interval
    cumulative_low: float
    cumulative_high: float
    covariance: float  # with the season's total; over all days it sums to the total's variance


@dataclass(frozen=True)
class Timing:
    """The day by which a share of the run had passed."""

    percent: int
    date: dt.date
    low: dt.date
    high: dt.date


@dataclass(frozen=True)
class VarianceShare:
    source: str
    label: str
    share: float


@dataclass(frozen=True)
class NextStep:
    source: str
    action: str  # such as "100 more readings"
    narrows_by: float | None  # share of the interval's width; None if the error is unmeasured


@dataclass(frozen=True)
class RateModel:
    covariates: list[str]
    aicc: float | None
    weight: float


@dataclass(frozen=True)
class Rate:
    """A detection rate, or the share that goes through the counter, and the models tried.

    `trials` and `pooled` are of this season's trials, if it has any.
    """

    name: str
    trials: int
    pooled: float
    dispersion: float
    models: list[RateModel]  # the likeliest first
    # For date, density, each condition and so on: the probability that the rate changes with it.
    changes_with: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class RunStart:
    """The day on which one run takes over from another, with its interval."""

    run: str
    date: dt.date
    low: dt.date
    high: dt.date
    fitted: bool  # from the season's counts; otherwise it is the day that was typed


@dataclass(frozen=True)
class Kelts:
    """How descents were sorted, and how many of each kind were counted."""

    first_day: dt.date | None
    lag_days: float | None
    kelts: float  # they stay in the total
    fallback: float  # they are taken off it

    def __str__(self) -> str:
        tests = [f"from {self.first_day.day} {self.first_day:%b %Y}"] if self.first_day else []
        tests += [f"with no ascent in the {self.lag_days:g} days before"] if self.lag_days else []
        return (
            f"Descents {' and '.join(tests)} are kelts: {self.kelts:,.0f} stay in the total as "
            f"spawners, and {self.fallback:,.0f} others are taken off as fallback."
        )


@dataclass(frozen=True)
class Effort:
    passages: int
    read: int
    second_read: int


@dataclass(frozen=True)
class CounterEstimate:
    """A season's escapement of one species, with all that goes to explain it.

    The method is the six-error model of Bergman, Nielson and Low (2012), Appendix A, as
    docs/methods/counter.md sets it out. Every amount is in fish.

    Attributes:
        level: The probability that each interval is meant to hold the truth.
        start: The first day estimated, in the site's local time.
        end: The last.
        estimate: Net fish upstream: the sum of the ledger, and of the days.
        se: The standard deviation of the replicates. It is 0 for a bare count.
        low: The interval's lower limit. For a bare count it equals the estimate.
        high: Its upper limit.
        ledger: From the raw count to the estimate. None is a line that was not measured.
        parts: What each line is made of.
        days: Each day's estimate, and how it was obtained.
        ladders: The estimate of each.
        splits: The estimate by fin, age, run and so on, where there is evidence.
        clip_share: Of fish with a clipped adipose fin, from 0 to 1.
        timing: The days by which 10%, 50% and 90% had passed.
        variance: Each source's share of the variance.
        next_steps: What more evidence would narrow the interval by.
        rates: The detection and bypass rates that were fitted.
        effort: How many passages were read.
        warnings: Those that could move the most fish first.
    """

    species: str
    method: Method
    level: float
    seed: int
    start: dt.date
    end: dt.date
    estimate: float
    se: float
    low: float
    high: float
    ledger: Ledger
    parts: dict[str, float | None]  # the keys of LINE_PARTS' values
    days: list[Day]
    ladders: dict[str, float]
    splits: dict[str, dict[str, Interval]]  # adipose, age, run and more: those with evidence
    clip_share: Interval | None
    timing: list[Timing]
    variance: list[VarianceShare]  # largest first
    next_steps: list[NextStep]  # best first
    rates: list[Rate]
    effort: Effort
    below_weir: float | None  # from redds; not part of the estimate
    forecast: Forecast | None  # of the whole run, when earlier seasons say that more is to come
    simulated: bool
    warnings: list[str]
    # Days by replicates. A column is one joint replicate, and sums to one season.
    replicates: Floats = field(repr=False, compare=False)
    run_starts: list[RunStart] = field(default_factory=list)
    kelts: Kelts | None = None

    @property
    def bare_count(self) -> bool:
        """Whether this is only a count: it has no interval, though it need not be exact."""
        return is_bare_count(self.low, self.high)

    @property
    def counter_checked(self) -> bool:
        """Whether any reading, trial or watch measured how well the counter counts."""
        return any(self.parts.get(p) is not None for p in ("not_fish", "undetected", "around"))

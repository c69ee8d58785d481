"""The settings of a counter's estimate."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, get_args

from weirwatch.domain import NOT_FISH, UNIDENTIFIED
from weirwatch.errors import InputError
from weirwatch.options import FISH_PER_REDD, GRILSE_CM, LEVEL, REPLICATES

Method = Literal["ledger", "plan"]
GapMethod = Literal["both", "gam", "predictive"]


def month_day(text: str, whose: str) -> int:
    """A first day such as "03-01", as month * 100 + day."""
    try:
        first = date.fromisoformat(f"2000-{text}")
    except ValueError:
        raise InputError(f"{whose}: write its first day as MM-DD, not {text}") from None
    return first.month * 100 + first.day


@dataclass(frozen=True)
class CounterSettings:
    """The choices behind an estimate. With the tables, they fix its result exactly.

    Attributes:
        species: The fish to total, as a lower-case word.
        start: The first day, or None for the record's first. Counts up to 45 days before it
            help to fill gaps, and earlier years of the counts show the run's usual timing.
        end: The last day, included, or None for the record's last. If it lies beyond the counts
            and there are two or more earlier seasons, the result has a forecast up to it.
        level: The interval's probability, from 0 to 1.
        seed: Of the replicates. It moves the interval's limits, and never the estimate.
        replicates: How many are drawn, from 100 to 20,000.
        method: "ledger", or "plan" for the monitoring plan's published procedure.
        gap_method: What fills long gaps. "both" is the GAM and the predictive model, with run
            timing where there are other years. "gam" or "predictive" is that model alone.
        grilse_cm: Shorter fish are grilse.
        runs: Each run's name and first day, such as {"spring": "03-01", "fall": "08-15"}.
        fish_per_redd: For redds below the weir.
        match_seconds: How far apart paired devices may time one fish. None takes it from the data.
        trust_guesses: With no readings at all, whether to take the classifier's predictions.
        triggered: Whether the device records only on motion. None refuses to expand operating
            spans that look so.
        split_by: The programme's own columns to split by, such as "sex". None takes those that
            have few values.
        fit_runs: Whether to estimate the days between runs from the season's own counts. The
            days in `runs` are then where the search starts.
        kelts_from: Descents from this day on, such as "04-01", are kelts: spawners that are not
            taken off the count. Earlier ones are fallback.
        kelt_days: The same by a lag: a descent is a kelt if no ascent of the last so many days
            is left to account for it. With both, a kelt must pass both tests.
        find_kelts: False takes every descent off. If true, and with neither a day nor a lag,
            steelhead, Atlantic salmon and brown trout get a lag of 14 days.
        preseason: A forecast of the whole run that was made before it began, in fish.
        earlier_preseason: Earlier seasons' such forecasts, by the year in which each season
            began. Their errors set the weight of this year's.

    Raises:
        InputError: A value is out of its range.
    """

    species: str = "chinook"
    start: date | None = None
    end: date | None = None
    level: float = LEVEL.default
    seed: int = 0
    replicates: int = REPLICATES.default
    method: Method = "ledger"
    gap_method: GapMethod = "both"
    grilse_cm: float = GRILSE_CM.default
    runs: Mapping[str, str] = field(default_factory=dict)
    fish_per_redd: float = FISH_PER_REDD.default
    match_seconds: float | None = None
    trust_guesses: bool = False
    triggered: bool | None = None
    split_by: tuple[str, ...] | None = None
    fit_runs: bool = False
    kelts_from: str | None = None
    kelt_days: float | None = None
    find_kelts: bool = True
    preseason: float | None = None
    earlier_preseason: Mapping[int, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.species in ("", NOT_FISH, UNIDENTIFIED):
            raise InputError(f"{self.species!r} is not a species that can be estimated")
        if self.start and self.end and self.end < self.start:
            raise InputError(f"the last day, {self.end}, is before the first, {self.start}")
        if not 0 < self.level < 1:
            raise InputError("the level must be between 0 and 1")
        if self.seed < 0:
            raise InputError("the seed cannot be negative")
        if self.replicates not in REPLICATES:
            raise InputError(f"the number of replicates must be {REPLICATES}")
        if self.method not in get_args(Method) or self.gap_method not in get_args(GapMethod):
            raise InputError(f"unknown method: {self.method}, with gaps by {self.gap_method}")
        if self.match_seconds is not None and not 0 <= self.match_seconds <= 3600:
            raise InputError("paired devices can be matched within 0 to 3,600 seconds")
        if self.grilse_cm not in GRILSE_CM or self.fish_per_redd not in FISH_PER_REDD:
            raise InputError(f"the grilse length and the fish per redd must be {GRILSE_CM}")
        if self.fit_runs and len(self.runs) < 2:
            raise InputError("to fit the days between runs, give two or more runs a first day")
        if self.kelt_days is not None and not 0 < self.kelt_days <= 366:
            raise InputError("the lag that tells a kelt from fallback must be within 366 days")
        stated = [
            *self.earlier_preseason.values(),
            *[self.preseason] * (self.preseason is not None),
        ]
        if not all(fish is not None and 1 <= fish <= 1e10 for fish in stated):
            raise InputError("a pre-season forecast must be from 1 to 10,000,000,000 fish")
        if self.kelts_from is not None:
            month_day(self.kelts_from, "kelts")
        self.run_starts()

    def run_starts(self) -> list[tuple[int, str]]:
        """Each run's first day, as month * 100 + day, in calendar order."""
        return sorted((month_day(text, f"run {name}"), name) for name, text in self.runs.items())

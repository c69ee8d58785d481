"""The choices behind an estimate. With the tables, they fix its result exactly."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, get_args

from weirwatch.domain import NOT_FISH, UNIDENTIFIED
from weirwatch.errors import InputError
from weirwatch.options import FISH_PER_REDD, GRILSE_CM, LEVEL, REPLICATES

Method = Literal["ledger", "plan"]
GapMethod = Literal["both", "gam", "predictive"]


@dataclass(frozen=True)
class CounterSettings:
    species: str = "chinook"
    start: date | None = None  # first and last day, both included
    end: date | None = None
    level: float = LEVEL.default
    seed: int = 0
    replicates: int = REPLICATES.default
    method: Method = "ledger"
    gap_method: GapMethod = "both"
    grilse_cm: float = GRILSE_CM.default  # shorter fish are grilse
    runs: Mapping[str, str] = field(default_factory=dict)  # name: first day, as "03-01"
    fish_per_redd: float = FISH_PER_REDD.default
    match_seconds: float | None = None  # between paired devices; None takes it from the data
    trust_guesses: bool = False  # with no readings at all, take the machine's word
    # Whether the device records only on motion. None refuses to expand spans that look so.
    triggered: bool | None = None
    # The programme's own columns to split by, such as "sex". None takes those of few values.
    split_by: tuple[str, ...] | None = None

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
        self.run_starts()

    def run_starts(self) -> list[tuple[int, str]]:
        """Each run's first day, as month * 100 + day, in calendar order."""
        starts = []
        for name, text in self.runs.items():
            try:
                first = date.fromisoformat(f"2000-{text}")
            except ValueError:
                raise InputError(f"run {name}: write its first day as MM-DD, not {text}") from None
            starts.append((first.month * 100 + first.day, name))
        return sorted(starts)

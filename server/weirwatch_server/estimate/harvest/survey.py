"""What an angler survey records."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Interview:
    """One angler or party. `hours` is how long each of them has fished."""

    hours: float
    kept: int
    released: int = 0
    finished: bool = False  # an access interview; otherwise a roving one
    anglers: int = 1
    targeting: bool = True  # fishing for the species being estimated


@dataclass(frozen=True)
class SurveyDay:
    section: str
    date: dt.date
    hours: float  # the length of the fishing day
    counts: Sequence[int]  # anglers on each roving count
    interviews: Sequence[Interview] = ()  # in the order they were made


@dataclass(frozen=True)
class Creel:
    days: Sequence[SurveyDay]
    species: str = "chinook"
    has_released: bool = True  # whether interviews asked about these at all
    has_target: bool = False
    warnings: Sequence[str] = field(default_factory=list)


@dataclass(frozen=True)
class HarvestSettings:
    """The choices behind a harvest estimate.

    Attributes:
        start: The fishery's first day. By default, the first of the first surveyed month.
        end: Its last day. By default, the last of the last surveyed month.
        sections: Those to total. By default, all.
        holidays: They count as weekend days.
        closed: Days with no fishing.
        shortest_hours: Roving interviews of shorter trips are left out.
        systematic_days: Days were sampled at even steps, so their variance is from successive
            differences.
        systematic_interviews: The same for the anglers who were interviewed.
        level: The probability that each interval is meant to hold the truth.
    """

    start: dt.date | None = None
    end: dt.date | None = None
    sections: Sequence[str] = ()
    holidays: Sequence[dt.date] = ()
    closed: Sequence[dt.date] = ()
    shortest_hours: float = 0.5
    systematic_days: bool = False
    systematic_interviews: bool = False
    level: float = 0.90

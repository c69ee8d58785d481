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
    start: dt.date | None = None  # by default, whole months
    end: dt.date | None = None
    sections: Sequence[str] = ()  # by default, all
    holidays: Sequence[dt.date] = ()  # count as weekend days
    closed: Sequence[dt.date] = ()  # no fishing
    shortest_hours: float = 0.5  # roving interviews of shorter trips are left out
    systematic_days: bool = False
    systematic_interviews: bool = False
    level: float = 0.90

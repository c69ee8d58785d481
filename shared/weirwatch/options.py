"""The default and the range of each option that a command, a form and a function all take."""

from dataclasses import dataclass
from typing import Any, Final, Generic, TypeVar

N = TypeVar("N", int, float)


@dataclass(frozen=True)
class Range(Generic[N]):
    """Both ends are included."""

    default: N
    low: N
    high: N

    def __contains__(self, value: float) -> bool:
        return self.low <= value <= self.high

    def __str__(self) -> str:
        return f"from {self.low:,} to {self.high:,}"

    @property
    def flag(self) -> dict[str, Any]:
        """As a command's option takes it."""
        return {"min": self.low, "max": self.high}

    @property
    def field(self) -> dict[str, Any]:
        """As a form's field takes it."""
        return {"ge": self.low, "le": self.high}


LEVEL: Final = Range(0.90, 0.5, 0.999)
SEED: Final = Range(0, 0, 2**53 - 1)  # as far as JSON holds a whole number exactly
REPLICATES: Final = Range(2000, 100, 20_000)
CARCASS_REPLICATES: Final = Range(1000, 0, 100_000)
GRILSE_CM: Final = Range(65.0, 0.0, 999.0)
GRILSE_FEMALE_MM: Final = Range(600.0, 0.0, 9999.0)
GRILSE_MALE_MM: Final = Range(670.0, 0.0, 9999.0)
FISH_PER_REDD: Final = Range(2.0, 0.0, 999.0)
SHORTEST_INTERVIEW_HOURS: Final = Range(0.5, 0.0, 4.0)

"""What a carcass survey saw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from weirwatch.errors import InputError
from weirwatch_server.estimate.replicates import Floats

UNSEEN, RELEASED, CHOPPED = 0, 1, 2
MAX_PERIODS: Final = 120
MAX_CELLS: Final = 10_000_000
LIKELY_LENGTHS_MM: Final = (250, 1_500)


@dataclass(frozen=True, slots=True)
class Specimen:
    """What the crew noted of a carcass, or of `count` alike. None is not known."""

    female: bool | None = None
    length_mm: float | None = None
    clipped: bool | None = None
    fresh: bool | None = None
    spawned: bool | None = None
    count: int = 1


@dataclass(frozen=True)
class Doubt:
    tag: str
    cause: str


@dataclass(frozen=True)
class Survey:
    """`histories` has a row for each carcass and a cell for each period: 0 unseen, 1 seen and put
    back, 2 seen and chopped. `chops` counts the others, which were chopped at first sight.

    `covariates` have a value, or None, for each history. `sex` is "F" or "M", and `length` is in
    mm. `subsampling` is k for a period in which only every k-th carcass was handled.
    """

    histories: NDArray[Any]
    chops: NDArray[Any]
    tags: Sequence[str] = ()
    covariates: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    intervals: Sequence[float] | None = None
    subsampling: Sequence[float] | None = None
    period_covariates: Mapping[str, Sequence[float]] = field(default_factory=dict)
    dates: Sequence[date] | None = None
    specimens: Sequence[Specimen] = ()
    doubts: Sequence[Doubt] = ()
    warnings: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.histories.ndim != 2 or not np.isin(self.histories, (0, 1, 2)).all():
            raise InputError("the histories must be a table of 0, 1 and 2")
        count, periods = self.histories.shape
        check_size(count, periods)
        sizes: list[tuple[str, Any, int]] = [
            ("chops", self.chops, periods),
            ("intervals", self.intervals, periods - 1),
            ("subsampling", self.subsampling, periods),
            ("dates", self.dates, periods),
            ("tags", self.tags or None, count),
            *((name, values, periods) for name, values in self.period_covariates.items()),
            *((name, values, count) for name, values in self.covariates.items()),
        ]
        for name, values, size in sizes:
            if values is not None and len(values) != size:
                raise InputError(f"{name} has {len(values)} values, and the histories need {size}")
        if (self.chops < 0).any() or (self.spans <= 0).any() or (self.every < 1).any():
            raise InputError("chops cannot be negative, intervals 0, or subsampling under 1")

    @property
    def periods(self) -> int:
        return int(self.histories.shape[1])

    @property
    def spans(self) -> Floats:
        return np.array(
            [1] * (self.periods - 1) if self.intervals is None else self.intervals, float
        )

    @property
    def every(self) -> Floats:
        return np.array([1] * self.periods if self.subsampling is None else self.subsampling, float)

    @cached_property
    def ever_seen(self) -> NDArray[np.bool_]:
        return np.asarray(self.histories.any(axis=1))

    @property
    def carcasses(self) -> int:
        return int(self.ever_seen.sum() + self.chops.sum())

    @property
    def recaptures(self) -> int:
        return int(np.count_nonzero(self.histories) - self.ever_seen.sum())

    def tag(self, index: int) -> str:
        return self.tags[index] if self.tags else f"history {index + 1}"


def check_size(carcasses: int, periods: int) -> None:
    """Raises InputError for a survey that is over the limits."""
    if periods > MAX_PERIODS or carcasses * periods > MAX_CELLS:
        raise InputError(
            f"the survey has {periods:,} periods and {carcasses:,} histories; "
            f"the limit is {MAX_PERIODS} periods, and {MAX_CELLS:,} cells in all"
        )

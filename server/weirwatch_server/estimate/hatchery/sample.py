"""What hatcheries released, and what was found among the spawners."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Release:
    """The fish that one tag code stands for."""

    code: str
    brood_year: int
    released: float
    tagged: float  # clipped, and still holding their tags
    clipped: float  # with or without a tag
    hatchery: str = ""
    group: str = ""  # codes that are reported together; by default each stands alone


@dataclass(frozen=True)
class Sample:
    """One stratum's fish that were examined for a clip, and what became of the clipped ones."""

    name: str
    escapement: float
    examined: int
    decoded: Mapping[str, int] = field(default_factory=dict)  # by tag code
    no_tag: int = 0
    lost_tag: int = 0
    unreadable: int = 0
    unresolved: int = 0  # read, but of no known release
    no_head: int = 0  # not collected, lost or not processed
    escapement_se: float | None = None
    aged: Mapping[int, int] = field(default_factory=dict)  # a random sample of all fish, by age

    @property
    def read(self) -> int:
        return sum(self.decoded.values())

    @property
    def tags(self) -> int:
        return self.read + self.lost_tag + self.unreadable + self.unresolved

    @property
    def heads(self) -> int:
        return self.tags + self.no_tag

    @property
    def clipped(self) -> int:
        return self.heads + self.no_head

    @property
    def sample_factor(self) -> float | None:
        """Tags in the escapement for each one that was read."""
        if not self.read:
            return None
        return self.escapement / self.examined * self.clipped / self.heads * self.tags / self.read


@dataclass(frozen=True)
class TagSurvey:
    year: int  # of the run: a fish's age is this less its brood year
    releases: Mapping[str, Release]
    samples: Sequence[Sample]
    warnings: Sequence[str] = field(default_factory=list)

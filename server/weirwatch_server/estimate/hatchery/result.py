"""What a hatchery estimate says. Field names are the keys of its JSON; None is "not measured"."""

from dataclasses import dataclass
from typing import Literal

from weirwatch_server.estimate.replicates import Interval

Shed = Literal["releases", "heads"]


@dataclass(frozen=True)
class Group:
    group: str
    hatchery: str
    age: int
    codes: list[str]
    tags: int
    production_factor: float  # the mean over its tags
    fish: Interval


@dataclass(frozen=True)
class Source:
    hatchery: str
    tags: int
    fish: Interval


@dataclass(frozen=True)
class Age:
    age: int
    hatchery: Interval
    natural: Interval | None  # needs an aged sample in every stratum


@dataclass(frozen=True)
class Stratum:
    name: str
    escapement: float
    examined: int
    clipped: int
    decoded: int
    no_tag: int
    lost_tag: int
    unreadable: int
    unresolved: int
    no_head: int
    sample_factor: float | None
    share: Interval


@dataclass(frozen=True)
class CounterCheck:
    """The counter's share of clipped fish against the sample's."""

    clip_share: Interval
    difference: Interval  # the counter's less the sample's
    p_value: float
    agrees: bool
    hatchery_share: Interval | None  # the counter's clips, expanded by the sample's tags


@dataclass(frozen=True)
class HatcheryEstimate:
    """`estimate` is the spawners of hatchery origin."""

    year: int
    level: float
    seed: int
    shed: Shed  # what allowed for shed tags
    escapement: float
    estimate: float
    se: float
    low: float
    high: float
    natural: Interval
    share: Interval
    clip_share: Interval
    groups: list[Group]
    hatcheries: list[Source]
    ages: list[Age]
    strata: list[Stratum]
    counter: CounterCheck | None
    warnings: list[str]

"""A river as stations, each leading to the next: the contents of a network file."""

import datetime as dt
from collections.abc import Iterator
from functools import cached_property
from itertools import islice, pairwise
from typing import Annotated, Final, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

MAX_STATIONS: Final = 40
MAX_PATHS: Final = 64
Name = Annotated[str, Field(min_length=1, max_length=100)]
Path = tuple[str, ...]


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Station(_Part):
    next: list[Name] = Field([], max_length=8)  # several make a junction
    receivers: list[Name] = Field([], max_length=500)  # patterns; by default the station's name
    km: float | None = None  # from the sea


class Rules(_Part):
    """How detections become histories."""

    min_detections: int = Field(2, ge=1, le=100)
    window_minutes: float = Field(30, gt=0, le=100_000)
    max_km_per_day: float | None = Field(None, gt=0)
    max_upstream_km: float | None = Field(None, gt=0)
    tag_life_days: float | None = Field(None, gt=0, le=10_000)
    # A fish heard on several branches takes the first of these, and not its last pass.
    priority: list[Name] = Field([], max_length=MAX_STATIONS)


class Network(_Part):
    version: Literal[1] = 1
    name: str = Field("", max_length=200)
    zone: Name | None = None  # of times that are written without one
    start: Name | None = None  # overall survival runs from here; by default the first station
    end: Name | None = None  # to here; by default the last one that all routes share, but one
    stations: dict[Name, Station] = Field(min_length=3, max_length=MAX_STATIONS)
    routes: dict[Name, list[Name]] = Field({}, max_length=MAX_PATHS)  # the stations that mark each
    # By the station behind the gate: always open, always shut, or the spans when it was open.
    gates: dict[Name, bool | list[tuple[dt.datetime, dt.datetime]]] = {}
    fixed: dict[Name, Annotated[float, Field(ge=0, le=1)]] = {}
    tied: list[Annotated[list[Name], Field(min_length=2)]] = Field([], max_length=200)
    rules: Rules = Rules()

    def parents(self, name: str) -> list[str]:
        return [above for above, station in self.stations.items() if name in station.next]

    @cached_property
    def first(self) -> str:
        return next(name for name in self.stations if not self.parents(name))

    @cached_property
    def last(self) -> str:
        return next(name for name, station in self.stations.items() if not station.next)

    def _onward(self, path: Path) -> Iterator[Path]:
        if not self.stations[path[-1]].next:
            yield path
        for name in self.stations[path[-1]].next:
            if name in path:
                raise ValueError(f"the stations run in a circle, from {path[-1]} back to {name}")
            yield from self._onward((*path, name))

    @cached_property
    def paths(self) -> list[Path]:
        """Every way from the first station to the last."""
        return list(islice(self._onward((self.first,)), MAX_PATHS + 1))

    @cached_property
    def below(self) -> dict[str, frozenset[str]]:
        """The stations that can be reached from each."""
        return {
            name: frozenset(s for p in self.paths if name in p for s in p[p.index(name) + 1 :])
            for name in self.stations
        }

    @cached_property
    def order(self) -> list[str]:
        """The stations, each before all that are below it."""
        depth = {s: max(p.index(s) for p in self.paths if s in p) for s in self.stations}
        return sorted(self.stations, key=depth.__getitem__)

    @cached_property
    def shared(self) -> list[str]:
        """The stations that every fish must pass."""
        return [name for name in self.order if all(name in path for path in self.paths)]

    @cached_property
    def span(self) -> tuple[str, str]:
        start = self.start or self.first
        inner = [name for name in self.shared[:-1] if name in self.below.get(start, ())]
        return start, self.end or (inner[-1] if inner else self.last)

    @cached_property
    def route_paths(self) -> dict[str, list[Path]]:
        """Each route's ways through the span. Unnamed routes are called after their branches."""
        start, end = self.span
        ways = dict.fromkeys(p[p.index(start) : p.index(end) + 1] for p in self.paths)
        found: dict[str, list[Path]] = {name: [] for name in self.routes}
        for way in ways:
            turns = ", ".join(b for a, b in pairwise(way) if len(self.stations[a].next) > 1)
            names = [name for name, marks in self.routes.items() if set(marks) <= set(way)]
            if self.routes and len(names) != 1:
                which = " and ".join(names) or "no route"
                raise ValueError(f"routes: the way by {turns or start} belongs to {which}")
            found.setdefault(names[0] if names else turns or "river", []).append(way)
        if empty := [name for name, among in found.items() if not among]:
            raise ValueError(f"routes: no way from {start} to {end} passes all of {empty[0]}")
        return found

    def pooled(self) -> "Network":
        """The branches between shared stations as one: a Cormack-Jolly-Seber model."""
        names = list(dict.fromkeys(map(self.pooled_name, self.order)))
        onward = dict(pairwise(names))
        stations = {name: Station(next=[onward[name]] if name in onward else []) for name in names}
        return Network(name=self.name, start=self.span[0], end=self.span[1], stations=stations)

    def pooled_name(self, name: str) -> str:
        if name in self.shared:
            return name
        return "below_" + next(s for s in reversed(self.shared) if name in self.below[s])[:90]

    @model_validator(mode="after")
    def _is_a_river(self) -> Self:
        onward = [name for station in self.stations.values() for name in station.next]
        marks = [name for names in self.routes.values() for name in names]
        for name in (*onward, *marks, *self.gates, *self.rules.priority, self.start, self.end):
            if name is not None and name not in self.stations:
                raise ValueError(f"{name!r} is not among the stations")
        if any(len(set(station.next)) < len(station.next) for station in self.stations.values()):
            raise ValueError("a station names the same next station twice")
        tops = [name for name in self.stations if name not in onward]
        ends = [name for name, station in self.stations.items() if not station.next]
        for what, names in (("that none leads to", tops), ("with no next", ends)):
            if len(names) != 1:
                raise ValueError(f"one station {what} is needed, not: {', '.join(names) or 'none'}")
        if len(self.paths) > MAX_PATHS:
            raise ValueError(f"there are over {MAX_PATHS} ways through the network")
        if apart := [s for s in self.stations if not any(s in path for path in self.paths)]:
            raise ValueError(f"{apart[0]} cannot be reached from {self.first}")
        start, end = self.span
        if start not in self.shared or end not in self.shared or end not in self.below[start]:
            raise ValueError("start and then end must be stations that every route passes")
        self._check_gates()
        _ = self.route_paths
        return self

    def _check_gates(self) -> None:
        junctions = [self.parents(name) for name in self.gates]
        for (name, spans), above in zip(self.gates.items(), junctions, strict=True):
            branches = self.stations[above[0]].next if above else []
            if len(branches) < 2 or any(len(self.parents(branch)) > 1 for branch in branches):
                raise ValueError(
                    f"gates: {name} must follow a junction whose branches have their own stations"
                )
            if junctions.count(above) > 1:
                raise ValueError(f"gates: the junction below {above[0]} can have only one")
            for opens, shuts in () if isinstance(spans, bool) else spans:
                if opens.replace(tzinfo=None) >= shuts.replace(tzinfo=None):
                    raise ValueError(f"gates: {name} opens at {opens}, and not before it shuts")

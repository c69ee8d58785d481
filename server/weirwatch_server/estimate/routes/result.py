"""What a route estimate says. Field names are the keys of its JSON."""

from dataclasses import dataclass

from weirwatch_server.estimate.routes.inference import Quantity, Status


@dataclass(frozen=True)
class Route:
    name: str
    fish: int  # whose detections allow no other route
    arrived: int  # those of them that were heard at the end, or below it
    share: Quantity  # the chance of taking it
    survival: Quantity
    note: str


@dataclass(frozen=True)
class Parameter:
    name: str
    about: str
    status: Status
    estimate: float | None
    se: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class HistoryCount:
    route: str | None
    stations: list[str]
    fish: int


@dataclass(frozen=True)
class RoutesEstimate:
    """`estimate` is survival from `start` to `end` by all routes."""

    name: str
    level: float
    fish: int
    start: str
    end: str
    status: Status
    estimate: float | None
    se: float | None
    low: float | None
    high: float | None
    routes: list[Route]
    parameters: list[Parameter]
    not_estimable: list[str]
    log_likelihood: float
    k: int  # the parameters, or combinations of them, that the data decide
    aicc: float
    heard: dict[str, int]  # fish, by station
    histories: list[HistoryCount]
    filtered: dict[str, int]  # detections that each rule took out
    warnings: list[str]

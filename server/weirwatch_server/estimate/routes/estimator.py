"""Fits a network to the fish's histories, and combines its reaches into routes."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Final, Literal

import numpy as np

from weirwatch.errors import InputError, NotEstimableError
from weirwatch_server.estimate.information import aicc
from weirwatch_server.estimate.routes.inference import Quantity, Surface
from weirwatch_server.estimate.routes.model import Model
from weirwatch_server.estimate.routes.network import Network, Path
from weirwatch_server.estimate.routes.polynomial import Sum, plus, times
from weirwatch_server.estimate.routes.result import HistoryCount, Parameter, Route, RoutesEstimate
from weirwatch_server.estimate.routes.tracks import History, Sighting, Spans, Track, history_of
from weirwatch_server.estimate.routes.unused import unused_branches
from weirwatch_server.estimate.wording import counted, some

Profile = Literal["all", "routes", "none"]
_RULES: Final = ("repeated", "outside_tag_life", "isolated", "out_of_place", "after_predation")


def estimate_routes(
    network: Network,
    tracks: Sequence[Track],
    gates: Spans,
    *,
    pool: bool = False,
    level: float = 0.90,
    profile: Profile = "all",
    warnings: Sequence[str] = (),
    advance: Callable[[float], None] = lambda share: None,
) -> RoutesEstimate:
    """Survival and routing of tagged fish, from raw detections (Perry et al. 2010).

    Args:
        network: The stations, and the reaches and junctions between them.
        tracks: Each fish's detections.
        gates: When each gate was open.
        pool: Fit the branches as one river, and still count by route.
        level: The probability that each interval is meant to hold the truth.
        profile: Which estimates get a profile-likelihood interval.
        warnings: Passed on to the result.
        advance: Called with each share of the work that is done.

    Returns:
        The probabilities of survival, detection and taking each route, with intervals.
    """
    tally = Counter[str]()
    histories = Counter(history_of(track, network, gates, tally) for track in tracks)
    notes = [*warnings, *_filter_notes(tally, sum(len(track.times) for track in tracks))]
    fitted = histories
    if pool:
        fitted = Counter()
        for history, count in histories.items():
            names = dict.fromkeys(network.pooled_name(seen.station) for seen in history)
            fitted[tuple(map(Sighting, names))] += count
        if network.fixed or network.tied:
            notes.append("With routes pooled, no parameter is fixed or tied.")
    river = network.pooled() if pool else network
    result = fit_routes(river, fitted, level=level, profile=profile, advance=advance)
    return replace(
        result,
        histories=_history_counts(network, histories),
        filtered={rule: tally[rule] for rule in _RULES},
        warnings=notes + result.warnings,
    )


def fit_routes(
    network: Network,
    histories: Mapping[History, int],
    *,
    level: float = 0.90,
    profile: Profile = "all",
    advance: Callable[[float], None] = lambda share: None,
) -> RoutesEstimate:
    """The multistate model of Perry et al. (2010), from the number of fish with each history.

    Args:
        network: The stations, and the reaches and junctions between them.
        histories: How many fish had each.
        level: The probability that each interval is meant to hold the truth.
        profile: Which estimates get a profile-likelihood interval.
        advance: Called with each share of the work that is done.

    Returns:
        The same as `estimate_routes`.
    """
    heard = Counter[str]()
    for history, count in histories.items():
        heard.update({seen.station: count for seen in history[1:]})
    if not heard:
        raise NotEstimableError("no fish was heard below its release")
    model = Model(network, unused_branches(network, histories))
    cells, counts = _cells(model, histories)
    if not model.free:
        raise InputError("every parameter is fixed, so there is nothing to estimate")
    surface = Surface(cells, np.array(counts, dtype=float), len(model.free), level)
    listed, steps = _history_counts(network, histories), len(model.named) + len(network.route_paths)
    routes, parameters = [], []
    for name, ways in network.route_paths.items():
        fish = [one for one in listed if one.route == name]
        routes.append(_route(name, ways, fish, model, surface, profile != "none"))
        advance(1 / steps)
    as_listed = list(network.stations).index
    for name in sorted(model.named, key=lambda name: as_listed(model.station_of[name])):
        terms = model.named[name]
        found = surface.quantity(terms, profile=profile == "all")
        if name not in network.fixed and _leads_nowhere(name, terms, model):
            found = Quantity("unused", 0.0 if name.startswith("psi") else None)
        parameters.append(Parameter(name, model.about[name], **vars(found)))
        advance(1 / steps)
    every_way = [way for ways in network.route_paths.values() for way in ways]
    overall = surface.quantity(_arriving(model, every_way), profile=profile != "none")
    if network.span[1] == network.last and model.open_ended:
        overall = Quantity("not_estimable")
    unknown = [one.name for one in parameters if one.status == "not_estimable"]
    unknown += [
        f"{what} of {route.name}"
        for route in routes
        for what in ("share", "survival")
        if getattr(route, what).status == "not_estimable"
    ]
    unknown += ["overall survival"] * (overall.status == "not_estimable")
    k = surface.rank
    return RoutesEstimate(
        network.name,
        level,
        sum(histories.values()),
        *network.span,
        **vars(overall),
        routes=routes,
        parameters=parameters,
        not_estimable=unknown,
        log_likelihood=surface.best,
        k=k,
        aicc=aicc(surface.best, k, sum(histories.values())),
        heard={name: heard[name] for name in network.order[1:]},
        histories=listed,
        filtered={},
        warnings=list(_fit_notes(model, surface, unknown)),
    )


def _cells(model: Model, histories: Mapping[History, int]) -> tuple[list[Sum], list[int]]:
    steps = Counter[tuple[str, Sighting | None]]()
    for history, count in histories.items():
        for seen, then in pairwise([*history, None]):
            assert seen is not None
            steps[seen.station, then] += count
    cells = [model.step(start, then) if then else model.lost(start) for start, then in steps]
    for ((start, then), count), cell in zip(steps.items(), cells, strict=True):
        if not cell:
            what = f"next heard at {then.station}" if then else "never heard again"
            raise InputError(
                f"after {start}, {count:,} fish {'was' if count == 1 else 'were'} {what}, which "
                "the fixed parameters or a shut gate make impossible"
            )
    return cells, list(steps.values())


def _leads_nowhere(name: str, terms: Sum, model: Model) -> bool:
    """Whether it belongs to a branch that is shut, or that no fish took."""
    if name.startswith("psi") and not terms:
        return True
    reached = {s for path in model.network.paths if model.taking(path) for s in path}
    return model.station_of[name] not in reached


def _arriving(model: Model, ways: Sequence[Path]) -> Sum:
    return plus(times(model.taking(way), model.surviving(way)) for way in ways)


def _route(
    name: str,
    ways: list[Path],
    fish: list[HistoryCount],
    model: Model,
    surface: Surface,
    profile: bool,
) -> Route:
    network, end = model.network, model.network.span[1]
    count = sum(one.fish for one in fish)
    arrived = sum(one.fish for one in fish if one.stations[-1] in {end, *network.below[end]})
    if not (taking := plus(map(model.taking, ways))):
        shut = all(any(network.gates.get(s) is False for s in way) for way in ways)
        note = "Its gate was shut." if shut else "No fish was heard on it."
        return Route(name, count, arrived, Quantity("unused", 0.0), Quantity("unused"), note)
    if len(ways) == 1:
        survival = surface.quantity(model.surviving(ways[0]), profile=profile)
    else:
        survival = surface.quantity(_arriving(model, ways), taking, profile=profile)
    if end == network.last and model.open_ended:
        survival = Quantity("not_estimable")
    note = ""
    if count and not arrived:
        note = f"Of {count:,} fish heard on it, none was heard at {end} or below."
    return Route(name, count, arrived, surface.quantity(taking, profile=profile), survival, note)


def _history_counts(network: Network, histories: Mapping[History, int]) -> list[HistoryCount]:
    counts = Counter[tuple[str, ...]]()
    for history, count in histories.items():
        counts[tuple(seen.station for seen in history)] += count
    inside = {name for ways in network.route_paths.values() for way in ways for name in way}
    listed = []
    for stations, count in counts.most_common():
        seen = inside.intersection(stations)
        fits = [n for n, ways in network.route_paths.items() if any(seen <= set(w) for w in ways)]
        listed.append(HistoryCount(fits[0] if len(fits) == 1 else None, list(stations), count))
    return listed


def _filter_notes(tally: Counter[str], detections: int) -> Iterator[str]:
    if tally["isolated"] > 0.05 * detections:
        yield (
            f"{tally['isolated']:,} of {detections:,} detections stood alone, and were dropped as "
            "false. If the file is already filtered or thinned, set min_detections = 1."
        )
    if tally["outside_tag_life"]:
        early = counted(tally["outside_tag_life"], "detection")
        yield f"Dropped {early} from before a fish's release or after its tag's life."
    if tally["eaten"]:
        eaten = counted(tally["eaten"], "record")
        yield f"Cut short {eaten} that went far upstream, as in a predator."
    if tally["behind_shut_gate"]:
        yield (
            f"{tally['behind_shut_gate']:,} fish arrived behind a gate while it was shut, and are "
            "taken to have passed while it was open. Check its times and their zone."
        )


def _fit_notes(model: Model, surface: Surface, unknown: list[str]) -> Iterator[str]:
    for junction, branch in sorted(model.unused):
        yield f"No fish was heard on {branch}, so its share below {junction} is set to 0."
    if unknown:
        yield (
            f"These data cannot decide: {some(unknown, 30)}. Their limits still hold. Tie or fix a "
            "parameter, pool the routes, or add a station."
        )
    if model.network.span[1] == model.network.last and model.open_ended:
        yield f"Survival to {model.network.last} needs a station below it, or its detection fixed."
    if not surface.fit.converged:
        yield "The search did not settle on a clear peak, so the standard errors are in doubt."
    if surface.stalled:
        yield "A profile limit could not be found, and is given as 0 or 1."

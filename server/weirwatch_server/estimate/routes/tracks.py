"""From a tag's raw detections to its history: the stations of its last pass downstream."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Final, Literal, NamedTuple

import numpy as np

from weirwatch_server.estimate.replicates import Floats, Ints
from weirwatch_server.estimate.routes.network import Network

GateState = Literal["", "open", "closed"]
Spans = Mapping[str, Sequence[tuple[float, float]]]  # when each gate was open
DAY: Final = 86_400.0


@dataclass(frozen=True)
class Track:
    """One tagged fish. Times are seconds, and `stations` are places in `Network.stations`."""

    tag: str
    released_at: str  # a station
    released: float | None
    times: Floats
    stations: Ints


class Sighting(NamedTuple):
    station: str
    gate: GateState = ""  # as the fish came through the junction above


History = tuple[Sighting, ...]  # the first is the release


class _Visit(NamedTuple):
    station: str
    first: float
    last: float
    detections: int


def history_of(track: Track, network: Network, gates: Spans, tally: Counter[str]) -> History:
    """`tally` counts what each rule took out."""
    visits = _before_predator(
        _plausible(_visits(track, network, tally), network, tally), network, tally
    )
    visits = [visit for visit in visits if visit.station in network.below[track.released_at]]
    passed = _last_pass(visits, network)
    if network.rules.priority:
        passed = _by_priority(visits, network) or passed
    seen = [
        Sighting(name, _gate_state(name, passed[name], network, gates, tally))
        for name in network.order
        if name in passed
    ]
    return (Sighting(track.released_at), *seen)


def _visits(track: Track, network: Network, tally: Counter[str]) -> list[_Visit]:
    """Runs of detections at one station that come close enough together to be believed."""
    rules, names = network.rules, list(network.stations)
    times, stations = track.times, track.stations
    if track.released is not None:
        live = (times >= track.released) & (
            times <= track.released + DAY * (rules.tag_life_days or np.inf)
        )
        tally["outside_tag_life"] += int((~live).sum())
        times, stations = times[live], stations[live]
    # By station, so that a false detection elsewhere does not split a true run.
    order = np.lexsort((times, stations))
    times, stations = times[order], stations[order]
    fresh = np.ones(len(times), bool)
    fresh[1:] = (np.diff(times) > 0) | (np.diff(stations) != 0)
    tally["repeated"] += int((~fresh).sum())  # a row read twice must not vouch for itself
    times, stations = times[fresh], stations[fresh]
    apart = (np.diff(stations) != 0) | (np.diff(times) > 60 * rules.window_minutes)
    starts = np.flatnonzero(np.r_[True, apart])[: len(times)]
    visits = []
    for start, stop in zip(starts, np.r_[starts[1:], len(times)], strict=False):
        visit = _Visit(names[stations[start]], times[start], times[stop - 1], int(stop - start))
        if visit.detections >= rules.min_detections:
            visits.append(visit)
        else:
            tally["isolated"] += visit.detections
    return sorted(visits, key=lambda visit: (visit.last, network.order.index(visit.station)))


def _plausible(visits: list[_Visit], network: Network, tally: Counter[str]) -> list[_Visit]:
    """Colliding signals can make a false pair. It stands only if it fits the firmer visits."""
    rules = network.rules

    def follows(early: _Visit, late: _Visit) -> bool:
        a, b = network.stations[early.station].km, network.stations[late.station].km
        if rules.max_km_per_day and a is not None and b is not None:
            days = abs(late.first - early.last) / DAY
            if abs(a - b) > rules.max_km_per_day * days:
                return False
        return late.station == early.station or late.station in network.below[early.station]

    if rules.min_detections != 2:
        return visits
    doubted = set()
    for forward in (True, False):
        firm = None
        for visit in visits if forward else reversed(visits):
            if visit.detections > 2:
                firm = visit
            elif firm and not (follows(firm, visit) if forward else follows(visit, firm)):
                doubted.add(visit)
    tally["out_of_place"] += 2 * len(doubted)
    return [visit for visit in visits if visit not in doubted]


def _before_predator(visits: list[_Visit], network: Network, tally: Counter[str]) -> list[_Visit]:
    """A smolt does not swim far upstream. The record ends at the lowest place before that."""
    limit, lowest, kept = network.rules.max_upstream_km, np.inf, 0
    for place, visit in enumerate(visits if limit else ()):
        if (km := network.stations[visit.station].km) is None:
            continue
        if km <= lowest:
            lowest, kept = km, place + 1
        elif limit and km - lowest > limit:
            tally["after_predation"] += sum(later.detections for later in visits[kept:])
            tally["eaten"] += 1
            return visits[:kept]
    return visits


def _last_pass(visits: list[_Visit], network: Network) -> dict[str, float]:
    """The stations passed, with the time of arrival at each.

    A fish that backs out of one branch and takes another has taken the second. One that the tide
    carries up a branch from below, after it has passed the confluence, keeps its route.
    """
    passed: dict[str, float] = {}
    for name, arrived, *_ in visits:
        rivals = [
            s
            for s in passed
            if s != name and name not in network.below[s] and s not in network.below[name]
        ]
        if rivals and any(s in network.below[name] for s in passed):
            continue
        for rival in rivals:
            del passed[rival]
        passed.setdefault(name, arrived)
    return passed


def _by_priority(visits: list[_Visit], network: Network) -> dict[str, float]:
    """The way that holds the highest-ranked stations at which it was heard at any time."""
    heard = {visit.station: visit.first for visit in reversed(visits)}
    ranked = [name for name in network.rules.priority if name in heard]
    way = max(network.paths, key=lambda p: ([s in p for s in ranked], len(heard.keys() & p)))
    return {name: time for name, time in heard.items() if name in way and ranked}


def _gate_state(
    name: str, arrived: float, network: Network, gates: Spans, tally: Counter[str]
) -> GateState:
    for gate, spans in gates.items():
        if network.parents(gate) == network.parents(name):
            is_open = any(opens <= arrived < shuts for opens, shuts in spans)
            # It takes time to swim from the gate to the station behind it.
            tally["behind_shut_gate"] += name == gate and not is_open
            return "open" if is_open or name == gate else "closed"
    return ""

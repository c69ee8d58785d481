"""Finds the branches that no fish took.

A branch that takes no fish looks like one whose receivers hear none. The receivers are trusted,
unless the user has fixed or tied a parameter that says otherwise.
"""

from collections.abc import Collection
from itertools import pairwise

from weirwatch_server.estimate.routes.model import Edge
from weirwatch_server.estimate.routes.network import Network
from weirwatch_server.estimate.routes.tracks import History


def unused_branches(network: Network, histories: Collection[History]) -> set[Edge]:
    """Those on whose own stations no fish was heard, and that no history needs."""
    sightings = {frozenset(seen.station for seen in history) for history in histories}
    heard = frozenset[str]().union(*sightings)
    paths = [p for p in network.paths if all(network.gates.get(s) is not False for s in p)]
    unused = set()
    for junction in (name for name in network.order if name in heard):
        for branch in network.stations[junction].next:
            others = [path for path in paths if (junction, branch) not in pairwise(path)]
            own = {name for path in paths for name in path}.difference(*others)
            # Fish need somewhere else to go, even while a gate is shut.
            instead = {p[p.index(junction) + 1] for p in others if junction in p}
            instead -= {other for other in instead if f"psi_{other}" in network.fixed}
            if (
                branch in own
                and not own & heard
                and not _spoken_for(network, branch)
                and any(network.gates.get(other, True) is True for other in instead)
                and all(any(seen <= set(path) for path in others) for seen in sightings)
            ):
                unused.add((junction, branch))
                paths = others
    return unused


def _spoken_for(network: Network, branch: str) -> bool:
    shares = {f"psi_{branch}{state}" for state in ("", "_open", "_closed")}
    said = {*network.fixed, *(name for names in network.tied for name in names)}
    return bool(shares & said) or network.fixed.get(f"P_{branch}") == 0

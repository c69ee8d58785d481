"""The parameters of a network, and the chance of each step of a history.

From station a, a fish survives with S_a, takes a branch with psi, and is heard at the next station
b with P_b. Being heard starts it afresh, so a history's chance is a product over its steps: from
each sighting to the next, and from the last to never being heard again.
"""

from collections.abc import Collection
from functools import cache
from itertools import pairwise
from typing import Final

from weirwatch.errors import InputError
from weirwatch_server.estimate.routes.network import Network, Path
from weirwatch_server.estimate.routes.polynomial import ONE, Sum, Term, constant, plus, times
from weirwatch_server.estimate.routes.tracks import GateState, Sighting

Edge = tuple[str, str]
_STATES: Final[tuple[GateState, ...]] = ("open", "closed")


class Model:
    """`unused` branches take no fish. `named` holds every parameter, whether free or not."""

    def __init__(self, network: Network, unused: Collection[Edge] = ()) -> None:
        self.network, self.unused = network, unused
        self.named: dict[str, Sum] = {}
        self.about: dict[str, str] = {}
        self.station_of: dict[str, str] = {}
        self.free: dict[str, int] = {}
        self._leader = _leaders(network)
        self._fixed = {self._leader.get(name, name): value for name, value in network.fixed.items()}
        self._survival: dict[str, tuple[Sum, Sum]] = {}
        self._detection: dict[str, tuple[Sum, Sum]] = {}
        self._turns: dict[Edge, dict[GateState, Sum]] = {}
        # Survival to the last station cannot be told from detection there, unless the user says.
        last = f"P_{network.last}"
        self.open_ended = last not in network.fixed and last not in self._leader
        for name in network.order:
            self._add_station(name)
            self.station_of = dict.fromkeys(self.named, name) | self.station_of
        self.step, self.lost = cache(self._step), cache(self._lost)
        self._check_names()

    def _chance(self, name: str, about: str = "") -> tuple[Sum, Sum]:
        """A parameter, and its complement."""
        leader = self._leader.get(name, name)
        if leader in self._fixed:
            pair = constant(self._fixed[leader]), constant(1 - self._fixed[leader])
        else:
            place = self.free.setdefault(leader, len(self.free))
            pair = [Term(1.0, (2 * place,))], [Term(1.0, (2 * place + 1,))]
        if about:
            self.named[name], self.about[name] = pair[0], about
        return pair

    def _add_station(self, name: str) -> None:
        network, onward = self.network, self.network.stations[name].next
        if name == network.last and self.open_ended:
            self._detection[name] = ONE, []
        elif name != network.first:
            self._detection[name] = self._chance(f"P_{name}", f"detection at {name}")
        if onward == [network.last] and self.open_ended:
            label = "lambda" if network.parents(network.last) == [name] else f"lambda_{name}"
            about = f"survival from {name} and detection at {network.last}"
            self._survival[name] = self._chance(label, about)
        elif onward:
            about = f"survival from {name} to {' or '.join(onward)}"
            self._survival[name] = self._chance(f"S_{name}", about)
        gate = next((branch for branch in onward if branch in network.gates), None)
        if gate is None or isinstance(network.gates[gate], bool):
            shut = [gate] if gate and not network.gates[gate] else []
            self._add_junction(name, "", ONE, shut)
        else:
            when = self._chance(f"omega_{gate}", f"passing while the gate to {gate} is open")
            self._add_junction(name, "open", when[0], [])
            self._add_junction(name, "closed", when[1], [gate])

    def _add_junction(self, name: str, state: GateState, weight: Sum, shut: list[str]) -> None:
        """Fixed branches take their shares. Each free one takes a share of what is then left."""
        onward = self.network.stations[name].next
        labels = {branch: self._routing_name(name, branch, state) for branch in onward}
        shares = {
            b: self.network.fixed[labels[b]] for b in onward if labels[b] in self.network.fixed
        }
        shares |= {
            b: 0.0 for b in onward if b in shut or ((name, b) in self.unused and b not in shares)
        }
        free = sorted(
            (b for b in onward if b not in shares), key=lambda b: labels[b] not in self._leader
        )
        tied = [b for b in onward if labels[b] in self._leader and b not in shut]
        taken = sum(shares.values())
        if onward and (taken > 1 + 1e-9 or (not free and taken < 1 - 1e-9)):
            raise InputError(f"the fixed shares of the branches below {name} add up to {taken:g}")
        if len(tied) > 1 or (tied and (taken or tied[0] not in free[:-1])):
            raise InputError(
                f"below {name}, only one branch can be tied, and then no share there can be fixed"
            )
        left, found = constant(1 - taken), {b: constant(share) for b, share in shares.items()}
        for branch in free:
            goes, stays = self._chance(labels[branch]) if branch != free[-1] else (ONE, [])
            found[branch], left = times(left, goes), times(left, stays)
        for branch in onward:
            self._turns.setdefault((name, branch), {})[state] = times(weight, found[branch])
            if len(onward) > 1 and not (state and branch in shut):
                self.named[labels[branch]] = found[branch]
                self.about[labels[branch]] = (
                    f"taking {branch} below {name}" + f", gate {state}" * bool(state)
                )

    def _routing_name(self, junction: str, branch: str, state: GateState) -> str:
        forks = [s for s in self.network.parents(branch) if len(self.network.stations[s].next) > 1]
        return "_".join(filter(None, ("psi", junction * (len(forks) > 1), branch, state)))

    def _check_names(self) -> None:
        for name in (*self.network.fixed, *self._leader):
            if name not in self.named:
                raise InputError(f"there is no parameter {name!r}, only {', '.join(self.named)}")

    def turn(self, edge: Edge, state: GateState = "") -> Sum:
        turns = self._turns[edge]
        return turns[state] if state in _STATES and state in turns else plus(turns.values())

    def _step(self, start: str, seen: Sighting) -> Sum:
        """Alive at `start`, and next heard as `seen`."""
        ways = []
        for branch in self.network.stations[start].next:
            heard, missed = self._detection[branch]
            if branch == seen.station:
                ways.append(times(self.turn((start, branch), seen.gate), heard))
            elif seen.station in self.network.below[branch]:
                ways.append(times(self.turn((start, branch)), missed, self.step(branch, seen)))
        return times(self._survival[start][0], plus(ways))

    def _lost(self, start: str) -> Sum:
        """Alive at `start`, and never heard again."""
        if start == self.network.last:
            return ONE
        lives, dies = self._survival[start]
        unheard = plus(
            times(self.turn((start, branch)), self._detection[branch][1], self.lost(branch))
            for branch in self.network.stations[start].next
        )
        return dies + times(lives, unheard)

    def taking(self, way: Path) -> Sum:
        return times(*map(self.turn, pairwise(way)))

    def surviving(self, way: Path) -> Sum:
        return times(*(self._survival[name][0] for name in way[:-1]))


def _leaders(network: Network) -> dict[str, str]:
    """For each tied parameter, the one that stands for its set."""
    sets: list[list[str]] = []
    for names in network.tied:
        joined = [name for other in sets if set(other) & set(names) for name in other] + names
        sets = [other for other in sets if not set(other) & set(names)] + [joined]
    for names in sets:
        if len({network.fixed[name] for name in names if name in network.fixed}) > 1:
            raise InputError(f"{' and '.join(names)} are tied, and fixed at different values")
    return {name: names[0] for names in sets for name in names}

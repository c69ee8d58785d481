"""What really happened, written down as it is made to happen. It imports nothing of weirwatch."""

import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

# A fish with no time of its own is stamped on arrival, which waits for a busy or full computer.
ARRIVAL_S = 120.0


class Fish(NamedTuple):
    device: str
    time: float
    direction: str
    depth_mm: float
    speed_m_s: float


class Span(NamedTuple):
    start: float
    end: float
    why: str = ""


@dataclass
class Stored:
    """What the server holds at the end."""

    fish: list[Fish]
    labels: list[Fish]  # the fish of each standing reading
    keys: set[str]
    watched: dict[str, list[Span]]  # by device; the server shows all other time as not watched
    outages: dict[str, list[Span]]
    untimed: set[Fish]  # flagged as timed by a clock that was not set


@dataclass
class Ledger:
    behind_s: float = 0.0  # the run starts in the past, and leaps towards the present
    owed: list[Fish] = field(default_factory=list)  # in a file, or in a receipted message
    labelled: list[Fish] = field(default_factory=list)
    on_wire: list[Fish] = field(default_factory=list)  # sent down a serial line, heard or not
    receipted: set[str] = field(default_factory=set)  # event ids, as seen on the link
    forged: set[str] = field(default_factory=set)
    blind: dict[str, list[Span]] = field(default_factory=lambda: defaultdict(list))

    def now(self):
        return time.time() - self.behind_s

    def audit(self, stored):
        """Each kind of wrong, with its cases. All are empty if the product is right."""
        wired = {fish.device for fish in self.on_wire}
        held = Counter(fish for fish in stored.fish if fish.device not in wired)
        owed, labelled, labels = map(Counter, (self.owed, self.labelled, stored.labels))
        wrongs = {
            "receipted, and not stored": sorted(self.receipted - stored.keys),
            "lost": list((owed - held).elements()),
            "counted twice, or never sent": list((held - owed).elements()),
            "at the wrong time": [],
            "label lost or doubled": list(((labelled - labels) + (labels - labelled)).elements()),
            "forged, and stored": sorted(self.forged & stored.keys),
            "blind, and no outage": self._unmarked(stored),
        }
        # Fish on a wire are each of a different size and speed, so their times can be checked.
        sent = {_mark(fish): fish for fish in self.on_wire}
        for fish in (fish for fish in stored.fish if fish.device in wired):
            if (true := sent.pop(_mark(fish), None)) is None:
                wrongs["counted twice, or never sent"].append(fish)
            elif abs(fish.time - true.time) > ARRIVAL_S and fish not in stored.untimed:
                wrongs["at the wrong time"].append((fish, true.time))
        wrongs["lost"] += [
            fish
            for fish in sent.values()
            if not any(s.start <= fish.time <= s.end for s in stored.outages[fish.device])
        ]
        return wrongs

    def _unmarked(self, stored):
        return [
            (device, span)
            for device, spans in self.blind.items()
            for span in spans
            if not any(o.start <= span.start and span.end <= o.end for o in stored.outages[device])
        ]


def _mark(fish):
    return fish._replace(time=0)

"""Simulated tagged smolts going through the four routes of the Delta, and what receivers log."""

import datetime as dt
from collections.abc import Mapping
from typing import Any, Final

import numpy as np
import tomli_w

from weirwatch.tables import csv_bytes

RELEASED: Final = dt.datetime(2006, 12, 5)
GATE_SHUTS: Final = dt.datetime(2006, 12, 15, 10)
# For each station: detection there, survival to the next, and the next ones with their shares.
DELTA: Final[Mapping[str, tuple[float, float, Mapping[str, float]]]] = {
    "A1": (0.0, 0.95, {"A2": 1}),
    "A2": (0.95, 0.92, {"A3": 0.7, "B1": 0.3}),
    "A3": (0.90, 0.92, {"A4": 0.45, "C1": 0.38, "D1": 0.17}),
    "A4": (0.90, 0.90, {"A5": 1}),
    "A5": (0.90, 0.88, {"A6": 1}),
    "B1": (0.92, 0.65, {"A6": 1}),
    "A6": (0.75, 0.85, {"A7": 1}),
    "A7": (0.90, 0.80, {"A8": 1}),
    "C1": (0.92, 0.88, {"C2": 1}),
    "C2": (0.90, 0.80, {"D2": 1}),
    "D1": (0.92, 0.72, {"D2": 1}),
    "D2": (0.70, 0.70, {"D3": 1}),
    "D3": (0.85, 0.75, {"A8": 1}),
    "A8": (0.65, 0.75, {"A9": 1}),
    "A9": (0.90, 0.0, {}),
}
# A station that only this route passes, and all from which its fish must survive.
ROUTES: Final = {
    "Sacramento River": ("A4", "A2 A3 A4 A5 A6 A7"),
    "Sutter and Steamboat": ("B1", "A2 B1 A6 A7"),
    "Delta Cross Channel": ("C1", "A2 A3 C1 C2 D2 D3"),
    "Georgiana Slough": ("D1", "A2 A3 D1 D2 D3"),
}
WHEN_SHUT: Final = {"A4": 0.8, "D1": 0.2}
OPEN_SHARE: Final = 0.7  # of the fish that reach the second junction


def simulate_smolts(
    rng: np.random.Generator, fish: int, later: dt.timedelta = dt.timedelta()
) -> tuple[bytes, bytes]:
    """Detections and releases, with tides and false detections. `later` moves every date."""
    rows: list[tuple[str, str, float]] = []
    names, shuts = list(DELTA), (GATE_SHUTS - RELEASED) / dt.timedelta(days=1)
    tags = [f"SIM-{number:04}" for number in range(fish)]

    def log(tag: str, station: str, day: float, pings: int) -> None:
        rows.extend((tag, station, day + ping * 0.002) for ping in range(pings))

    for tag in tags:
        station, day = "A1", 0.0
        while rng.random() < DELTA[station][1]:
            onward, day = DELTA[station][2], day + rng.uniform(0.5, 2)
            if station == "A3" and rng.random() > OPEN_SHARE:
                onward, day = WHEN_SHUT, shuts + rng.uniform(0.1, 3)
            place = np.searchsorted(np.cumsum(list(onward.values()))[:-1], rng.random())
            came_from, station = station, list(onward)[place]
            if rng.random() < DELTA[station][0]:
                log(tag, station, day, int(rng.integers(2, 5)))
                if came_from == "D3" and rng.random() < 0.3:
                    log(tag, station, day + 0.01, 2)
                    log(tag, "A7", day + 0.2, 3)  # the flood carries it up another branch
                    log(tag, station, day + 0.4, 3)
        if rng.random() < 0.3:
            log(tag, names[rng.integers(1, len(names))], rng.uniform(0, 30), 1)
    first = RELEASED + later
    heard: list[Any] = [
        (tag, station, first + dt.timedelta(seconds=round(day * 86_400)))
        for tag, station, day in sorted(rows, key=lambda row: row[2])
    ]
    return (
        csv_bytes(["tag", "station", "time"], heard),
        csv_bytes(["tag", "time"], [(tag, first) for tag in tags]),
    )


def true_values() -> dict[str, float]:
    """By Perry's equations 1 to 9, from A2 to A8."""
    values = {f"P_{name}": p for name, (p, _, _) in list(DELTA.items())[1:-1]}
    values |= {f"S_{name}": s for name, (_, s, _) in list(DELTA.items())[:-2]}
    values |= {f"psi_{name}": share for name, share in DELTA["A2"][2].items()}
    values |= {f"psi_{name}_open": share for name, share in DELTA["A3"][2].items()}
    values |= {f"psi_{name}_closed": share for name, share in WHEN_SHUT.items()}
    values |= {"omega_C1": OPEN_SHARE, "lambda": DELTA["A8"][1] * DELTA["A9"][0]}
    values["overall survival"] = 0.0
    for route, (_, listed) in ROUTES.items():
        way = listed.split()
        share = values[f"psi_{way[1]}"]
        if way[1] == "A3":
            shut = WHEN_SHUT.get(way[2], 0)
            share *= OPEN_SHARE * values[f"psi_{way[2]}_open"] + (1 - OPEN_SHARE) * shut
        survival = float(np.prod([DELTA[name][1] for name in way]))
        values |= {f"share of {route}": share, f"survival of {route}": survival}
        values["overall survival"] += share * survival
    return values


def delta_network(later: dt.timedelta = dt.timedelta()) -> bytes:
    """The network file that goes with `simulate_smolts`."""
    network = {
        "name": "simulated Delta",
        "start": "A2",
        "stations": {name: {"next": list(onward)} for name, (_, _, onward) in DELTA.items()},
        "routes": {name: [own] for name, (own, _) in ROUTES.items()},
        "gates": {"C1": [[RELEASED + later, GATE_SHUTS + later]]},
    }
    return tomli_w.dumps(network).encode()

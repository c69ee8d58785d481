"""Two devices that watch the same fish: noticing it, and matching their detections."""

import re
from dataclasses import dataclass
from typing import Final

import numpy as np

from weirwatch_server.estimate.counter.evidence.spans import DAY
from weirwatch_server.estimate.replicates import Floats, Ints

TOLERANCES: Final = np.array([2.0, 5, 10, 20, 35, 65, 125])
MAX_OFFSET: Final = 600
CLEARLY: Final = 3.5  # standard errors
_SIDES: Final = re.compile("north|south|east|west|left|right")
_KINDS: Final = (("vaki", "riverwatcher"), ("cam", "video"), ("sonar", "aris", "didson"))


@dataclass(frozen=True)
class Alignment:
    times: Floats  # the second device's, on the first one's clock
    tolerance: float
    agreement: float  # the share of detections that coincide, beyond chance


def _lags(first: Floats, times: Floats) -> Floats:
    """From each time to the nearest of `first`, which is sorted."""
    right = np.searchsorted(first, times).clip(0, len(first) - 1)
    after, before = first[right] - times, first[(right - 1).clip(0)] - times
    return np.asarray(np.where(np.abs(after) < np.abs(before), after, before))


def _coinciding(first: Floats, second: Floats) -> Floats:
    """For each tolerance, the share of the shorter record that has a partner within it."""
    longer, shorter = (first, second) if len(first) >= len(second) else (second, first)
    lags = np.sort(np.abs(_lags(np.sort(longer), shorter)))
    return np.searchsorted(lags, TOLERANCES, side="right") / len(lags)


def _on_first_clock(first: Floats, second: Floats) -> Floats:
    """Removes the commonest lag, and then its drift from day to day."""
    sample = second[:: len(second) // 2000 + 1]
    edges = np.arange(-MAX_OFFSET - 5, MAX_OFFSET + 6, 10.0)
    pairs = np.diff(np.searchsorted(first, sample[:, None] + edges).sum(axis=0))
    middles = edges[:-1] + 5
    shifted = second + middles[np.argmax(pairs - np.abs(middles) * 1e-6)]
    lags = _lags(first, shifted)
    close = np.flatnonzero(np.abs(lags) <= TOLERANCES[-1])
    if len(close) < 20:
        return np.asarray(shifted)
    batches = np.array_split(close, int(min(len(close) // 20, np.ptp(second) // DAY + 1)))
    when = [second[batch].mean() for batch in batches]
    return np.asarray(shifted + np.interp(second, when, [np.median(lags[b]) for b in batches]))


def _beyond_chance(first: Floats, second: Floats, displaced: list[Floats]) -> Floats:
    """None where it could be luck, of which trying every offset and tolerance finds much."""
    chance = np.max([_coinciding(first, times) for times in displaced], axis=0)
    excess = _coinciding(first, second) - chance
    luck = np.sqrt(chance * (1 - chance) / min(len(first), len(second)))
    return np.asarray(excess * (excess > CLEARLY * luck) / np.maximum(1 - chance, 0.2))


def _rotated(times: Floats) -> list[Floats]:
    """Moved both ways within their own span, since a short record would else leave the other's."""
    start, span = times.min(), np.ptp(times) + 1
    return [start + (times - start + way * min(1033, span / 3)) % span for way in (-1, 1)]


def align(first: Floats, second: Floats) -> Alignment:
    """Both records are sorted, and neither is empty."""
    shifted = _on_first_clock(first, second)
    excess = _beyond_chance(first, shifted, _rotated(shifted))
    enough = int(np.argmax(excess >= 0.98 * excess.max())) if excess.max() > 0 else 3
    return Alignment(shifted, 1.5 * float(TOLERANCES[enough]), float(excess[enough]))


def _kind(name: str) -> int | None:
    return next((k for k, words in enumerate(_KINDS) if any(w in name for w in words)), None)


def look_paired(names: tuple[str, str], first: Floats, second: Floats) -> bool:
    """Whether two devices, of which nothing was declared, keep reporting the same moments."""
    one, other = (name.lower() for name in names)
    sides = _SIDES.findall(one), _SIDES.findall(other)
    if min(len(first), len(second)) < 5 or (all(sides) and sides[0] != sides[1]):
        return False
    found = align(first, second)
    if found.agreement < 0.4 or found.agreement * min(len(first), len(second)) < 4.5:
        return False
    kinds = {_kind(one), _kind(other)}
    if len(kinds - {None}) == 2:
        return True
    # Logs kept on a fixed clock, such as by the half hour, coincide whatever the fish do.
    steps = np.diff(np.unique(first))
    step = float(np.median(steps)) if len(steps) else 0.0
    displaced = [found.times + shift for shift in (step, -step, 3600, DAY)]
    return bool(_beyond_chance(first, found.times, displaced).max() >= 0.4)


def match(first: Floats, second: Floats, tolerance: float) -> tuple[Ints, Ints]:
    """Positions of the pairs in two sorted records. No detection is used twice."""
    a, b = [*first.tolist(), np.inf], [*second.tolist(), np.inf]
    pairs = []
    i = j = 0
    while i < len(first) and j < len(second):
        apart = abs(a[i] - b[j])
        # A detection gives way to a nearer one behind it, unless that has a partner of its own.
        next_pair = abs(a[i + 1] - b[j + 1]) <= tolerance
        if a[i] < b[j] and (apart > tolerance or (abs(a[i + 1] - b[j]) < apart and not next_pair)):
            i += 1
        elif apart > tolerance or (abs(b[j + 1] - a[i]) < apart and not next_pair):
            j += 1
        else:
            pairs.append((i, j))
            i, j = i + 1, j + 1
    found = np.array(pairs, np.int64).reshape(-1, 2)
    return found[:, 0], found[:, 1]

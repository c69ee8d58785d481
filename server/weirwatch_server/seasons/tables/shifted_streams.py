"""Finds the same fish in two streams of passages, whatever zone or clock each was stamped by."""

from dataclasses import dataclass
from typing import Final

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Ints = NDArray[np.int64]

MINUTE_S: Final = 60
DAY_S: Final = 86_400
ZONE_STEP_S: Final = 900
MOST_ZONE_S: Final = 14 * 3600
LEAST_FOR_ZONE: Final = 5  # fish
LEAST_FOR_CLOCK: Final = 20
LEAST_SHARE: Final = 0.5  # of a day's fish: a change of daylight saving splits a day in two
MOST_SHIFTS: Final = 6
_SAMPLE: Final = 2000
_MOST_PAIRS: Final = 2_000_000
_MEASURES: Final = ("depth_mm", "speed_m_s")


@dataclass(frozen=True)
class Match:
    """Rows, by their index, that are the same fish once `seconds` are added to the new ones."""

    seconds: int
    new: pd.Index
    known: pd.Index

    @property
    def is_zone(self) -> bool:
        return self.seconds % ZONE_STEP_S == 0 and abs(self.seconds) <= MOST_ZONE_S


def _seconds(passages: pd.DataFrame) -> Ints:
    return passages["time"].to_numpy("datetime64[s]").astype(np.int64)


def precision_s(*streams: pd.DataFrame) -> int:
    """The coarser of the streams' stamps."""
    whole = (np.mean(_seconds(own) % MINUTE_S == 0) > 0.9 for own in streams if len(own))
    return MINUTE_S if any(whole) else 1


def is_measured(passages: pd.DataFrame) -> bool:
    return "depth_mm" in passages and bool(passages["depth_mm"].notna().mean() > 0.5)


def _sides(new: pd.DataFrame, known: pd.DataFrame) -> list[pd.DataFrame]:
    """Each row's time in whole seconds, and a number for what the device measured."""
    shared = [m for m in _MEASURES if all(m in s and s[m].notna().any() for s in (new, known))]
    both = pd.concat([side[["direction", *shared]] for side in (new, known)]).round(2)
    kinds = both.groupby(list(both), dropna=False, sort=False).ngroup().to_numpy(np.int64)
    unit, parts = precision_s(new, known), np.split(kinds, [len(new)])
    return [
        pd.DataFrame({"kind": kind, "at": _seconds(side) // unit * unit}, side.index)
        for side, kind in zip((new, known), parts, strict=True)
    ]


def _sample(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    return rows.iloc[:: -(-len(rows) // max(most, 1))]


def _zone_shift(new: pd.DataFrame, known: pd.DataFrame) -> int | None:
    def keys(rows: pd.DataFrame) -> Ints:
        return np.asarray(rows["kind"] * 2**36 + rows["at"], np.int64)

    near = new["at"].between(known["at"].min() - MOST_ZONE_S, known["at"].max() + MOST_ZONE_S)
    if not near.any():
        return None
    shifts = np.array(sorted(range(-MOST_ZONE_S, MOST_ZONE_S + 1, ZONE_STEP_S), key=abs))
    held, tried = np.sort(keys(known)), keys(_sample(new[near], _SAMPLE)) + shifts[:, None]
    votes = (held[held.searchsorted(tried).clip(max=len(held) - 1)] == tried).sum(axis=1)
    return int(shifts[votes.argmax()]) if votes.any() else None


def _clock_shift(new: pd.DataFrame, known: pd.DataFrame) -> int | None:
    """Any shift, if it stands out. A stream that repeats itself fits at many."""
    alike = known["kind"].value_counts().max()
    pairs = _sample(new, min(_SAMPLE, _MOST_PAIRS // alike)).merge(known, on="kind")
    votes = (pairs["at_y"] - pairs["at_x"]).value_counts()
    if not len(votes):
        return None
    best = int(votes.index[0])
    rivals = votes[np.abs(votes.index - best) > MINUTE_S]
    return best if 2 * rivals.to_numpy().max(initial=0) < votes.iloc[0] else None


def _pairs(new: pd.DataFrame, known: pd.DataFrame, seconds: int, share: float) -> Match:
    """Only on days on which this share of the fish match."""
    sides = [
        rows.assign(turn=rows.groupby(["kind", "at"]).cumcount(), row=rows.index)
        for rows in (new.assign(at=new["at"] + seconds), known)
    ]
    pairs = sides[0].merge(sides[1], on=["kind", "at", "turn"])
    day = pairs["at"] // DAY_S
    counts = [day.map((rows["at"] // DAY_S).value_counts()) for rows in (pairs, *sides)]
    pairs = pairs[counts[0] >= share * np.minimum(counts[1], counts[2])]
    return Match(seconds, pd.Index(pairs["row_x"]), pd.Index(pairs["row_y"]))


def _next_match(new: pd.DataFrame, known: pd.DataFrame, *, measured: bool) -> Match | None:
    if (seconds := _zone_shift(new, known)) is not None:
        match = _pairs(new, known, seconds, LEAST_SHARE)
        # Streams that only follow one another can be made to touch by a shift.
        overlap = min(new["at"].max(), known["at"].max()) - max(new["at"].min(), known["at"].min())
        whole = len(match.new) >= 0.9 * min(len(new), len(known))
        if len(match.new) >= LEAST_FOR_ZONE and (whole or overlap >= abs(seconds)):
            return match
    if measured and (seconds := _clock_shift(new, known)) is not None:
        match = _pairs(new, known, seconds, LEAST_SHARE / 2)  # minutes split a shift in two
        if len(match.new) >= LEAST_FOR_CLOCK:
            return match
    return None


def steady_matches(new: pd.DataFrame, known: pd.DataFrame) -> list[Match]:
    """A match for each steady shift. A season can have several, on either side of a clock change.

    Fish match by direction, depth, speed and time, at the coarser precision of the two streams.
    """
    matches: list[Match] = []
    if not (len(new) and len(known)):
        return matches
    measured = is_measured(new) and is_measured(known)
    left, right = _sides(new, known)
    while len(left) and len(right) and len(matches) < MOST_SHIFTS:
        if (match := _next_match(left, right, measured=measured)) is None:
            break
        matches.append(match)
        left, right = left.drop(match.new), right.drop(match.known)
    return matches

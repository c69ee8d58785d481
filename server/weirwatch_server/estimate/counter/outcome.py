"""An estimate with the little of its inputs that is shown beside it, so no page needs the rest."""

import datetime as dt
import math
from dataclasses import dataclass
from functools import cache
from typing import Any, Final

import numpy as np
import pandas as pd
from pydantic import ConfigDict, TypeAdapter

from weirwatch import __version__
from weirwatch.errors import InputError
from weirwatch.json_values import plain
from weirwatch_server.estimate.counter import CounterEstimate, CounterSettings, CounterTables
from weirwatch_server.estimate.counter.result import OCCASIONAL_PARTS

FORMAT_VERSION: Final = 1
BIN_CM: Final = 5
_MOST_YEARS: Final = 10
_LEAST_COUNTED: Final = 0.5


@dataclass(frozen=True)
class EarlierYear:
    name: str
    cumulative: list[float]  # on each day of this season's calendar, from its first


@dataclass(frozen=True)
class Outcome:
    result: CounterEstimate
    settings: CounterSettings
    software: str
    rows: dict[str, int]  # of each table
    conditions: dict[str, list[float | None]]  # for each of the result's days
    lengths: dict[int, int]  # by the start of each bin, in cm
    earlier: list[EarlierYear]


def _conditions(tables: CounterTables, result: CounterEstimate) -> dict[str, list[float | None]]:
    measures = tables.conditions[["flow_cfs", "turbidity_ntu", "temperature_c"]]
    means = measures.groupby(tables.conditions["date"].dt.normalize()).mean()
    days = means.reindex(pd.DatetimeIndex([day.date for day in result.days]))
    return {str(name): plain(days[name]) for name in days if days[name].notna().any()}


def _lengths(tables: CounterTables, result: CounterEstimate) -> dict[int, int]:
    """Of fish that went up. A reader's word on the species goes before the machine's."""
    passages, reviews = tables.passages, tables.reviews
    ends = pd.Timestamp(result.start), pd.Timestamp(result.end) + pd.Timedelta(days=1)
    passages = passages[["id", "direction", "species", "length_cm"]][
        passages["time"].between(*ends, inclusive="left")
    ].set_index("id")
    reviews = reviews[reviews["passage_id"].isin(passages.index)]
    last = reviews.sort_values("role", kind="stable").groupby("passage_id")["reader"].last()
    seen = reviews[reviews["reader"] == reviews["passage_id"].map(last)]
    seen = seen[(seen["species"] == result.species) & (seen["up"] > 0)]
    read = seen["length_cm"].fillna(seen["passage_id"].map(passages["length_cm"]))
    guessed = (passages["species"] == result.species) & (passages["direction"] == "up")
    unread = passages["length_cm"][guessed & ~passages.index.isin(last.index)]
    lengths = np.r_[read.to_numpy(float), unread.to_numpy(float)]
    bins, counts = np.unique(lengths[lengths > 0] // BIN_CM * BIN_CM, return_counts=True)
    return dict(zip(bins.astype(int).tolist(), counts.tolist(), strict=True))


def _earlier(
    tables: CounterTables, settings: CounterSettings, result: CounterEstimate
) -> list[EarlierYear]:
    """To the season's last day, and with their fish from before this year's count began."""
    if not len(tables.history):
        return []
    first = min(result.start, settings.start or result.start)
    last = max(result.end, min(settings.end or result.end, result.end + dt.timedelta(days=366)))
    first = max(first, result.start - dt.timedelta(days=366))
    counts = tables.history.groupby(tables.history["date"].dt.normalize())["count"].sum(min_count=1)
    years: list[tuple[int, EarlierYear]] = []
    for back in range(1, min(first.year - counts.index[0].year, 100) + 2):
        start = pd.Timestamp(first) - pd.DateOffset(years=back)
        days = counts.reindex(pd.date_range(start, periods=(last - first).days + 1))
        running = days.interpolate(limit_area="inside").fillna(0).cumsum()
        if running.iloc[-1] > 0:
            shown = running.round(1).tolist()[(result.start - first).days :]
            years.append((int(days.count()), EarlierYear(str(start.year), shown)))
    # A season's days may be set far wider than any year's weir was in.
    enough = _LEAST_COUNTED * max([len(result.days), *(counted for counted, _ in years)])
    return [year for counted, year in years if counted >= enough][:_MOST_YEARS]


def make_outcome(tables: CounterTables, settings: CounterSettings) -> Outcome:
    from weirwatch_server.estimate.counter import estimate_counter

    result = estimate_counter(tables, settings)
    return Outcome(
        result=result,
        settings=settings,
        software=__version__,
        rows={name: len(frame) for name, frame in tables.filled().items()},
        conditions=_conditions(tables, result),
        lengths=_lengths(tables, result),
        earlier=_earlier(tables, settings, result),
    )


def to_json(outcome: Outcome) -> dict[str, Any]:
    """Without the replicates."""
    return {"version": FORMAT_VERSION, **plain(outcome)}


@cache
def _reader() -> TypeAdapter[tuple[Outcome]]:
    # Only a type that is not a dataclass may be given a configuration.
    return TypeAdapter(tuple[Outcome], config=ConfigDict(arbitrary_types_allowed=True))


def from_json(stored: dict[str, Any]) -> Outcome:
    if stored["version"] > FORMAT_VERSION:
        raise InputError("this estimate was stored by a newer weirwatch")
    result = stored["result"] | {"replicates": np.zeros((len(stored["result"]["days"]), 0))}
    # 0.1.0 knew fewer parts.
    result["parts"] = dict.fromkeys(OCCASIONAL_PARTS, 0.0) | result["parts"]
    return _reader().validate_python([stored | {"result": result}])[0]


def same_numbers(one: Any, other: Any) -> bool:
    """Whether two results in JSON agree, but for the last digits that processors differ in.

    `other` may have more keys, as the result of a later release does.
    """
    if isinstance(one, dict) and isinstance(other, dict):
        return all(key in other and same_numbers(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(same_numbers, one, other))
    if isinstance(one, int | float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-9)
    return bool(one == other)

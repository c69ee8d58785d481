"""A log with a row for each fish that a person saw, such as Clear Creek's video log."""

from collections import Counter
from datetime import timedelta
from typing import Any, Final

import pandas as pd

from weirwatch.tables import Table, TableError
from weirwatch.wire import derive_id
from weirwatch_server.imports.counter.builder import CounterTablesBuilder

MAX_FISH: Final = 5_000_000


def add_fish_log(gathering: CounterTablesBuilder, table: Table) -> None:
    """Each fish becomes a passage that was certain to be read, with its reading."""
    if not (table.has("direction") or table.has("up")):
        raise TableError(table.name, "it needs a column direction, or the columns up and down")
    gathering.warnings += table.warnings
    devices = gathering.same_names("device", table["device"])
    rows: list[dict[str, Any]] = [
        row | {"device": device} for row, device in zip(table.rows(), devices, strict=True)
    ]
    times = gathering.local(table.name, [row["date"] + _time_of_day(row) for row in rows])
    species = gathering.species_words(table, table["species"])
    moved = [_moved(row) for row in rows]
    if sum(sum(ways.values()) for ways in moved) > MAX_FISH:
        raise TableError(table.name, f"it is over the limit of {MAX_FISH:,} fish")
    passages, reviews = [], []
    alike: Counter[tuple[Any, ...]] = Counter()
    for row, time, word, ways in zip(rows, times, species, moved, strict=True):
        for direction, count in ways.items():
            for _ in range(count):
                alike[own := (row["device"], time, direction)] += 1
                identity = derive_id("log", *own, alike[own])
                passages.append(
                    {"id": identity, "time": time, "device": row["device"], "direction": direction}
                    | {"length_cm": row["length_cm"], "review_chance": 1.0}
                )
                reviews.append(
                    {"passage_id": identity, "reader": row["reader"] or "log", "species": word}
                    | {"up": int(direction == "up"), "down": int(direction == "down")}
                    | {"adipose": row["adipose"] or row["adipose_clipped"]}
                    | {"stage": row["stage"] or row["jack"]}
                )
    gathering.add("passages", passages)
    gathering.add("reviews", reviews)
    idle = [index for index, ways in enumerate(moved) if not any(ways.values())]
    gathering.warn_of_rows(table, idle, "with no fish going up or down not counted")
    _add_watched(gathering, table, times)


def _time_of_day(row: dict[str, Any]) -> timedelta:
    clocks = (row["time"], row["time_block"], timedelta())
    clock: timedelta = next(clock for clock in clocks if clock is not None)
    # A date cell that has its own time of day needs no other.
    return timedelta() if row["date"].hour or row["date"].minute else clock


def _moved(row: dict[str, Any]) -> dict[str, int]:
    if row["direction"]:
        return {row["direction"]: 1 if row["count"] is None else row["count"]}
    return {"up": row["up"] or 0, "down": row["down"] or 0}


def _add_watched(gathering: CounterTablesBuilder, table: Table, times: "pd.DatetimeIndex") -> None:
    if not len(table):
        return
    days = pd.Series(times).dt.normalize().groupby([season or "" for season in table["season"]])
    gathering.add("watched", {"start": days.min(), "end": days.max() + timedelta(days=1)})
    gathering.warn(
        table,
        "a log of fish does not say when nobody watched; every day from a season's first fish "
        "to its last is taken as watched, apart from outages that you give",
    )

"""Combines records of the same days as was answered or assumed, so that no fish counts twice."""

from collections.abc import Mapping
from typing import Any, Final

import numpy as np
import pandas as pd

from weirwatch_server.estimate.counter.tables import CounterTables
from weirwatch_server.estimate.replicates import Bools
from weirwatch_server.imports.counter.day_counts import COUNT_TABLES, counted_rows
from weirwatch_server.imports.counter.overlaps import Overlap

FIRST_LADDER: Final = "first ladder"  # for rows that name no device, once there is a second


def shadowed(table: str, frame: pd.DataFrame, others: Mapping[str, pd.DataFrame]) -> Bools:
    """The rows of a table of counts whose device and day are counted in the other tables.

    A blank device stands for all. Timed rows shadow their own kind only from their first to their
    last, so that a record which ends at noon leaves the afternoon to the next.
    """
    times, hidden = frame[COUNT_TABLES[table]], np.zeros(len(frame), bool)
    days = times.dt.normalize()
    for name, other in others.items():
        for device, rows in counted_rows(name, other).groupby("device"):
            when = rows[COUNT_TABLES[name]]
            alike = days.isin(when.dt.normalize().unique())
            if device:
                alike &= frame["device"].isin(["", device])
            if name == table:
                alike &= times.between(when.min(), when.max())
            hidden |= alike.to_numpy()
    return hidden


def _as_one_device(table: str, frame: pd.DataFrame, devices: int) -> pd.DataFrame:
    if table == "daily":
        watched = frame["operating_fraction"].where(frame["count"].notna(), 0)
        share = watched.groupby([frame["date"], frame["device"]]).min().groupby("date").sum()
        return frame.assign(operating_fraction=frame["date"].map(share / devices))
    keys = ["start", "minutes", "species", "direction"]
    summed = frame.groupby(keys)[["count"]].sum(min_count=devices).reset_index()
    return summed.assign(device=frame["device"].iloc[0])


def renamed(tables: CounterTables, names: Mapping[str, str]) -> CounterTables:
    """With its devices under new names. Several that get one name are added up."""
    if not (names := {old: new for old, new in names.items() if old != new}):
        return tables
    merging, changed = len(set(names.values())) < len(names), {}
    for table, frame in tables.filled().items():
        if "device" not in frame:
            continue
        if table == "devices":
            changed[table] = frame[~frame["device"].isin(names)]
            continue
        if merging and table in ("daily", "periods"):
            frame = _as_one_device(table, frame, len(names))
        own = frame["device"]
        changed[table] = frame.assign(device=own.map(names).fillna(own))
    return tables.replace(**changed)


def under_earlier_names(tables: CounterTables, overlap: Overlap) -> CounterTables:
    """The later record of the same fish, so that its other days are not a further ladder."""
    earlier, later = overlap.devices
    if earlier == later or (len(earlier) > 1 and overlap.tables[1] != ["daily"]):
        return tables
    return renamed(tables, dict.fromkeys(later, earlier[0] if len(earlier) == 1 else ""))


def as_another_ladder(tables: CounterTables, overlap: Overlap, taken: set[str]) -> CounterTables:
    """The later record under device names of its own, taken from its file's name if need be."""
    label, names = overlap.names[1].rsplit(".", 1)[0][:60], {}
    for old in overlap.devices[1]:
        name = f"{old} of {label}" if old in taken and old else old or label
        names[old] = next(
            new
            for new in (name, *(f"{name} {n}" for n in range(2, len(taken) + 3)))
            if new not in taken
        )
    tables = renamed(tables, names)
    if len(own := list(names.values())) > 1 or own[0] in set(tables.devices["device"]):
        return tables
    return tables.merged(CounterTables(devices=pd.DataFrame({"device": own, "ladder": own})))


def _counts(tables: CounterTables) -> dict[str, pd.DataFrame]:
    return {table: getattr(tables, table) for table in COUNT_TABLES}


def _without(tables: CounterTables, hidden: Mapping[str, Bools]) -> CounterTables:
    kept: dict[str, Any] = {t: frame[~hidden[t]] for t, frame in _counts(tables).items()}
    gone = tables.passages["id"][hidden["passages"]]
    kept["reviews"] = tables.reviews[~tables.reviews["passage_id"].isin(gone)]
    if len(gone) and not len(kept["passages"]):
        kept["watched"] = tables.watched[:0]
    return tables.replace(**kept)


def prefer(winner: CounterTables, loser: CounterTables) -> tuple[CounterTables, CounterTables]:
    """Each day from the winner, unless only the loser counted it."""
    loser = _without(loser, {t: shadowed(t, f, _counts(winner)) for t, f in _counts(loser).items()})
    blank = {
        table: ~frame.index.isin(counted_rows(table, frame).index)
        & shadowed(table, frame, _counts(loser))
        for table, frame in _counts(winner).items()
    }
    return _without(winner, blank), loser


def name_first_ladder(tables: CounterTables) -> CounterTables:
    """Counts that name no device stop standing for the whole site once it has a second ladder."""
    blank = any((frame["device"] == "").any() for frame in _counts(tables).values())
    return renamed(tables, {"": FIRST_LADDER}) if blank else tables

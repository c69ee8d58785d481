"""The fish that tables hold on each day, before any correction: for previews and comparisons."""

from typing import Any, Final

import numpy as np
import pandas as pd

from weirwatch_server.estimate.counter.tables import CounterTables

# The tables that hold counts, and the column that says when.
COUNT_TABLES: Final = {"passages": "time", "daily": "date", "periods": "start"}
_DAY_MINUTES: Final = 1440


def counted_rows(table: str, frame: pd.DataFrame) -> pd.DataFrame:
    """The rows of one of `COUNT_TABLES`, less those that say that nobody counted."""
    if table == "passages":
        return frame
    given = frame["count"].notna()
    return frame[given & (frame["operating_fraction"] > 0) if table == "daily" else given]


def _passage_fish(tables: CounterTables, species: str) -> "pd.Series[Any]":
    """The readers' mean if it was read, or else one fish unless it is of another species."""
    passages, reviews = tables.passages, tables.reviews
    fish = np.where(passages["direction"] == "up", 1.0, -1.0) * passages["species"].isin(
        ["", species]
    )
    if not len(reviews):
        return pd.Series(fish, passages.index)
    net = (reviews["up"] - reviews["down"]) * (reviews["species"] == species)
    readings = net.groupby([reviews["passage_id"], reviews["reader"]], sort=False).sum()
    read = readings.groupby(level=0, sort=False).mean()
    return passages["id"].map(read).fillna(pd.Series(fish, passages.index))


def _period_fish(periods: pd.DataFrame, species: str) -> pd.DataFrame:
    """`fish` is expanded to the whole day by the minutes counted."""
    ours = periods["species"].isin(["", species])
    seen = periods["count"].mask(periods["direction"] == "down", -periods["count"]) * ours
    once = periods["minutes"].mask(periods.duplicated(["start", "device"]), 0)
    minutes = once.groupby([periods["start"].dt.normalize(), periods["device"]]).transform("sum")
    return periods.assign(seen=seen, fish=seen * (_DAY_MINUTES / minutes).clip(lower=1))


def day_counts(tables: CounterTables, species: str) -> pd.DataFrame:
    """A row for each table, device and day that has a count of net fish of the species.

    The columns are `table`, `device`, `day`, `seen` (as counted) and `fish` (the same, but with
    sampled periods expanded).
    """
    daily, timed = counted_rows("daily", tables.daily), _passage_fish(tables, species)
    frames = {
        "passages": tables.passages[["time", "device"]].assign(seen=timed, fish=timed),
        "daily": daily.assign(seen=daily["count"], fish=daily["count"]),
        "periods": _period_fish(counted_rows("periods", tables.periods), species),
    }
    days = [
        frame.assign(table=name, day=frame[COUNT_TABLES[name]].dt.normalize())
        .groupby(["table", "device", "day"], as_index=False)[["seen", "fish"]]
        .sum()
        for name, frame in frames.items()
    ]
    return pd.concat([own for own in days if len(own)] or days[:1], ignore_index=True)

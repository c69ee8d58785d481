"""Records of whole days, as the daily table."""

from typing import Final

import numpy as np
import pandas as pd

from weirwatch.tables import Column, Table
from weirwatch.tables.numbers import readings
from weirwatch_server.estimate.counter.evidence.calendar import OFF_SEASON_DAYS
from weirwatch_server.estimate.wording import counted
from weirwatch_server.imports.counter.builder import CounterTablesBuilder
from weirwatch_server.imports.counter.columns import TABLE_COLUMNS
from weirwatch_server.imports.counter.counts import repeats
from weirwatch_server.imports.counter.counts.cells import uncounted_numbers
from weirwatch_server.imports.counter.counts.records import Records
from weirwatch_server.imports.counter.own_columns import own_positions, own_values

_FEW_WORDS: Final = 40


def leave_out_undirected(
    gathering: CounterTablesBuilder, records: Records, frame: pd.DataFrame
) -> pd.DataFrame:
    """Where a column gives the direction, fish without one are not counted, and are named."""
    if not records.table.has("direction") or records.table.has("up"):
        return frame
    lost = (frame["direction"] == "") & (frame["count"].fillna(0) != 0)
    fish = counted(frame["count"][lost].abs().sum(), "fish", "fish")
    text = f"with {fish} of no direction not counted; a mapping can say which way they went"
    gathering.warn_of_rows(records.table, list(frame["row"][lost]), text)
    return frame.assign(count=frame["count"].mask(lost, 0))


def add_daily(gathering: CounterTablesBuilder, records: Records) -> None:
    table, frame = records.table, records.frame
    fraction = records.column("operating_fraction", float)
    for name, whole_day in (("hours_counted", 24), ("minutes", 1440)):
        fraction = np.where(np.isnan(fraction), records.column(name, float) / whole_day, fraction)
        if table.has(name):
            heading = table.header[table.positions[name]]
            gathering.warn(table, f"{heading} is taken as the part of each day that was counted")
    adipose = records.column("adipose_clipped" if table.has("adipose_clipped") else "adipose")
    frame = frame.assign(time=frame["time"].dt.normalize(), operating_fraction=fraction)
    frame = frame.assign(
        adipose=adipose, **({"clock": records.frame["time"]} if records.timed else {})
    )
    frame = repeats.of_target_species(gathering, records, frame)
    frame = leave_out_undirected(gathering, records, frame)
    frame = repeats.settle_devices(gathering, records, frame)
    frame = repeats.settle_repeats(gathering, records, frame, "day")
    frame = _without_padding(gathering, records, frame)
    down = frame["direction"] == "down"
    days = frame[["device", "operating_fraction", "adipose", "stage"]].assign(
        date=frame["time"], count=frame["count"].mask(down, 0 - frame["count"].abs())
    )
    if records.sheet.across == "species":
        _add_conditions(gathering, records)
        names = [table.header[one.position] for one in records.sheet.series]
        first = records.sheet.series[0]
        if len(names) > 1 or first.stage == "grilse" or first.part not in ("", "total"):
            signed = any(one.direction == "down" for one in records.sheet.series)
            count = f"the net of {' and '.join(names)}" if signed else " plus ".join(names)
            gathering.warn(table, f"the count is {count}")
        blank = frame["row"][frame["count"].isna()].unique()
        gathering.warn_of_rows(table, list(blank), "with no count taken as outages")
    own = _own_words(gathering, records)
    rows = frame["row"].to_numpy()
    gathering.note(table, own)
    gathering.add("daily", days.assign(**{n: v[rows] for n, v in own_values(table, own).items()}))
    _warn_of_running_total(gathering, table, days)


def _without_padding(
    gathering: CounterTablesBuilder, records: Records, frame: pd.DataFrame
) -> pd.DataFrame:
    """A sheet drawn up for fixed dates is blank before the weir went in and after it came out."""
    counted_on = frame["count"].notna().groupby(frame["time"]).any()
    if counted_on.all() or not counted_on.any():
        return frame
    if records.sheet.across == "years":
        season = frame.groupby("time")["series"].first()
    else:
        season = (counted_on.index.to_series().diff().dt.days > OFF_SEASON_DAYS).cumsum()
    begun = counted_on.groupby(season).cummax()
    inside = begun & counted_on[::-1].groupby(season).cummax()[::-1]
    if padding := int((~inside).sum()):
        gathering.warn(
            records.table,
            f"{counted(padding, 'blank day')} before a season's first count or after its last "
            "taken as outside the season, and not as an outage",
        )
    return frame[frame["time"].isin(inside.index[inside])]


def _add_conditions(gathering: CounterTablesBuilder, records: Records) -> None:
    table, measured = records.table, {}
    for column in TABLE_COLUMNS["conditions"][1:]:
        if places := [at for at in map(table.find, column.headings) if at is not None]:
            table.read([(places[0], Column(column.name, "number", required=False))])
            values = pd.Series(table[column.name], dtype=float)
            wild = values.notna() & ~values.between(column.minimum or 0, column.maximum or 1e9)
            text = f"with an impossible {table.header[places[0]]}, which is left out"
            gathering.warn_of_rows(table, list(values.index[wild]), text)
            measured[column.name] = values.mask(wild)
    if measured:
        gathering.add("conditions", {"date": [day.date() for day in table["date"]], **measured})


def _own_words(gathering: CounterTablesBuilder, records: Records) -> dict[str, int]:
    """Columns of a few words are kept. Those of numbers may be fish, so they are named."""
    table, kept = records.table, dict[str, int]()
    for name, at in own_positions(table).items() if records.sheet.across != "years" else ():
        cells = set(table.cells[at])
        if (
            len(cells) <= _FEW_WORDS
            and sum(bool(readings(c.strip())) for c in cells) <= len(cells) / 2
        ):
            kept[name] = at
    unread = [table.header[at] for at in uncounted_numbers(table)]
    counted_in = {one.position for one in [*records.sheet.series, *records.sheet.witnesses]}
    unread += [
        table.header[at]
        for name, at in table.positions.items()
        if name.startswith("series") and at not in counted_in
    ]
    if unread:
        gathering.warn(table, f"these columns are not counted: {', '.join(unread[:20])}")
    return kept


def _warn_of_running_total(
    gathering: CounterTablesBuilder, table: Table, days: pd.DataFrame
) -> None:
    totals = days.dropna(subset="count").groupby("date")["count"].sum()
    steps = totals.groupby(pd.DatetimeIndex(totals.index).year).diff().dropna()
    if (steps >= 0).all() and (steps > 0).sum() >= 20:
        gathering.warn(
            table, "the counts never fall: if they are a running total, this is far too many"
        )

"""Sonar read in half hours, as on the Dungeness River: a row for each fish or empty period."""

from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from typing import Final

import pandas as pd

from weirwatch.tables import Column, Table, TableFile, key
from weirwatch.tables.dates import parse_clock
from weirwatch.tables.reader import convert, one_sheet, read_cells
from weirwatch.wire import derive_id
from weirwatch_server.imports.counter.builder import CounterTablesBuilder
from weirwatch_server.imports.counter.columns import DATE, LOGGED_DIRECTIONS
from weirwatch_server.imports.counter.own_columns import own_positions, own_values

HALF_HOUR: Final = timedelta(minutes=30)
CERTAIN: Final = 1  # the sheet's confidence runs from 1, a sure fish, to 3

_NO_DATA: Final = ("No Data", "No Review", "Not Reviewed", "Not Recorded", "None")
COLUMNS: Final = [
    DATE,
    Column("hour", "clock", blank=True),
    Column(
        "data_recorded",
        choices={"Full": "full", "Partial": "partial", "Poor Image": "partial", "None": "none"}
        | dict.fromkeys(_NO_DATA, "none"),
        blank=True,
    ),
    Column(
        "data_reviewed",
        choices={
            "First 30": 0,
            "Second 30": 30,
        }
        | dict.fromkeys(_NO_DATA),
        blank=True,
    ),
    Column("observer", blank=True),
    Column("time", blank=True),
    Column("direction", choices=LOGGED_DIRECTIONS, blank=True),
    Column("length", "number", required=False, minimum=0, maximum=1000),
    Column("confidence", "integer", required=False),
]


@dataclass
class Period:
    """One reader's pass through one half hour. Its rows are indexes into the table."""

    whole: bool = True
    fish: list[int] = field(default_factory=list)
    doubtful: list[int] = field(default_factory=list)


def _read(file: TableFile) -> Table:
    """Crews write that there was no data in any column, the hour's too."""
    tables, words = read_cells(file, COLUMNS), set(map(key, _NO_DATA))
    title, warning = one_sheet(file, [t.title for t in tables]) if len(tables) > 1 else ("", "")
    table = next(table for table in tables if title in ("", table.title))
    table.warnings += filter(None, [warning])
    for at in (table.positions[n] for n in ("hour", "length", "confidence") if table.has(n)):
        unread = {cell for cell in set(table.cells[at]) if key(cell) in words}
        table.cells[at] = ["" if cell in unread else cell for cell in table.cells[at]]
    return convert(table, file, COLUMNS)


def _periods(table: Table) -> dict[tuple[datetime, str], Period]:
    periods: dict[tuple[datetime, str], Period] = {}
    for index, row in enumerate(table.rows()):
        unread = (row["time"] or "").casefold() in ("not reviewed", "no review", "no data")
        if (unread or None in (row["data_reviewed"], row["hour"])) and not row["direction"]:
            continue
        if row["hour"] is None:
            if row["data_recorded"] == "none":
                continue
            raise table.error(index, "a fish was seen, and its hour is not given", "hour")
        hours, past = divmod(row["hour"], timedelta(hours=1))
        past = past or timedelta(minutes=row["data_reviewed"] or 0)
        start = datetime.combine(row["date"], time()) + timedelta(hours=hours) + past
        period = periods.setdefault((start, row["observer"] or "unnamed"), Period())
        period.whole &= row["data_recorded"] in ("full", None)
        if row["direction"]:
            sure = row["confidence"] == CERTAIN or not table.has("confidence")
            (period.fish if sure else period.doubtful).append(index)
    return periods


def half_hour_viewings(file: TableFile) -> tuple[pd.DataFrame, list[str]]:
    """Each reader's count of sure upstream fish in each half hour read, with the day as file."""
    table = _read(file)
    rows = [
        (
            reader,
            start.date().isoformat(),
            start,
            [table["direction"][i] for i in p.fish].count("up"),
        )
        for (start, reader), p in _periods(table).items()
    ]
    frame = pd.DataFrame(rows, columns=["reader", "file", "period", "count"])
    return frame.sort_values("period"), table.warnings


def add_half_hours(gathering: CounterTablesBuilder, file: TableFile) -> None:
    table = _read(file)
    own = own_positions(table)
    gathering.note(table, own)
    periods = _periods(table)
    # Where several read one half hour, the count is that of the reader who read the most.
    effort = pd.Series([reader for _, reader in periods], dtype=object).value_counts()
    chosen: dict[datetime, Period] = {}
    for start, reader in sorted(periods, key=lambda pair: (pair[0], -effort[pair[1]], pair[1])):
        chosen.setdefault(start, periods[start, reader])
    whole = {start: period for start, period in chosen.items() if period.whole}
    passages = [
        {"id": derive_id("half hour", start, number), "time": _time_within(table, index, start)}
        | {"direction": table["direction"][index], "length_cm": table["length"][index]}
        for start, period in whole.items()
        for number, index in enumerate(period.fish)
    ]
    rows = [index for period in whole.values() for index in period.fish]
    kept = {name: values[rows] for name, values in own_values(table, own).items()}
    gathering.add("passages", pd.DataFrame(passages).assign(**kept))
    ways = zip(table["direction"], table.written("direction"), strict=True)
    still = [n for n, (way, cell) in enumerate(ways) if not way and key(cell) not in ("", "na")]
    gathering.warn_of_rows(table, still, "of fish that went neither up nor down not counted")
    gathering.add("watched", {"start": list(whole), "end": [start + HALF_HOUR for start in whole]})
    doubtful = sorted(index for period in whole.values() for index in period.doubtful)
    gathering.warn_of_rows(table, doubtful, f"without confidence {CERTAIN} not counted")
    partial = sorted(index for p in chosen.values() if not p.whole for index in p.fish + p.doubtful)
    gathering.warn_of_rows(table, partial, "in partly recorded half hours left to gap filling")
    if len(periods) > len(chosen):
        gathering.warn(
            table,
            "some half hours were read more than once, and each is counted once; "
            "`weirwatch estimate readers` compares the readers",
        )
    gathering.warn(
        table, f"the sheet names no species, so every fish counts as {gathering.species}"
    )


def _time_within(table: Table, index: int, start: datetime) -> datetime:
    """The half hour is the surer record: a time typed outside it becomes its middle."""
    try:
        moment = datetime.combine(start, time()) + parse_clock(
            table["time"][index] or "", packed=True
        )
    except ValueError:
        return start + HALF_HOUR / 2
    return moment if start <= moment < start + HALF_HOUR else start + HALF_HOUR / 2

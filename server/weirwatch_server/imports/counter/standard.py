"""The counter tables in their own layout."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any, Final

import pandas as pd

from weirwatch.tables import Column, Table, TableError, key
from weirwatch_server.estimate.counter.tables import SCHEMA
from weirwatch_server.imports.counter.builder import CounterTablesBuilder
from weirwatch_server.imports.counter.columns import WITH_COVARIATES
from weirwatch_server.imports.counter.own_columns import own_positions, own_values

Rows = dict[str, Any]
MAX_COVARIATES: Final = 30

# Other units that a conditions or trials sheet may be kept in: our column, scale and shift.
_UNITS: Final = {
    "flowcms": ("flow_cfs", 35.314667, 0.0),
    "flowm3s": ("flow_cfs", 35.314667, 0.0),
    "temperaturef": ("temperature_c", 5 / 9, -160 / 9),
    "tempf": ("temperature_c", 5 / 9, -160 / 9),
    **{key(name): (name, 1.0, 0.0) for name in SCHEMA["conditions"] if name != "date"},
}
_NOT_COVARIATES: Final = {"", "x", "id", "row", "trial", "trialid", "year", "time", "start", "end"}


def add_table(gathering: CounterTablesBuilder, name: str, table: Table) -> None:
    own = own_positions(table) if name in ("passages", "reviews") else {}
    gathering.note(table, own)
    rows: Rows = {column: table[column] for column in table.columns if table.has(column)}
    for column in rows.keys() & {"time", "start", "end"}:
        rows[column] = gathering.local(table.name, rows[column])
    for column in rows.keys() & {"id", "passage_id"}:
        # A spreadsheet or a data frame may have made 12 into 12.0.
        rows[column] = [re.sub(r"^(\d+)\.0+$", r"\1", i) if "." in i else i for i in rows[column]]
    for column in rows.keys() & {"device", "reader"}:
        rows[column] = gathering.same_names(column, rows[column])
    if "species" in rows:
        rows["species"] = gathering.species_words(table, rows["species"])
    if name in WITH_COVARIATES:
        rows |= _covariates(gathering, table, name)
    if name == "conditions" and all(pd.isna(v).all() for c, v in rows.items() if c != "date"):
        return
    frame = pd.DataFrame(rows | own_values(table, own), copy=False)
    if len(frame):
        gathering.add(name, _CHECKS.get(name, _as_it_is)(gathering, table, frame))


def _covariates(gathering: CounterTablesBuilder, table: Table, name: str) -> Rows:
    """Further columns that hold numbers. A column of words is a note, and is not read."""
    found: Rows = {}
    for position, heading in table.unread.items():
        filled = [cell for cell in table.cells[position] if cell.strip()]
        numeric = sum(bool(re.fullmatch(r"[-+]?[\d.,\s]+(e[-+]?\d+)?", c.strip())) for c in filled)
        known = key(heading) in _UNITS
        if key(heading) in _NOT_COVARIATES or not (known or numeric > len(filled) / 2):
            continue
        own = re.sub(r"[\W_]+", "_", heading.casefold()).strip("_")
        column, scale, shift = _UNITS.get(key(heading), (own, 1.0, 0.0))
        if column in found or table.has(column):
            raise TableError(table.name, f"two columns give {column}; remove one")
        if len(found) == MAX_COVARIATES:
            raise TableError(table.name, f"it is over the limit of {MAX_COVARIATES} covariates")
        table.read([(position, Column(column, "number", required=False))])
        found[column] = pd.Series(table[column], dtype=float) * scale + shift
    if name == "conditions" and not found and not any(map(table.has, list(SCHEMA[name])[1:])):
        raise TableError(table.name, "it has no column flow_cfs, turbidity_ntu or temperature_c")
    return found


def _refuse(table: Table, wrong: "pd.Series[bool]", cause: str, column: str | None) -> None:
    if wrong.any():
        rows = wrong.index[wrong][:100]
        raise TableError(table.name, [table.problem(row, cause, column) for row in rows])


def _as_it_is(gathering: CounterTablesBuilder, table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    return frame


def _passages(gathering: CounterTablesBuilder, table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    if frame["id"].is_unique:
        return frame
    repeated = frame.duplicated()
    gathering.warn_of_rows(table, list(frame.index[repeated]), "repeating an earlier one left out")
    frame = frame[~repeated]
    _refuse(table, frame["id"].duplicated(), "an earlier, different passage has this id", "id")
    return frame


def _reviews(gathering: CounterTablesBuilder, table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    counted = frame["up"].notna() | frame["down"].notna() | (frame["species"] == "not_fish")
    _refuse(table, ~counted, "neither up nor down is given", None)
    if gathering.frames("passages"):
        clips = gathering.frames("passages") + gathering.frames("motion")
        known = frame["passage_id"].isin(pd.concat([clip["id"] for clip in clips]))
        _refuse(table, ~known, "no passage has this id", "passage_id")
    return frame


def _fallback(gathering: CounterTablesBuilder, table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    _refuse(table, frame["repeats"] > frame["ascents"], "it is above the ascents", "repeats")
    return frame


def _spans(gathering: CounterTablesBuilder, table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    _refuse(table, frame["end"] < frame["start"], "it is before the start", "end")
    frame.loc[_bare_ends(table, frame), "end"] += timedelta(days=1)
    return frame


def _outages(gathering: CounterTablesBuilder, table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """A bare last day is dark too, unless the device recorded fish on it."""
    _refuse(table, frame["end"] < frame["start"], "it is before the start", "end")
    if not (bare := _bare_ends(table, frame)):
        return frame
    recorded = _days_with_fish(gathering)
    devices = frame["device"].fillna("") if "device" in frame else pd.Series("", frame.index)
    dark = [
        row
        for row in bare
        if frame["start"][row] == frame["end"][row]
        or not any(
            device == devices[row] or "" in (device, devices[row])
            for device in recorded.get(frame["end"][row].date(), ())
        )
    ]
    frame.loc[dark, "end"] += timedelta(days=1)
    gathering.warn_of_rows(table, dark, "ending on a bare date taken to last through that day")
    early = sorted(set(bare) - set(dark))
    gathering.warn_of_rows(table, early, "ending on a day with fish taken to end as it begins")
    return frame


def _bare_ends(table: Table, frame: pd.DataFrame) -> list[int]:
    """The rows whose end is a date with no time of day."""
    midnight = frame.index[frame["end"] == frame["end"].dt.normalize()]
    written = table.written("end")
    timed = re.compile(r":|\d[ T_]0{4}|\.0+$|[ap]\.?m\.?$", re.IGNORECASE)
    return [row for row in midnight if not timed.search(written[row].strip())]


def _days_with_fish(gathering: CounterTablesBuilder) -> dict[date, set[str]]:
    days: dict[date, set[str]] = {}
    for name, when in (("passages", "time"), ("daily", "date")):
        for frame in gathering.frames(name):
            rows = frame[frame["count"].fillna(0) != 0] if name == "daily" else frame
            pairs = pd.DataFrame({"day": pd.to_datetime(rows[when]).dt.normalize()})
            pairs["device"] = rows["device"].fillna("") if "device" in rows else ""
            for day, device in pairs.drop_duplicates().itertuples(index=False):
                days.setdefault(day.date(), set()).add(device)
    return days


_CHECKS: Final[dict[str, Callable[[CounterTablesBuilder, Table, pd.DataFrame], pd.DataFrame]]] = {
    "passages": _passages,
    "reviews": _reviews,
    "fallback": _fallback,
    "outages": _outages,
    "breaches": _spans,
    "watched": _spans,
}

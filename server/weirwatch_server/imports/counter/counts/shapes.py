"""Decides whether a sheet's rows are days, sampled periods or fish, and reads each sheet."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from weirwatch.tables import TableFile, key
from weirwatch.tables.reader import one_sheet
from weirwatch_server.imports.counter.builder import CounterTablesBuilder
from weirwatch_server.imports.counter.counts.daily import add_daily
from weirwatch_server.imports.counter.counts.fish_log import add_fish_log
from weirwatch_server.imports.counter.counts.periods import add_periods, grid_step
from weirwatch_server.imports.counter.counts.records import (
    NoSuchSpeciesError,
    Records,
    read_records,
)
from weirwatch_server.imports.counter.counts.repeats import CLASS
from weirwatch_server.imports.counter.counts.sheet import TALLIES, count_sheets

_FEW = 6
_ADD = {"daily": add_daily, "periods": add_periods, "fish_log": add_fish_log}
_NAMES = {"daily": "daily", "periods": "periods", "fish_log": "fish log"}
_ACROSS = {"years": "by year", "species": "by species", "hours": "by hour", "devices": "by bank"}


def holds_counts(file: TableFile, species: str) -> bool:
    return bool(count_sheets(file, species))


def _shape(records: Records, asked: str) -> str:
    """The table that the rows make. What they show goes before the table that was asked for."""
    table, frame, across = records.table, records.frame, records.sheet.across
    if not across and not any(map(table.has, TALLIES)):
        return "fish_log"
    # One opening a day is a weir's, where no fish passes at other times.
    several = frame["time"].nunique() > frame["time"].dt.normalize().nunique()
    lengths = table.has("minutes") or (table.has("end") and several)
    if across == "hours" or asked == "periods" or (lengths and records.timed):
        return "periods"
    directed = not across and (frame["direction"] != "").any()
    described = any(map(table.has, ("time_block", "adipose", "adipose_clipped", "length_cm")))
    if records.timed and not (directed and described) and grid_step(records):
        return "periods"
    if asked == "fish_log" and not across:
        return "fish_log"
    if not directed or asked == "daily":
        return "daily"
    if records.timed:
        return "fish_log"
    place = frame[["time", "device", "species", "direction", "stage"]]
    repeated = place.duplicated(keep=False)
    # Where one column, such as a method, gives most days their second row, they are days to ask of.
    places = (at for at, heading in table.unread.items() if not CLASS.fullmatch(key(heading)))
    words = (np.array(table.cells[at], dtype=object)[frame["row"]] for at in places)
    if repeated.mean() > 0.8 and any(
        not place.assign(word=own).duplicated().any() and len(set(own)) <= _FEW for own in words
    ):
        return "daily"
    # A table of days says, with a blank, when nobody counted. A log cannot.
    unwatched = not table.has("direction") and frame["count"].isna().any()
    logged = table.has("species") or (table.has("direction") and repeated.any())
    return "fish_log" if logged and (repeated.any() or not unwatched) else "daily"


def _rivals(one: Records, other: Records) -> bool:
    """Whether two sheets count the same days of the same device and species."""
    first, second = (
        pd.MultiIndex.from_frame(
            own.frame.dropna(subset="count")[["time", "device", "species"]]
        ).unique()
        for own in (one, other)
    )
    shared = len(first.intersection(second))
    return shared > (min(len(first), len(second)) / 2 if one.timed and other.timed else 0) or (
        one.timed != other.timed
        and one.frame["time"].dt.normalize().isin(other.frame["time"].dt.normalize()).any()
    )


def _without_rivals(
    gathering: CounterTablesBuilder, file: TableFile, sheets: Sequence[Records]
) -> Sequence[Records]:
    """Sheets of different days, such as one a year, are all read."""
    if not any(_rivals(*pair) for pair in combinations(sheets, 2)):
        return sheets
    title, warning = one_sheet(file, [records.table.title for records in sheets])
    gathering.warnings.append(warning)
    return [records for records in sheets if records.table.title == title]


def add_counts(
    gathering: CounterTablesBuilder, file: TableFile, asked: str = ""
) -> tuple[str, str]:
    """Reads every sheet of counts. Returns the layout in words, and the table that it is."""
    sheets, others = [], []
    for sheet in count_sheets(file, gathering.species):
        try:
            sheets.append(read_records(gathering, sheet))
        except NoSuchSpeciesError as error:
            others.append(error)
    shape, across, read = asked or "daily", "", 0
    for records in _without_rivals(gathering, file, sheets):
        if not len(records.table):
            gathering.note(records.table)
            continue
        shape, across = _shape(records, asked), records.sheet.across
        try:
            _ADD[shape](gathering, records)
            read += 1
        except NoSuchSpeciesError as error:
            others.append(error)
    if others and not read:
        raise others[0]
    gathering.warnings += [f"{error}: not read" for error in others]
    return f"counts {_ACROSS[across]}" if across else _NAMES[shape], shape

"""Finds, from its headings alone, which of a sheet's columns hold counts."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Final

from weirwatch.tables import Column, Sheet, TableError, TableFile, key, open_sheets
from weirwatch.tables.header import Header, labels, position_of
from weirwatch.tables.reader import headers
from weirwatch_server.imports.counter.columns import SHEET_COLUMNS
from weirwatch_server.imports.counter.counts import across
from weirwatch_server.imports.counter.counts.across import Series
from weirwatch_server.imports.counter.counts.rearranged import by_months, stacked, turned

DATE: Final = SHEET_COLUMNS[0]
TALLIES: Final = ("count", "up", "down")
_PLAIN_COUNT: Final = ("count", "net", "netcount")
_RUNNING: Final = re.compile(r"cum|running|todate|percent|prop|^total$")


@dataclass(frozen=True)
class CountSheet:
    """One sheet, with the columns to read from it.

    `across` is blank for a long table, whose counts are its columns count, or up and down.
    `witnesses` are other species' columns: a count in one shows that somebody was counting.
    """

    file: TableFile
    columns: Sequence[Column]
    across: str = ""
    series: Sequence[Series] = ()
    witnesses: Sequence[Series] = ()


def series_name(series: Series) -> str:
    return f"series {series.position}"


def _with_series(columns: Sequence[Column], names: list[str], series: list[Series]) -> list[Column]:
    headings = labels(names)
    counts = [
        Column(series_name(one), "number", blank=True, heading=headings[one.position])
        for one in series
    ]
    return [*columns, *counts]


def _by_years(file: TableFile, sheet: Sheet, target: str, fewest: int) -> CountSheet | None:
    rows = [(cells, keys) for _, cells, keys in sheet.top[:30]]
    at = next(
        (at for at, (cells, _) in enumerate(rows) if across.is_row_of_years(cells, fewest)), None
    )
    if at is None:
        return None
    # Below a long table's header, 2031 and 2010 are a year and a count.
    if any(name in _PLAIN_COUNT for _, keys in rows[:at] for name in keys):
        return None
    (names, keys), below = rows[at], [keys for _, keys in rows[at + 1 : at + 3]]
    series = across.years(_listed(file, names) or dict(enumerate(names)), target)
    # Under a year that spans two columns, one may be the running total.
    running = {n for keys in below for n, name in enumerate(keys) if _RUNNING.match(name)}
    anchors = [Column("years", blank=True, heading=names[series[0].position])] if series else []
    series = [
        replace(one, position=one.position + 1)
        if one.position in running and keys[one.position + 1 : one.position + 2] == [""]
        else one
        for one in series
    ]
    dated = set(map(key, DATE.headings))
    places = [n for row in below for n, name in enumerate(row) if name in dated]
    date = (
        DATE
        if dated & set(keys) or not places
        else replace(DATE, heading=f"column {places[0] + 1}")
    )
    anchors *= all(not names[one.position] for one in series)
    if fewest == 1 and not dated & set(keys):
        return None
    file = _without_count(file)
    columns = _with_series([date, *anchors], names, series)
    found = series and headers(file, columns)[0][1].complete
    return CountSheet(file, columns, "years", series) if found else None


def _listed(file: TableFile, names: list[str]) -> dict[int, str]:
    """The count columns of a wide table, where its mapping lists them."""
    keys = list(map(key, names))
    listed = file.mapping.headings_of("count") if file.mapping.across else []
    if absent := [heading for heading in listed if position_of(heading, keys) is None]:
        raise TableError(file.name, f"no column {', '.join(absent)}")
    return {at: names[at] for heading in listed if (at := position_of(heading, keys)) is not None}


def _without_count(file: TableFile) -> TableFile:
    columns = {name: own for name, own in file.mapping.columns.items() if name != "count"}
    return file.mapped(file.mapping.model_copy(update={"columns": columns}))


def _columns_for(sheet: Sheet) -> list[Column]:
    """The usual columns, with the further headings that are sure only beside certain others."""
    further: dict[str, list[str]] = defaultdict(list)
    for _, cells, keys in sheet.top[:30]:
        dates = [cell for cell, name in zip(cells, keys, strict=True) if name.endswith("date")]
        if len(dates) == 1 and sum(map(bool, keys)) > 1 and len(dates[0]) < 30:
            further["date"] += dates  # such as Passage Date
        if {"mmdd", "parameter", "value"} <= set(keys):  # DART's long form
            further["count"].append("value")
            further["species"].append("parameter")
    # In a log, a total or a number may well be each fish's own.
    if not any("dir" in name for _, _, keys in sheet.top[:30] for name in keys):
        further["count"] += ["number", "fish", "total"]
    columns = [replace(c, aliases=[*c.aliases, *further[c.name]]) for c in SHEET_COLUMNS]
    # A named date goes before a start or a time, which may be only times of day.
    return [
        replace(DATE, aliases=[*DATE.aliases[:2], *further["date"], *DATE.aliases[2:]]),
        *columns[1:],
    ]


def _wide(file: TableFile, header: Header, columns: list[Column], target: str) -> CountSheet | None:
    mapping, tallies = file.mapping, {header.positions.get(name) for name in TALLIES}
    taken = set(header.positions.values()) - tallies
    free = {at: name for at, name in enumerate(header.names) if at not in taken}
    count = key(header.names[header.positions["count"]]) if "count" in header.positions else ""
    timed = "time" in header.positions or "minutes" in header.positions
    for kind in [mapping.across] if mapping.across else ("hours", "devices", "species"):
        series = across.ACROSS[kind](listed := _listed(file, header.names) or free, target)
        if mapping.across and listed is not free and kind == "devices":
            series = [Series(at, device=name) for at, name in listed.items()]
        elif mapping.across and listed is not free and len(series) < len(listed):
            raise TableError(file.name, f"the headings {', '.join(listed.values())} are not {kind}")
        # A plain count goes first, but beside a tower's banks it is a formula that hides blanks.
        beaten = count in _PLAIN_COUNT and not (kind == "hours" or (kind == "devices" and timed))
        if not series or (beaten and not mapping.across):
            continue
        rest = [c for c in columns if c.name not in TALLIES]
        rest = _with_series(rest, header.names, series)
        ours = series
        if kind == "species":
            ours = across.counted_once([one for one in series if one.species == target])
        others = [one for one in series if one not in ours and one.species != target]
        return CountSheet(_without_count(file), rest, kind, ours, others)
    return None


def find_counts(file: TableFile, sheet: Sheet, target: str) -> CountSheet | None:
    """None if the sheet has no dates, or nothing that is known to be a count."""
    if own := turned(file, sheet) or by_months(file, sheet):
        file, sheet = own, own.opened[0]
    mapping = file.mapping
    if "start" in mapping.columns and "date" not in mapping.columns:  # the periods table's name
        named = {("date" if name == "start" else name): h for name, h in mapping.columns.items()}
        file = file.mapped(mapping := mapping.model_copy(update={"columns": named}))
    told = not mapping.across and any(name in mapping.columns for name in TALLIES)
    yearly = not told and mapping.across in (None, "years")
    if yearly and (found := _by_years(file, sheet, target, 2)):
        return found
    if own := stacked(file, sheet):
        file, sheet = own, own.opened[0]
    columns = _columns_for(sheet)
    header = headers(_without_count(file) if mapping.across else file, columns)[0][1]
    if not header.complete:
        return None
    if not told and (found := _wide(file, header, columns, target)):
        return found
    counted = {*TALLIES, "direction"} & {*header.positions, *mapping.constants}
    if mapping.across or not counted - {"down"}:
        return _by_years(file, sheet, target, 1) if yearly else None
    free = {at: n for at, n in enumerate(header.names) if at not in header.positions.values()}
    heading = across.species_series(0, header.names[header.positions.get("count", 0)], target)
    witnesses = across.species(free, target) if heading and told else []
    return CountSheet(file, _with_series(columns, header.names, witnesses), "", (), witnesses)


def count_sheets(file: TableFile, target: str) -> list[CountSheet]:
    """Each sheet of the file that holds counts."""
    sheets = open_sheets(file)
    narrowed = (file.sheet(sheet.title) if len(sheets) > 1 else file for sheet in sheets)
    found = (find_counts(one, sheet, target) for one, sheet in zip(narrowed, sheets, strict=True))
    return [one for one in found if one]

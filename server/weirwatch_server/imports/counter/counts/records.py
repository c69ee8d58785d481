"""A sheet of counts as one long frame, a row for each count, whatever its shape was."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from operator import attrgetter
from typing import Any, Final

import numpy as np
import pandas as pd

from weirwatch.species import is_known_fish, known_species
from weirwatch.tables import Table, TableError, TableFile, key
from weirwatch.tables.columns import MISSING, tidy
from weirwatch.tables.dates import with_year
from weirwatch.tables.numbers import readings
from weirwatch.tables.reader import convert, read_cells
from weirwatch_server.estimate.replicates import Floats
from weirwatch_server.imports.counter.builder import CounterTablesBuilder
from weirwatch_server.imports.counter.columns import STAGE
from weirwatch_server.imports.counter.counts.across import Series, species_series
from weirwatch_server.imports.counter.counts.cells import has_value, read_counts
from weirwatch_server.imports.counter.counts.sheet import TALLIES, CountSheet, series_name

LEAP_YEAR: Final = 2000  # stands in for the year of days that many years share
_LEAP_DAY: Final = re.compile(r"0?2[-/]29|29[-/ ](?:0?2|feb\w*)|feb\w*[- ]29", re.IGNORECASE)
_STAGE_HEADINGS: Final = ("maturity", "lifestage", "ageclass", "lifehistory")


@dataclass
class Records:
    """`frame` has row (an index into `table`), time, count, device, species, direction, stage.

    A blank device or direction is "". `timed` says that the rows have times of day.
    """

    sheet: CountSheet
    table: Table
    frame: pd.DataFrame
    timed: bool

    @property
    def file(self) -> TableFile:
        return self.sheet.file

    def column(self, name: str, dtype: Any = object) -> Any:
        """One of the table's converted columns, for each record."""
        if not self.table.has(name):
            return np.full(len(self.frame), np.nan if dtype is float else None)
        return np.array(self.table[name], dtype=dtype)[self.frame["row"].to_numpy()]


def _words(table: Table, position: int) -> set[str]:
    return {word for word in map(tidy, set(table.cells[position])) if word.lower() not in MISSING}


def _find_by_content(table: Table, sheet: CountSheet) -> None:
    """A column of species or of stages, whose heading does not make that sure."""
    stages = set(map(key, STAGE.choices or ()))
    for at, heading in table.unread.items():
        if len(set(table.cells[at][:500])) > 40 or not (words := _words(table, at)):
            continue
        if key(heading) in _STAGE_HEADINGS and set(map(key, words)) <= stages:
            table.positions.setdefault("stage", at)
        named = re.search(r"species|^spp?$|^run$|^(common)?name$|taxon", key(heading))
        sure = key(heading) != "run" or all(map(is_known_fish, words))
        if named and sure and sheet.across != "species" and any(map(known_species, words)):
            table.positions.setdefault("species", at)


def _fill_dates_down(table: Table) -> None:
    """A tower sheet gives the date once, beside the first of the day's shifts or hours."""
    cells = table.written("date")
    clock = next((table.written(name) for name in ("shift", "time") if table.has(name)), None)
    blank = [row for row, cell in enumerate(cells) if not cell] if clock and "" in cells else []
    filled = [cell for cell in cells if cell.strip()] if blank else []
    if clock and len(blank) >= len(filled) == len(set(filled)):
        for row in (row for row in blank if row and clock[row].strip()):
            cells[row] = cells[row - 1]


def _without_empty_leap_days(table: Table) -> None:
    """A list of 366 days for each year has a 29 February, with no count, in every one."""
    days = set(table.written("date")) if table.has("count") else ()
    if leap := {cell for cell in days if _LEAP_DAY.fullmatch(cell.strip())}:
        rows = zip(table.written("date"), table.written("count"), strict=True)
        table.keep_rows([day not in leap or tidy(n).lower() not in MISSING for day, n in rows])


def _doubt_duration(table: Table, file: TableFile) -> None:
    """A bare `Duration` is taken for minutes only if its values could hardly be hours."""
    if table.has("minutes") and "minutes" not in file.mapping.names:
        at = table.positions["minutes"]
        values = [readings(tidy(cell)).get("point", 0) for cell in table.cells[at][:1000]]
        plain = table.has("time") and np.median(values or [0]) >= 5
        if key(table.header[at]) == "duration" and not plain:
            del table.positions["minutes"]


def _tallies(table: Table, sheet: CountSheet) -> list[Series]:
    """A long table's count, or else its up and down."""
    mapped = sheet.file.mapping.columns
    ways = [Series(table.positions[way], direction=way) for way in TALLIES[1:] if table.has(way)]
    if not table.has("count"):
        return ways
    # Beside up and down, a period's net is a formula, which gives 0 where nothing was counted.
    by_ways = table.has("up") and not table.has("direction") and "count" not in mapped
    if by_ways and ("up" in mapped or any(map(table.has, ("time", "time_block", "species")))):
        return ways
    return [Series(table.positions["count"])]


def _counts(
    gathering: CounterTablesBuilder, table: Table, sheet: CountSheet
) -> dict[Series, Floats]:
    series = list(sheet.series) if sheet.across else _tallies(table, sheet)
    names = {one.position: "count" if sheet.across else one.direction or "count" for one in series}
    values = read_counts(table, sheet.file, names)
    counted = np.any([np.isfinite(own) for own in values.values()], axis=0)
    by_kind = sheet.across == "species" or not sheet.across
    if sheet.witnesses and sheet.file.mapping.blank.get("count") != "missing":
        seen = np.any([has_value(table, one.position) for one in sheet.witnesses], axis=0)
        if (zeros := seen & ~counted).any() and any(0 in own for own in values.values()):
            text = "with a blank taken as 0, since other species were counted"
            gathering.warn_of_rows(table, np.flatnonzero(zeros).tolist(), text)
        counted = counted | seen
    found = {}
    for one in series:
        # Of a row's directions, stages or species, those left blank had no fish.
        kin = [o for o in series if by_kind or (one.direction and o.device == one.device)]
        known = counted if by_kind else np.any([np.isfinite(values[o.position]) for o in kin], 0)
        found[one] = np.where(known & np.isnan(values[one.position]), 0, values[one.position])
    return found


def _moments(gathering: CounterTablesBuilder, table: Table) -> tuple[Any, bool]:
    """Each row's date with its time of day, and whether the rows have one."""
    dates: list[datetime] = table["date"]
    # A date with a zone, and the same hour on every row, is the day as it is written.
    if any(map(attrgetter("tzinfo"), dates)) and len(set(map(datetime.timetz, dates))) == 1:
        dates = [date.replace(tzinfo=None) for date in dates]
    moments = gathering.local(table.name, dates).to_numpy("datetime64[us]")
    own_times = bool((moments != moments.astype("datetime64[D]")).any())
    clock = np.full(len(table), np.timedelta64("NaT"), "timedelta64[us]")
    for name in ("time_block", "time"):
        if table.has(name):
            codes, times = pd.factorize(np.array(table[name], dtype=object))
            given = np.array([*times, None], dtype="timedelta64[us]")[codes]
            clock = np.where(np.isnat(given), clock, given)
    if table.has("minute"):
        minutes = np.nan_to_num(np.array(table["minute"], dtype=float)).astype("timedelta64[m]")
        clock = np.where(
            clock % np.timedelta64(1, "h") == np.timedelta64(0), clock + minutes, clock
        )
    # A date cell that has its own time of day needs no other.
    added = ~np.isnat(clock) & (moments == moments.astype("datetime64[D]"))
    return np.where(added, moments + clock, moments), own_times or bool(added.any())


def _in_year(table: Table, days: Any, year: int, count: Floats) -> Any:
    """The days of a column of one year. 29 February is no day at all in most."""
    index = pd.DatetimeIndex(days)
    months = index.month.to_numpy()
    later = np.cumsum(np.r_[False, (months[:-1] >= 11) & (months[1:] <= 2)])[: len(index)]
    parts = pd.DataFrame({"year": year + later, "month": months, "day": index.day})
    dates = pd.to_datetime(parts, errors="coerce").to_numpy("datetime64[us]")
    if (wrong := np.isnat(dates) & (np.nan_to_num(count) != 0)).any():
        raise table.error(
            int(wrong.argmax()), f"{year} had no such day, and it has a count", "date"
        )
    return dates


def _shift_minutes(table: Table, series: list[Series]) -> Any:
    """Shifts are numbered from 1, follow each other from midnight, and have a period an hour."""
    if [one.minute for one in series] != [60 * (n + 1) for n in range(len(series))]:
        found = ", ".join(table.header[one.position] for one in series)
        raise TableError(table.name, f"a shift's periods must be numbered from 1, not {found}")
    shifts = np.array(table["shift"], dtype=float)
    if (wrong := ~((shifts >= 1) & (shifts * len(series) <= 24))).any():
        cause = f"a day has room for {24 // len(series)} shifts of {len(series)} hours, from 1"
        raise table.error(int(wrong.argmax()), cause, "shift")
    return ((shifts - 1) * len(series) * 60 - (series[0].minute or 0)).astype("timedelta64[m]")


def _read(gathering: CounterTablesBuilder, sheet: CountSheet) -> tuple[Table, dict[Series, Floats]]:
    file, (table,) = sheet.file, read_cells(sheet.file, sheet.columns)
    if sheet.across == "species" and not sheet.series:
        names = ", ".join(table.header[one.position] for one in sheet.witnesses)
        raise NoSuchSpeciesError(
            table.name, f"it has no column for {gathering.species}, only {names}"
        )
    if sheet.across == "years":
        table.cells[table.positions["date"]] = [
            with_year(cell, str(LEAP_YEAR)) for cell in table.written("date")
        ]
        file = file.mapped(file.mapping.changed({"constants": {"year": LEAP_YEAR}}))
    else:
        _find_by_content(table, sheet)
        _fill_dates_down(table)
        _without_empty_leap_days(table)
        _doubt_duration(table, file)
    counts = {*TALLIES, "years", *map(series_name, [*sheet.series, *sheet.witnesses])}
    columns = [c for c in sheet.columns if c.name not in counts and not c.name.startswith("series")]
    if sheet.across != "hours":  # elsewhere a shift is only the name of a crew
        columns = [replace(c, kind="text") if c.name == "shift" else c for c in columns]
    convert(table, file, columns)
    if sheet.across or any(map(table.has, TALLIES)):
        return table, _counts(gathering, table, sheet)
    return table, {Series(-1): np.ones(len(table))}  # a row for each fish


class NoSuchSpeciesError(TableError):
    """The file counts only other species than the one that is wanted."""


def read_records(gathering: CounterTablesBuilder, sheet: CountSheet) -> Records:
    table, counts = _read(gathering, sheet)
    moments, timed = _moments(gathering, table)
    if sheet.across == "hours" and table.has("shift") and len(counts) <= 12:
        moments = moments + _shift_minutes(table, list(counts))

    def words(name: str, cells: Any = None) -> Any:
        if not table.has(name):
            return np.full(len(table), "", dtype=object)
        return np.array([word or "" for word in cells or table[name]], dtype=object)

    long = {name: words(name) for name in ("direction", "stage")}
    if table.has("jack"):
        long["stage"] = np.where(long["stage"] == "", words("jack"), long["stage"])
    if table.has("device"):
        long["device"] = words("device", gathering.same_names("device", table["device"]))
    if table.has("species"):
        long["species"] = words("species", gathering.species_words(table, table["species"]))
    parts = []
    for one, count in counts.items():
        own = {name: getattr(one, name) for name in ("device", "species", "direction", "stage")}
        time = _in_year(table, moments, one.year, count) if one.year else moments
        part = {"row": np.arange(len(table)), "series": one.position, "count": count}
        part["time"] = time + np.timedelta64(one.minute or 0, "m")
        for name, word in own.items():
            part[name] = pd.Series(word or long.get(name, ""), pd.RangeIndex(len(table)), object)
        parts.append(pd.DataFrame(part, copy=False))
    frame = pd.concat(parts, ignore_index=True) if len(parts) > 1 else parts[0]
    if sheet.across == "years":
        frame = frame[frame["time"].notna()].reset_index(drop=True)
    _warn_of_another_species(gathering, table)
    if sheet.across in ("devices", "hours"):
        _check_total(gathering, table, frame)
    return Records(sheet, table, frame, timed or sheet.across == "hours")


def _warn_of_another_species(gathering: CounterTablesBuilder, table: Table) -> None:
    heading = table.header[table.positions["count"]] if table.has("count") else ""
    named = species_series(0, re.sub(r"\d", "", heading), gathering.species)
    if named and named.species != gathering.species:
        gathering.warn(table, f"the column {heading} is counted as {gathering.species}")


def _check_total(gathering: CounterTablesBuilder, table: Table, frame: pd.DataFrame) -> None:
    """The sheet's own total of each row shows a column that was missed, or an expansion."""
    net = frame["count"].mask(frame["direction"] == "down", -frame["count"]).sum()
    for at, heading in table.unread.items():
        if key(heading) in ("total", "dailytotal", "count"):
            value = {cell: readings(tidy(cell)).get("point", 0) for cell in set(table.cells[at])}
            stated = sum(map(value.__getitem__, table.cells[at]))
            if abs(stated - net) > 0.01 * abs(net):
                text = (
                    f"its column {heading} adds up to {stated:,.0f}, and its counts to {net:,.0f}"
                )
                gathering.warn(table, text)

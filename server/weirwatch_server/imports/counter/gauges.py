"""River gauges: CDEC's CSV and the USGS's CSV and RDB, as daily means in our units."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Final

import pandas as pd

from weirwatch.tables import Column, Table, TableError, TableFile, key, open_sheets, read_table
from weirwatch_server.imports.counter.builder import CounterTablesBuilder
from weirwatch_server.imports.field_words import identifier

CDEC: Final = [
    Column("station_id"),
    Column("sensor_number", "integer"),
    Column("date_time", "time"),
    Column("value", blank=True),
    Column("units"),
]
USGS: Final = [Column("agency_cd"), Column("site_no"), Column("datetime", "time")]
WATER_DATA: Final = [
    Column("parameter_code"),
    Column("time", "time"),
    Column("value", blank=True),
    Column("monitoring_location_id", required=False),
    Column("statistic_id", required=False),
]

_CDEC_SENSORS: Final = {20: "flow_cfs", 41: "flow_cfs", 25: "temperature_c", 146: "temperature_c"}
_CDEC_TURBIDITY: Final = ("ntu", "fnu", "ntru")
# To our unit, as scale and shift.
_CDEC_UNITS: Final = {
    ("flow_cfs", "cfs"): (1.0, 0.0),
    ("temperature_c", "degf"): (5 / 9, -160 / 9),
    ("temperature_c", "degc"): (1.0, 0.0),
    **{("turbidity_ntu", unit): (1.0, 0.0) for unit in _CDEC_TURBIDITY},
}
_USGS_PARAMETERS: Final = {
    "00060": ("flow_cfs", 1.0, 0.0),
    "30208": ("flow_cfs", 35.314667, 0.0),
    "00010": ("temperature_c", 1.0, 0.0),
    "00011": ("temperature_c", 5 / 9, -160 / 9),
    "63680": ("turbidity_ntu", 1.0, 0.0),
}
# Mean, instantaneous, median, and last the middle of maximum and minimum.
_USGS_STATISTICS: Final = (("00003",), ("",), ("00008",), ("00001", "00002"))
_MISSING_CODES: Final = (-9999, -9998, -9997, -999999)
_RANGES: Final = {"flow_cfs": (-1e7, 1e7), "temperature_c": (-2, 40), "turbidity_ntu": (0, 1e5)}


def add_cdec(gathering: CounterTablesBuilder, file: TableFile) -> None:
    table = read_table(file, CDEC)
    _one_station(table, "station_id")
    frame = pd.DataFrame(table.columns)
    frame["value"] = _values(gathering, table, table.positions["value"])
    series: dict[str, list[pd.Series[Any]]] = {}
    for (sensor, units), rows in frame.groupby(["sensor_number", "units"]):
        unit = key(str(units))
        name = "turbidity_ntu" if unit in _CDEC_TURBIDITY else _CDEC_SENSORS.get(int(str(sensor)))
        if name is None:
            gathering.warn(table, f"sensor {sensor} is not flow, temperature or turbidity")
            continue
        if (name, unit) not in _CDEC_UNITS:
            raise table.error(int(rows.index[0]), f"{units!r} is not a known unit", "units")
        scale, shift = _CDEC_UNITS[name, unit]
        series.setdefault(name, []).append(rows["value"] * scale + shift)
    _add_days(gathering, table, "date_time", {n: pd.concat(parts) for n, parts in series.items()})


def add_usgs(gathering: CounterTablesBuilder, file: TableFile) -> None:
    top = [cells for sheet in open_sheets(file) for _, cells, _ in sheet.top]
    has_format_line = any(cells[:1] and re.fullmatch(r"\d+s", cells[0].strip()) for cells in top)
    table = read_table(file, USGS, skip=int(has_format_line))
    _one_station(table, "site_no")
    # Series ids vary, so a column is known by its parameter and statistic alone.
    found: dict[tuple[str, str], list[int]] = {}
    for position, heading in table.unread.items():
        if match := re.fullmatch(r"\d+[_ ](\d{5})(?:[_ ](\d{5}))?", heading):
            found.setdefault((match[1], match[2] or ""), []).append(position)
    values = {pair: partial(_joined, gathering, table, places) for pair, places in found.items()}
    _add_days(gathering, table, "datetime", _best_series(values))


def add_water_data(gathering: CounterTablesBuilder, file: TableFile) -> None:
    """The USGS Water Data API: a row for each value, with its parameter and statistic."""
    table = read_table(file, WATER_DATA)
    _one_station(table, "monitoring_location_id")
    # A spreadsheet drops a code's leading zeros. 00011 is the statistic of an instant.
    codes = [
        pd.Series([identifier(code or "11").zfill(5) for code in table[name]])
        for name in ("parameter_code", "statistic_id")
    ]
    times = table["time"]
    if any(time.hour or time.minute for time in times):
        table.columns["time"] = list(gathering.local(table.name, times))
    days = pd.Series([time.date() for time in table["time"]])
    values = _values(gathering, table, table.positions["value"])
    found = {
        (str(parameter), str(statistic).replace("00011", "")): own
        for (parameter, statistic), own in values.groupby(codes)
    }
    if unused := sorted({parameter for parameter, _ in found} - _USGS_PARAMETERS.keys()):
        gathering.warn(
            table, f"parameter {', '.join(unused)} is not flow, temperature or turbidity"
        )
    for (parameter, statistic), own in found.items():
        if statistic in ("00001", "00002"):  # a day's greatest and least meet on its first row
            first = days.index.to_series().groupby(days).transform("first")
            found[parameter, statistic] = own.groupby(first[own.index]).mean()
    _add_days(gathering, table, "time", _best_series({p: own.copy for p, own in found.items()}))


def _best_series(
    found: Mapping[tuple[str, str], Callable[[], "pd.Series[float]"]],
) -> dict[str, "pd.Series[float]"]:
    """For each of our columns, the best of the USGS's parameters and statistics, converted."""
    series = {}
    for parameter, (name, scale, shift) in _USGS_PARAMETERS.items():
        for statistics in _USGS_STATISTICS:
            if name not in series and all((parameter, s) in found for s in statistics):
                parts = [found[parameter, s]() for s in statistics]
                series[name] = pd.concat(parts, axis=1).mean(axis=1, skipna=False) * scale + shift
    return series


def _one_station(table: Table, column: str) -> None:
    if (
        len(stations := sorted({key(name): name for name in set(table[column]) if name}.values()))
        > 1
    ):
        raise TableError(table.name, f"it holds gauges {', '.join(stations[:10])}; keep one a file")


def _joined(
    gathering: CounterTablesBuilder, table: Table, positions: list[int]
) -> "pd.Series[float]":
    """A site can have two series of one thing, as when a sensor was replaced."""
    return pd.concat([_values(gathering, table, at) for at in positions], axis=1).mean(axis=1)


def _values(gathering: CounterTablesBuilder, table: Table, position: int) -> "pd.Series[float]":
    # Gauges write a code such as Ice, Eqp or BRT where they have no value.
    cells = table.cells[position]
    coded = [row for row, cell in enumerate(cells) if re.fullmatch(r"\s*[A-Za-z*]{3}\s*", cell)]
    for row in coded:
        cells[row] = ""
    gathering.warn_of_rows(table, coded, "with a code in place of a value left blank")
    table.read([(position, Column("reading", "number", required=False))])
    values = pd.Series(table["reading"], dtype=float)
    return values.mask(values.isin(_MISSING_CODES))


def _add_days(
    gathering: CounterTablesBuilder,
    table: Table,
    when: str,
    series: Mapping[str, "pd.Series[float]"],
) -> None:
    if not series:
        raise TableError(table.name, "it has no flow, water temperature or turbidity")
    gathering.note(table)
    days = pd.Series([time.date() for time in table[when]])
    means = {}
    for name, values in series.items():
        wild = values.notna() & ~values.between(*_RANGES[name])
        gathering.warn_of_rows(table, list(values.index[wild]), f"with impossible {name} left out")
        means[name] = values[~wild].groupby(days).mean()
    frame = pd.DataFrame(means).dropna(how="all")
    gathering.add("conditions", {"date": list(frame.index), **{n: list(frame[n]) for n in means}})

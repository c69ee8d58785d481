"""Recognises a file's layout by its columns, and reads it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial
from typing import Final

from weirwatch.errors import InputError
from weirwatch.localtime import find_zone
from weirwatch.tables import (
    Column,
    TableError,
    TableFile,
    has_columns,
    key,
    open_sheets,
    read_table,
    read_tables,
)
from weirwatch.tables.file import quoted
from weirwatch.vaki import is_export
from weirwatch_server.estimate.counter.tables import SCHEMA, CounterTables
from weirwatch_server.imports.counter import gauges, half_hours, wide
from weirwatch_server.imports.counter.builder import CounterTablesBuilder
from weirwatch_server.imports.counter.columns import DATE, TABLE_COLUMNS
from weirwatch_server.imports.counter.export import add_about
from weirwatch_server.imports.counter.fish_log import add_fish_log
from weirwatch_server.imports.counter.mapping import ColumnMapping
from weirwatch_server.imports.counter.standard import add_table
from weirwatch_server.imports.counter.vaki import add_export

# Passages and daily counts come first: reviews and outages are checked against them.
READING_ORDER: Final = (
    "passages",
    "motion",
    *(t for t in SCHEMA if t not in ("passages", "motion")),
)
_CONDITIONS: Final = (
    "flow_cfs",
    "turbidity_ntu",
    "temperature_c",
    "temp_c",
    "flow_cms",
    "temperature_f",
)


class UnknownLayoutError(TableError):
    """No layout fits. `header` is the likeliest row of column names, for the user to map."""

    def __init__(self, file: TableFile, wanted: str = "") -> None:
        rows = [cells for sheet in open_sheets(file) for _, cells, _ in sheet.top[:30]]
        widest = max(rows, key=lambda cells: sum(bool(cell.strip()) for cell in cells), default=[])
        self.header = [cell.strip() for cell in widest if cell.strip()]
        found = ", ".join(map(quoted, self.header[:25]))
        wanted = wanted or "A daily table has date and count; passages have id, time and direction"
        super().__init__(
            file.name,
            f"its layout is not known; it has the columns {found}. {wanted}. "
            "Rename them, or map them once with --mapping",
        )


@dataclass(frozen=True)
class Imported:
    layout: str
    tables: CounterTables

    @property
    def names(self) -> list[str]:
        return list(self.tables.filled())


@dataclass(frozen=True)
class Layout:
    name: str
    fits: Callable[[TableFile, str], object]  # given the file and the target species
    add: Callable[[CounterTablesBuilder, TableFile], None]
    gives: str  # the table that it mainly fills


def add_named(name: str, gathering: CounterTablesBuilder, file: TableFile) -> None:
    """Read the file as this one of the counter tables."""
    if name == "fish_log":
        for table in read_tables(file, TABLE_COLUMNS[name]):
            add_fish_log(gathering, table)
    else:
        add_table(gathering, name, read_table(file, TABLE_COLUMNS[name], sheet=name))


def _having(*columns: Column) -> Callable[[TableFile, str], bool]:
    return lambda file, species: has_columns(file, columns)


def _own(name: str) -> Layout:
    return Layout(name, _having(*TABLE_COLUMNS[name]), partial(add_named, name), name)


def _sheet_names(file: TableFile) -> list[str]:
    titles = {key(sheet.title) for sheet in open_sheets(file)}
    return [name for name in READING_ORDER if name in titles]


def _add_workbook(gathering: CounterTablesBuilder, file: TableFile) -> None:
    names = _sheet_names(file)
    for name in names:
        add_table(gathering, name, read_table(file.sheet(name), TABLE_COLUMNS[name]))
    for sheet in open_sheets(file):
        if key(sheet.title) == "about":
            add_about(gathering, file.sheet("about"))
        elif key(sheet.title) not in names and sheet.top:
            gathering.warnings.append(f"{sheet.name} is not a counter table, and is not read")


def _is_fish_log(file: TableFile, species: str) -> bool:
    needed = [column for column in TABLE_COLUMNS["fish_log"] if column.required]
    return any(has_columns(file, [*needed, Column(way)]) for way in ("up", "direction"))


def _is_conditions(file: TableFile, species: str) -> bool:
    return has_columns(file, [DATE, Column("measure", aliases=_CONDITIONS)])


# The most particular first: many a file has a date and a count.
LAYOUTS: Final = (
    Layout("Riverwatcher export", lambda file, _: is_export(file), add_export, "passages"),
    Layout("CDEC gauge", _having(*gauges.CDEC), gauges.add_cdec, "conditions"),
    Layout("USGS gauge", _having(*gauges.USGS), gauges.add_usgs, "conditions"),
    Layout("half-hour sheet", _having(*half_hours.COLUMNS), half_hours.add_half_hours, "passages"),
    Layout("counts by ladder", lambda file, _: wide.ladders_of(file), wide.add_ladders, "daily"),
    Layout(
        "operator's estimates",
        lambda file, species: has_columns(file, wide.operator_columns(species)),
        wide.add_operator_estimates,
        "daily",
    ),
    *map(_own, ("reviews", "passages", "periods", "trials", "bypass", "fallback")),
    Layout("fish log", _is_fish_log, partial(add_named, "fish_log"), "passages"),
    _own("daily"),
    Layout("counts by species", wide.species_columns, wide.add_species_columns, "daily"),
    _own("outages"),
    Layout("conditions", _is_conditions, partial(add_named, "conditions"), "conditions"),
)


def recognise(file: TableFile, species: str) -> Layout | None:
    names = _sheet_names(file)
    if len(names) > 1 or (names and has_columns(file.sheet(names[0]), TABLE_COLUMNS[names[0]])):
        return Layout("counter tables", lambda *_: True, _add_workbook, names[0])
    return next((layout for layout in LAYOUTS if layout.fits(file, species)), None)


def add_file(
    gathering: CounterTablesBuilder,
    file: TableFile,
    table: str | None = None,
    mapping: ColumnMapping | None = None,
) -> str:
    """Read the file into the gathering, and name its layout. `table` is what it should be."""
    if table is not None and table not in TABLE_COLUMNS:
        raise InputError(f"there is no table {table!r}, only {', '.join(TABLE_COLUMNS)}")
    if mapping:
        if mapping.table == "fish_log":
            add_fish_log(gathering, mapping.read(file))
        else:
            add_table(gathering, mapping.table, mapping.read(file))
        return f"mapped {mapping.table}"
    layout = recognise(file, gathering.species)
    if layout and (table is None or (table == layout.gives and len(_sheet_names(file)) < 2)):
        layout.add(gathering, file)
        return layout.name
    if table is None:
        raise UnknownLayoutError(file)
    if not has_columns(file, TABLE_COLUMNS[table]):
        needed = ", ".join(column.name for column in TABLE_COLUMNS[table] if column.required)
        raise UnknownLayoutError(file, f"The table {table} needs {needed}")
    add_named(table, gathering, file)
    return table


def site_zone(zone: tzinfo | str | None) -> tzinfo | None:
    return find_zone(zone) if isinstance(zone, str) else zone


def import_file(
    file: TableFile,
    *,
    table: str | None = None,
    species: str = "chinook",
    mapping: ColumnMapping | None = None,
    zone: tzinfo | str | None = None,
) -> Imported:
    """One file of any known or mapped layout, whole or not at all."""
    gathering = CounterTablesBuilder(species, site_zone(zone))
    return Imported(add_file(gathering, file, table, mapping), gathering.tables())

"""Recognises a file's layout by its columns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Final

from weirwatch.tables import (
    Choice,
    Column,
    MappingNeededError,
    TableError,
    TableFile,
    has_columns,
    key,
    open_sheets,
    read_table,
)
from weirwatch.tables.file import quoted
from weirwatch.tables.header import holds_dates, labels, likeliest_header
from weirwatch.tables.reader import headers
from weirwatch.vaki import is_export
from weirwatch_server.estimate.counter.tables import SCHEMA
from weirwatch_server.imports.counter import gauges, half_hours, ladders, sonar_marks
from weirwatch_server.imports.counter.builder import CounterTablesBuilder
from weirwatch_server.imports.counter.columns import (
    COUNT_TABLES,
    DATE,
    SHEET_COLUMNS,
    TABLE_COLUMNS,
)
from weirwatch_server.imports.counter.counts import add_counts, holds_counts
from weirwatch_server.imports.counter.export import add_about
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


class UnknownLayoutError(MappingNeededError):
    """No layout fits. It names every column that `table`, or else a table of counts, lacks."""

    def __init__(self, file: TableFile, table: str = "") -> None:
        columns = list(TABLE_COLUMNS.get(table, ()))
        if table == "half_hours":
            columns = half_hours.COLUMNS
        elif table in ("", *COUNT_TABLES):
            columns = [*SHEET_COLUMNS]
        sheet, header = headers(file, columns)[0]
        line, names = (
            (header.line, header.names) if len(header.positions) > 1 else likeliest_header(sheet)
        )
        missing = [column.name for column in header.missing]
        counted = {"count", "up", "direction"} & {
            *header.positions,
            *missing,
            *file.mapping.constants,
        }
        if table in ("", *COUNT_TABLES) and (not counted or not missing):
            missing.append("direction" if table == "fish_log" else "count")
        lacked = [(file.mapping.headings_of(name) or [name])[0] for name in missing]
        found = ", ".join(quoted(name) for name in names[:25] if name)
        cause = f"its layout is not known: it has no column {', '.join(lacked)}, only {found}"
        if table in TABLE_COLUMNS:
            needed = ", ".join(column.name for column in TABLE_COLUMNS[table] if column.required)
            cause += f". The table {table} needs {needed}"
        while names and not names[-1]:
            names = names[:-1]
        draft = ColumnMapping.model_validate(file.mapping.model_dump() | {"table": table})
        row = next((n for n, top in enumerate(sheet.top) if top[0] == line), 0)
        dated = [label for at, label in enumerate(labels(names)) if holds_dates(sheet, row, at)]
        if "date" in missing and len(dated) == 1:
            draft = draft.changed({"columns": {"date": dated[0]}})
        each = Choice("Each row is one fish that went upstream", {"constants": {"direction": "up"}})
        logged = "species" in header.positions and missing in (["count"], ["direction"])
        super().__init__(
            file, cause, header=labels(names), missing=missing, draft=draft, choices=[each] * logged
        )


@dataclass(frozen=True)
class Layout:
    name: str
    fits: Callable[[TableFile, str], object]  # given the file and the target species
    # It may return a closer name, and the table that the file turned out to be.
    add: Callable[[CounterTablesBuilder, TableFile], tuple[str, str] | None]
    gives: str  # the table that it mainly fills
    table: str = ""  # by which a mapping asks for it

    @property
    def rank(self) -> int:
        return READING_ORDER.index(self.gives)


def _add_own(name: str, gathering: CounterTablesBuilder, file: TableFile) -> None:
    add_table(gathering, name, read_table(file, TABLE_COLUMNS[name], sheet=name))


def _add_history(gathering: CounterTablesBuilder, file: TableFile) -> None:
    """Other seasons' days, in any shape that daily counts may have."""
    own = CounterTablesBuilder(gathering.species, gathering.zone, warnings=gathering.warnings)
    add_counts(own, file, "daily")
    if own.frames("periods") or own.frames("passages"):
        raise TableError(file.name, "other seasons must be given as a count for each day")
    gathering.noted = gathering.noted or own.noted
    for days in own.frames("daily"):
        # A day on which one ladder was out has no count for the site.
        out = days["count"].isna().groupby(days["date"]).any()
        gathering.add("history", days.groupby("date")["count"].sum().mask(out).reset_index())


def _having(*columns: Column) -> Callable[[TableFile, str], bool]:
    return lambda file, species: has_columns(file, columns)


def _own(name: str) -> Layout:
    if name in COUNT_TABLES:
        gives = "passages" if name == "fish_log" else name
        return Layout(name, holds_counts, partial(add_counts, asked=name), gives, name)
    if name == "history":
        return Layout(name, holds_counts, _add_history, name, name)
    return Layout(name, _having(*TABLE_COLUMNS[name]), partial(_add_own, name), name, name)


def _sheet_names(file: TableFile) -> list[str]:
    titles = {key(sheet.title) for sheet in open_sheets(file)}
    return [name for name in READING_ORDER if name in titles]


def _add_workbook(gathering: CounterTablesBuilder, file: TableFile) -> None:
    names = _sheet_names(file)
    for name in names:
        layout_for(sheet := file.sheet(name), name, gathering.species).add(gathering, sheet)
    for other in open_sheets(file):
        if key(other.title) == "about":
            add_about(gathering, file.sheet("about"))
        elif key(other.title) not in names and other.top:
            gathering.warnings.append(f"{other.name} is not a counter table, and is not read")


def _is_conditions(file: TableFile, species: str) -> bool:
    return has_columns(file, [DATE, Column("measure", aliases=_CONDITIONS)])


_HALF_HOURS: Final = Layout(
    "half-hour sheet", _having(*half_hours.COLUMNS), half_hours.add_half_hours, "passages"
)
_MARKS: Final = Layout("sonar marks", sonar_marks.holds_marks, sonar_marks.add_marks, "passages")
# The most particular first: many a file has a date and a count.
LAYOUTS: Final = (
    Layout("Riverwatcher export", lambda file, _: is_export(file), add_export, "passages"),
    Layout("CDEC gauge", _having(*gauges.CDEC), gauges.add_cdec, "conditions"),
    Layout("USGS gauge", _having(*gauges.USGS), gauges.add_usgs, "conditions"),
    Layout("USGS gauge", _having(*gauges.WATER_DATA), gauges.add_water_data, "conditions"),
    _HALF_HOURS,
    Layout("counts by ladder", lambda f, _: ladders.ladders_of(f), ladders.add_ladders, "daily"),
    Layout(
        "operator's estimates",
        ladders.holds_operator_estimates,
        ladders.add_operator_estimates,
        "daily",
    ),
    _MARKS,
    *map(_own, ("reviews", "passages", "trials", "bypass", "fallback")),
    Layout("counts", holds_counts, add_counts, "daily"),
    _own("outages"),
    Layout(
        "conditions", _is_conditions, partial(_add_own, "conditions"), "conditions", "conditions"
    ),
)


def recognise(file: TableFile, species: str) -> Layout | None:
    names = _sheet_names(file)
    if len(names) > 1 or (names and _own(names[0]).fits(file.sheet(names[0]), species)):
        return Layout("counter tables", lambda *_: True, _add_workbook, names[0])
    if file.mapping.columns.keys() & {"count", "up"} and holds_counts(file, species):
        return next(layout for layout in LAYOUTS if layout.name == "counts")
    return next((layout for layout in LAYOUTS if layout.fits(file, species)), None)


def layout_for(file: TableFile, table: str, species: str) -> Layout:
    """The layout by which to read the file as this table, or as whatever it is if that is blank."""
    if table == "half_hours":
        asked = _HALF_HOURS
    elif table == "fish_log" and _MARKS.fits(file, species):
        asked = _MARKS
    elif table and (file.mapping.columns or (file.only_sheet and key(file.only_sheet) == table)):
        asked = _own(table)
    elif (known := recognise(file, species)) and (
        not table
        or (known.gives == table and len(_sheet_names(file)) < 2)
        or (known.name == "counts" and table in ("passages", "daily"))
    ):
        return known
    elif not table:
        raise UnknownLayoutError(file)
    else:
        asked = _own(table)
    if not asked.fits(file, species):
        raise UnknownLayoutError(file, table)
    return asked

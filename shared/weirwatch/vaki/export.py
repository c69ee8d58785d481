"""Reads per-fish tables: the Riverwatcher's own export, and the two forms used on the Yuba."""

import re
from collections import Counter
from datetime import datetime, time, timedelta, tzinfo
from itertools import pairwise
from typing import Any, Final

from weirwatch.localtime import all_to_utc
from weirwatch.tables import Column, Table, TableError, TableFile, has_columns, read_tables
from weirwatch.tables.file import MAX_ROWS, quoted
from weirwatch.vaki.categories import Category
from weirwatch.vaki.rows import Export, ExportRow, VakiSettings, labelled

YEARS: Final = range(1961, 2200)
MAX_CATEGORIES: Final = 2_000
MAX_ROWS_A_MINUTE: Final = 2_000

_WAYS = dict.fromkeys(("up", "upstream", "u", "+", "true", "1"), "up")
_WAYS |= dict.fromkeys(("down", "downstream", "d", "-", "false", "0", "-1"), "down")
_CLIPS = dict.fromkeys(("true", "t", "yes", "1", "clipped"), "clipped")
_CLIPS |= dict.fromkeys(("false", "f", "no", "0", "present"), "present")
_CLIPS |= dict.fromkeys(("undetermined", "unknown"), "unknown")


def _measure(name: str, *aliases: str) -> Column:
    return Column(name, "number", aliases, required=False, minimum=-10_000, maximum=10_000)


_DEPTH = Column("depth", "number", ["depth_mm"], blank=True, minimum=0, maximum=10_000)
# This layout's `Length` is a speed, and its `speed` is empty.
_RIVERWATCHER: Final = (
    Column("DateTime", "time"),
    Column("direction", aliases=["dir"], choices=_WAYS),
    _DEPTH,
    Column("calclength", "number", required=False, minimum=0, maximum=10_000),
    Column("sortname", aliases=["category", "categorie", "species"], required=False),
    _measure("calspeed"),
    _measure("framepos"),
    Column("attrib", "integer", required=False),
    Column("storyindex", "integer", required=False),
)
_YUBA: Final = (
    Column("date", "date"),
    Column("time", "clock", blank=True),
    Column("direction of passage", aliases=["direction"], blank=True, choices=_WAYS),
    _DEPTH,
    Column("length_cm", "number", ["length"], required=False, minimum=0, maximum=10_000),
    Column("categorie", aliases=["category", "species"], required=False),
    _measure("speed_m_s", "speed"),
    _measure("position in frame", "position"),
    Column("ladder", required=False),
    Column("adipose_clipped", required=False, choices=_CLIPS),
    Column("count", "integer", required=False, minimum=-1_000, maximum=1_000),
)


def is_export(file: TableFile) -> bool:
    return has_columns(file, _RIVERWATCHER) or has_columns(file, _YUBA)


def read_export(
    file: TableFile, settings: VakiSettings | None = None, zone: tzinfo | None = None
) -> Export:
    """All or nothing. `zone` is that of the device's clock; without it, times stay as written."""
    yuba = not has_columns(file, _RIVERWATCHER) and has_columns(file, _YUBA)
    export = Export(file.name, "yuba" if yuba else "riverwatcher", [])
    reader = _RowReader(settings or VakiSettings(), export)
    for table in read_tables(file, _YUBA if yuba else _RIVERWATCHER):
        export.warnings += table.warnings
        rows = reader.yuba(table) if yuba else reader.riverwatcher(table)
        export.rows += _in_utc(rows, zone)
    _check_crowding(export)
    export.warnings += reader.category_warnings() + _repeat_warnings(export)
    return export


class _RowReader:
    def __init__(self, settings: VakiSettings, export: Export) -> None:
        self._settings, self._export = settings, export
        self._meanings: dict[str, Category] = {}
        self._counts: Counter[str] = Counter()

    def riverwatcher(self, table: Table) -> list[ExportRow]:
        _check_directions_agree(table)
        rows = []
        for index, cells in enumerate(table.rows()):
            row = ExportRow(
                table.lines[index],
                *_times(cells["DateTime"], table, index),
                direction=cells["direction"],
                depth_mm=cells["depth"],
                speed_m_s=cells["calspeed"],
                position=cells["framepos"],
                number=cells["attrib"] or None,
                added=_is_added(cells),
                category=(cells["sortname"] or "")[:200],
            )
            rows.append(labelled(row, self._meaning(row), cells["calclength"], self._settings))
        return rows

    def yuba(self, table: Table) -> list[ExportRow]:
        rows: list[ExportRow] = []
        aimless = []
        for index, cells in enumerate(table.rows()):
            count = 1 if cells["count"] is None else cells["count"]
            if cells["direction of passage"] is None:
                aimless.append(table.lines[index])
                continue
            if count < 0 and cells["direction of passage"] == "up":
                raise table.error(index, "an upstream count cannot be negative", "count")
            if len(rows) + len(self._export.rows) > MAX_ROWS:
                raise table.error(index, f"it is over the limit of {MAX_ROWS:,} fish")
            written = datetime.combine(cells["date"], time()) + (cells["time"] or timedelta())
            row = ExportRow(
                table.lines[index],
                *_times(written, table, index),
                direction=cells["direction of passage"],
                depth_mm=cells["depth"],
                speed_m_s=cells["speed_m_s"],
                position=cells["position in frame"],
                category=(cells["categorie"] or "")[:200],
                ladder=re.sub(r"[^a-z0-9]+", "-", (cells["ladder"] or "").lower()).strip("-"),
            )
            meaning = self._meaning(row)
            if meaning and table.has("adipose_clipped"):
                meaning = meaning._replace(adipose=cells["adipose_clipped"] or "unknown")
            rows += [labelled(row, meaning, cells["length_cm"], self._settings)] * abs(count)
        if aimless:
            self._export.warnings.append(
                f"{table.name}: {len(aimless):,} rows have no direction and are not counted "
                f"(the first is row {aimless[0]})"
            )
        return rows

    def _meaning(self, row: ExportRow) -> Category | None:
        if not row.category:
            return None
        if row.category not in self._meanings:
            if len(self._meanings) >= MAX_CATEGORIES:
                cause = f"it is over the limit of {MAX_CATEGORIES:,} different categories"
                raise TableError(self._export.name, cause)
            self._meanings[row.category] = self._settings.category(row.category)
        self._counts[row.category] += 1
        return self._meanings[row.category]

    def category_warnings(self) -> list[str]:
        warnings = []
        for text, count in self._counts.most_common():
            species, _, match = self._meanings[text]
            start = f"{self._export.name}: the category {quoted(text)} ({count:,} rows)"
            if match == "unknown":
                warnings.append(f"{start} is not known, and counts as unidentified fish")
            elif match == "guessed":
                warnings.append(f"{start} is taken to mean {species}")
        return warnings


def _times(moment: datetime, table: Table, index: int) -> tuple[datetime, datetime]:
    if moment.year not in YEARS:
        raise table.error(index, f"the year {moment.year} cannot be a counter's")
    return moment.replace(tzinfo=None), moment


def _is_added(cells: dict[str, Any]) -> bool:
    """A row that a reader added has no event number, no download, and no speed."""
    for column in ("attrib", "storyindex"):
        if cells[column] is not None:
            return bool(cells[column] == 0)
    return bool(cells["calspeed"] == 0 and cells["framepos"] == 49)


def _check_directions_agree(table: Table) -> None:
    for position, name in table.unread.items():
        if name.strip().lower() == "dir":
            for index, cell in enumerate(table.cells[position]):
                way = table["direction"][index]
                if _WAYS.get(cell.strip().lower(), way) != way:
                    raise table.error(index, f"it says {way}, and Dir says {cell}", "direction")


def _in_utc(rows: list[ExportRow], zone: tzinfo | None) -> list[ExportRow]:
    """Only the order of one ladder's rows tells the two passes of the repeated hour apart."""
    steps = Counter(a.written < b.written for a, b in pairwise(rows) if a.written != b.written)
    if steps[False] > steps[True]:
        rows = rows[::-1]
    ladders: dict[str, list[ExportRow]] = {}
    for row in rows:
        ladders.setdefault(row.ladder, []).append(row)
    times = {name: iter(all_to_utc((r.time for r in own), zone)) for name, own in ladders.items()}
    return [row._replace(time=next(times[row.ladder])) for row in rows]


def _check_crowding(export: Export) -> None:
    minutes = Counter(row.written.replace(second=0, microsecond=0) for row in export.rows)
    for minute, count in minutes.most_common(1):
        if count > MAX_ROWS_A_MINUTE and minute.time() != time():
            cause = f"{count:,} rows at {minute} are over the limit of {MAX_ROWS_A_MINUTE:,}"
            raise TableError(export.name, f"{cause} a minute; has the counter's clock stopped?")


def _repeat_warnings(export: Export) -> list[str]:
    numbered = Counter((r.written, r.number, r.depth_mm) for r in export.rows if r.number)
    if repeats := numbered.total() - len(numbered):
        return [
            f"{export.name}: {repeats:,} rows repeat another's time, depth and event number, and "
            "count as further fish; if overlapping exports were joined, give them as separate files"
        ]
    return []

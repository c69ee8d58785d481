"""The Yuba River's workbooks: each ladder's daily counts, and the operator's estimates."""

import re
from typing import Final

import pandas as pd

from weirwatch.tables import (
    Column,
    Table,
    TableError,
    TableFile,
    has_columns,
    key,
    open_sheets,
    read_table,
)
from weirwatch_server.imports.counter.builder import CounterTablesBuilder
from weirwatch_server.imports.counter.columns import DATE

_LADDER_COUNT: Final = re.compile(r"(?:uncorrected)?(.+?)netupstreamcountall(.+)")


def _headings(file: TableFile) -> list[list[str]]:
    """Each row near the top of a sheet that has a date column."""
    dated = {key(name) for name in (DATE.name, *DATE.aliases)}
    rows = (row for sheet in open_sheets(file) for row in sheet.top)
    return [cells for _, cells, keys in rows if dated & set(keys)]


def _refuse_repeated_days(table: Table) -> None:
    repeated = pd.Series(table["date"]).duplicated()
    if repeated.any():
        raise table.error(int(repeated.argmax()), "this day is given twice", "date")


def _counts(name: str, *aliases: str, required: bool = True) -> Column:
    return Column(name, "number", aliases, required, blank=True, minimum=-1e9, maximum=1e9)


def ladders_of(file: TableFile) -> list[tuple[str, str]]:
    """The ladder and the species of each count column in a workbook like the Yuba's."""
    matches = (_LADDER_COUNT.fullmatch(key(name)) for row in _headings(file) for name in row)
    return list(dict.fromkeys((match[1], match[2]) for match in matches if match))


def add_ladders(gathering: CounterTablesBuilder, file: TableFile) -> None:
    found, target = ladders_of(file), key(gathering.species)
    ladders = [ladder for ladder, species in found if species == target]
    if not ladders:
        raise TableError(file.name, f"it counts {found[0][1]}, not {gathering.species}")
    columns = [DATE]
    for ladder in ladders:
        every, clip = (f"{ladder} net upstream count {w} {target}" for w in ("all", "ad clip"))
        uptime = [f"{ladder} ladder vaki operation", f"{ladder} ladder operation"]
        columns += [
            _counts(f"{ladder} all", every, f"uncorrected {every}"),
            _counts(f"{ladder} clipped", clip, f"uncorrected {clip}", required=False),
            Column(f"{ladder} uptime", "number", uptime, required=False, minimum=0, maximum=1),
        ]
    table = read_table(file, columns)
    gathering.note(table)
    _refuse_repeated_days(table)
    for ladder in ladders:
        every_fish = pd.Series(table[f"{ladder} all"], dtype=float)
        day = {"date": table["date"], "device": ladder}
        day["operating_fraction"] = table[f"{ladder} uptime"]
        if not table.has(f"{ladder} clipped"):
            gathering.add("daily", day | {"count": every_fish})
            continue
        clipped = pd.Series(table[f"{ladder} clipped"], dtype=float).fillna(0) + 0 * every_fish
        gathering.add("daily", day | {"count": clipped, "adipose": "clipped"})
        gathering.add("daily", day | {"count": every_fish - clipped, "adipose": "present"})
        gathering.warn(table, "fish of unknown adipose are among the unclipped: clips are a floor")
    gathering.add("devices", {"device": ladders, "ladder": ladders})


def operator_columns(species: str) -> list[Column]:
    """The Yuba's companion workbook, in which the operator has already filled the gaps."""
    return [DATE, _counts(f"total all {species}")]


def holds_operator_estimates(file: TableFile, species: str) -> bool:
    return has_columns(file, operator_columns(species))


def add_operator_estimates(gathering: CounterTablesBuilder, file: TableFile) -> None:
    columns = operator_columns(gathering.species)
    table = read_table(file, columns)
    gathering.note(table)
    _refuse_repeated_days(table)
    gathering.add("daily", {"date": table["date"], "count": table[columns[1].name]})
    gathering.warn(table, "these are the operator's estimates, and their own error is not known")

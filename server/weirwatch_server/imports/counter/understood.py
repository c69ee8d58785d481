"""What the reader made of one file, for a person to check and correct."""

from collections import defaultdict
from dataclasses import dataclass, field

from weirwatch.tables import Table, TableFile, open_sheets
from weirwatch_server.imports.counter.builder import CounterTablesBuilder
from weirwatch_server.imports.counter.columns import TABLE_COLUMNS
from weirwatch_server.imports.counter.mapping import ColumnMapping, mappable


@dataclass(frozen=True)
class Understood:
    """How one file was read.

    Attributes:
        file: Its name.
        layout: Its shape in plain words, or why it was not read.
        read: Whether it was.
        table: The table that it mainly fills.
        sheet: The worksheet that was read, or the first of them.
        sheets: All its worksheets.
        headings: Its columns, each by a name that a mapping can use.
        columns: Each column of ours that was found, and the headings that give it.
        own_columns: The headings of the programme's own columns, which are kept.
        warnings: What was said of it. The tables repeat these.
        mapping: One that reads it the same, to be corrected.
    """

    file: str
    layout: str
    read: bool = False
    table: str = ""
    sheet: str = ""
    sheets: list[str] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)
    columns: dict[str, list[str]] = field(default_factory=dict)
    own_columns: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    mapping: ColumnMapping = field(default_factory=ColumnMapping)


def columns_read(table: Table) -> dict[str, list[str]]:
    """A wide table's columns are all `count`, and a joined column has each of its parts."""
    found: dict[str, list[str]] = defaultdict(list)
    headings = table.headings
    for name, at in [*table.positions.items(), *table.parts.items()]:
        ours = "count" if name.startswith("series") else name.partition(" ")[0]
        if at < len(headings) and headings[at] not in found[ours]:
            found[ours].append(headings[at])
    return {name: own for name, own in found.items() if own}


def understood(
    gathering: CounterTablesBuilder, file: TableFile, layout: str, table: str, warnings: list[str]
) -> Understood:
    """Of the file that was read last."""
    sheets = [sheet.title for sheet in file.opened or open_sheets(file) if sheet.title]
    mapping = ColumnMapping.model_validate(file.mapping.model_dump())
    if gathering.noted is None:
        return Understood(
            file.name, layout, True, table, "", sheets, warnings=warnings, mapping=mapping
        )
    first, own = gathering.noted
    columns = columns_read(first)
    if table in TABLE_COLUMNS:
        names = {column.name for column in mappable(table)}
        wide = any(name.startswith("series") for name in first.positions)
        if {"count", "up"} <= columns.keys():
            names -= {"count", "up", "down"}  # naming either would change which is counted
        plain = {
            name: headings[0]
            for name, headings in columns.items()
            if name in names - mapping.names
            and len(headings) == 1
            and not (wide and name == "count")
        }
        mapping = mapping.changed({"table": table, "columns": plain})
    kept = [first.headings[at] for at in own.values()]
    return Understood(
        file.name,
        layout,
        True,
        table,
        first.title,
        sheets,
        first.headings,
        columns,
        kept,
        warnings,
        mapping,
    )

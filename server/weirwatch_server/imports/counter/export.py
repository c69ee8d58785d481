"""The counter tables as they are written out, in a form that reads back the same."""

from collections.abc import Iterable, Sequence
from typing import Any, Final

from weirwatch.tables import Column, TableError, TableFile, has_columns, read_table
from weirwatch_server.estimate.counter.tables import CounterTables
from weirwatch_server.imports.counter.builder import CounterTablesBuilder

FORMAT_VERSION: Final = 1
_ABOUT: Final = [Column("format_version", "integer"), Column("simulated", "flag")]


def export_tables(tables: CounterTables) -> dict[str, tuple[list[str], Iterable[Sequence[Any]]]]:
    """Each filled table's header and rows, and `about`, which marks simulated data."""
    sheets: dict[str, tuple[list[str], Iterable[Sequence[Any]]]] = {}
    for name, frame in tables.filled().items():
        if "date" in frame:
            frame = frame.assign(date=frame["date"].dt.date)
        sheets[name] = (list(frame.columns), frame.itertuples(index=False, name=None))
    sheets["about"] = ([column.name for column in _ABOUT], [(FORMAT_VERSION, tables.simulated)])
    return sheets


def add_about(gathering: CounterTablesBuilder, file: TableFile) -> None:
    if not has_columns(file, _ABOUT):
        return  # somebody's own notes
    for row in read_table(file, _ABOUT).rows():
        if row["format_version"] > FORMAT_VERSION:
            raise TableError(file.name, "these tables were written by a newer weirwatch")
        gathering.simulated |= row["simulated"]

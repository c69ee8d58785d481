"""Counts of the same footage by several readers, or by one reader several times."""

from typing import Final

import pandas as pd

from weirwatch.tables import Column, TableFile, has_columns, read_table
from weirwatch_server.imports.counter import half_hours

COLUMNS: Final = [
    Column("reader", aliases=["observer"]),
    Column("file", aliases=["clip", "date"]),
    Column("count", "number", minimum=0),
    Column("period", required=False),
]


def read_viewings(file: TableFile) -> tuple[pd.DataFrame, list[str]]:
    """A row for each viewing, and the warnings, from a plain table or a half-hour sheet."""
    if has_columns(file, half_hours.COLUMNS):
        return half_hours.half_hour_viewings(file)
    table = read_table(file, COLUMNS)
    return pd.DataFrame(table.columns).fillna({"period": ""}), table.warnings

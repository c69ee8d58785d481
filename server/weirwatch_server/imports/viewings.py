"""Counts of the same footage by several readers, or by one reader several times."""

from collections.abc import Callable
from typing import Final

import pandas as pd

from weirwatch.tables import Column, TableFile, has_columns, key, read_table
from weirwatch_server.imports.counter import half_hours

COLUMNS: Final = [
    Column("reader", aliases=["observer"]),
    Column("file", aliases=["clip", "date"]),
    Column("count", "integer", minimum=0),
    Column("period", required=False),
]


def read_viewings(file: TableFile) -> tuple[pd.DataFrame, list[str]]:
    """A row for each viewing, and the warnings, from a plain table or a half-hour sheet."""
    if has_columns(file, half_hours.COLUMNS):
        return half_hours.half_hour_viewings(file)
    table = read_table(file, COLUMNS)
    viewings = pd.DataFrame(table.columns).fillna({"period": ""})
    viewings["reader"] = _spelled_once(table["reader"], key)
    # Not by key: the punctuation of 1-11 and 11-1 matters.
    viewings["file"] = _spelled_once(table["file"], str.casefold)
    return viewings, table.warnings


def _spelled_once(names: list[str], same: Callable[[str], str]) -> list[str]:
    """Otherwise "Ann" and "ann" would be compared as two readers."""
    first: dict[str, str] = {}
    return [first.setdefault(same(name) or name, name) for name in names]

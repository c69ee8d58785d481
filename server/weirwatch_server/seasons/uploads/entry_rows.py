"""An upload's tables of evidence, as the values that their forms would give."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
from pydantic.fields import FieldInfo

from weirwatch_server.estimate.counter import CounterTables
from weirwatch_server.estimate.counter.tables import SCHEMA
from weirwatch_server.seasons.evidence.entries import Values
from weirwatch_server.seasons.evidence.kinds import Kind
from weirwatch_server.seasons.tables.own_columns import gathered_own_columns


def _column(frame: pd.DataFrame, name: str, field: FieldInfo) -> list[Any]:
    default = None if field.is_required() else field.default
    if name not in frame:
        return [default] * len(frame)
    cells = frame[name]
    if cells.dtype.kind == "M":
        return list(
            cells.to_numpy("datetime64[D]" if name == "date" else "datetime64[us]").tolist()
        )
    if field.annotation is int:
        return cells.astype(int).tolist()
    return [cell if given else default for cell, given in zip(cells, cells.notna(), strict=True)]


def _further(kind: Kind, frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Of each row, the cells that are filled in columns beyond the table's own."""
    names = [name for name in frame.columns if name not in SCHEMA[kind.name]]
    found: list[dict[str, Any]] = [{} for _ in range(len(frame))]
    for name in names:
        for row, cell, given in zip(found, frame[name], frame[name].notna(), strict=True):
            if given:
                row[name] = cell
    return found


def _rows(kind: Kind, frame: pd.DataFrame) -> list[Values]:
    columns = {name: _column(frame, name, own) for name, own in kind.fields.model_fields.items()}
    if "covariates" in columns:
        columns["covariates"] = _further(kind, frame)
    if hasattr(kind.model, "own_columns"):
        columns["own_columns"] = list(map(gathered_own_columns, _further(kind, frame)))
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def entry_rows(tables: CounterTables, kinds: Iterable[Kind]) -> dict[Kind, list[Values]]:
    """The rows of each of these kinds. Times are on the site's clock."""
    return {kind: _rows(kind, getattr(tables, kind.name)) for kind in kinds}

"""Fills a table far faster than ingest does, for benchmarks that need a large database."""

import json
from datetime import datetime
from typing import Any

import numpy as np
from sqlalchemy import func, select, text
from sqlalchemy.orm import Session


def next_ids(db: Session, model: Any, count: int) -> np.ndarray:
    first = (db.scalar(select(func.max(model.id))) or 0) + 1
    return np.arange(first, first + count)


def _cells(values: Any, count: int, sqlite: bool) -> list[Any]:
    if isinstance(values, datetime):
        return _cells(np.array([values.replace(tzinfo=None)], "datetime64[us]"), 1, sqlite) * count
    if not isinstance(values, np.ndarray):
        return [json.dumps(values) if isinstance(values, list | dict) else values] * count
    if values.dtype.kind == "M":
        # As SQLAlchemy writes them, since SQLite compares times as text.
        texts = np.datetime_as_string(values, "us").tolist()
        return [t.replace("T", " ") + ("" if sqlite else "+00") for t in texts]
    return values.tolist()


def insert_rows(db: Session, model: Any, /, **columns: Any) -> None:
    """A column is an array, or one value for every row. `id` is needed, and times are UTC."""
    count, connection = len(columns["id"]), db.connection()
    sqlite = connection.dialect.name == "sqlite"
    for column in model.__table__.columns:
        if column.name not in columns and (usual := column.default) is not None:
            columns[column.name] = usual.arg(None) if usual.is_callable else usual.arg
    rows = zip(*(_cells(values, count, sqlite) for values in columns.values()), strict=True)
    table, names = model.__tablename__, ", ".join(f'"{name}"' for name in columns)
    if not count:
        return
    if sqlite:
        marks = ", ".join("?" * len(columns))
        connection.exec_driver_sql(f"INSERT INTO {table} ({names}) VALUES ({marks})", list(rows))
        return
    with connection.connection.cursor().copy(f"COPY {table} ({names}) FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)
    db.execute(
        text(f"SELECT setval(pg_get_serial_sequence('{table}', 'id'), max(id)) FROM {table}")
    )

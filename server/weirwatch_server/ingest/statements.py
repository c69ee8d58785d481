"""The statements that every batch runs. Each is built once, and its text never varies.

Building a statement, and parsing one with a parameter for each value, cost more than storing the
events did. So PostgreSQL is given a list as one array, and many rows as one JSON document.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from pydantic_core import to_json
from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Connection,
    Text,
    and_,
    any_,
    bindparam,
    insert,
    select,
    text,
)

from weirwatch_server.store.models import Judgement, Reading

Values = dict[str, Any]


def _among_keys(column: Any, dialect: str) -> ColumnElement[bool]:
    listed: ColumnElement[bool] = (
        column == any_(bindparam("keys", type_=ARRAY(Text)))
        if dialect == "postgresql"
        else column.in_(bindparam("keys", expanding=True))
    )
    return and_(listed, column.class_.station_id == bindparam("station"))


@cache
def stored(table: Any, dialect: str) -> Any:
    """The row number of each key."""
    return select(table.key, table.id).where(_among_keys(table.key, dialect))


@cache
def unlinked(table: Any, parent: str, dialect: str) -> Any:
    """The rows that came before the passages or clips of these keys."""
    key, number = getattr(table, f"{parent}_key"), getattr(table, f"{parent}_id")
    # For clips, as the partial indexes are worded. The sum keeps SQLite off passage_id's index.
    waiting = (number if parent == "clip" else number + 0).is_(None) & key.is_not(None)
    return select(table.id, key).where(_among_keys(key, dialect), waiting)


@cache
def standing(table: Any, dialect: str) -> Any:
    """The judgements or readings of these passages that nothing has superseded."""
    current = ~Judgement.superseded if table is Judgement else Reading.state == "current"
    columns = table.time, table.id, table.passage_key
    return select(*columns).where(_among_keys(table.passage_key, dialect), current)


@cache
def _insert_json(table: Any, names: tuple[str, ...], returning: tuple[str, ...]) -> Any:
    name, columns = table.__tablename__, ", ".join(f'"{name}"' for name in names)
    rows = f"json_populate_recordset(NULL::{name}, CAST(:rows AS json))"
    back = f" RETURNING {', '.join(returning)}" if returning else ""
    return text(f"INSERT INTO {name} ({columns}) SELECT {columns} FROM {rows}{back}")


def insert_rows(
    connection: Connection, table: Any, rows: Sequence[Values], *returning: str
) -> Iterable[Any]:
    """The rows have the same keys. Those that name no column are left out."""
    columns = table.__table__.columns
    names = [column.name for column in columns if column.name in rows[0]]
    values = [{name: row[name] for name in names} for row in rows]
    if connection.dialect.name == "postgresql":
        usual = {
            column.name: default.arg(None) if default.is_callable else default.arg
            for column in columns
            if (default := column.default) is not None and column.name not in names
        }
        document = to_json([row | usual for row in values]).decode()
        statement = _insert_json(table, (*names, *usual), returning)
        result = connection.execute(statement, {"rows": document})
    else:
        statement = insert(table).returning(*columns[returning]) if returning else insert(table)
        result = connection.execute(statement, values)
    return result.all() if returning else ()

"""Copies every table from one database to another, of either kind."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Final

from sqlalchemy import Connection, LargeBinary, Table, bindparam, func, select, text
from sqlalchemy.exc import DatabaseError

from weirwatch.errors import InputError
from weirwatch_server.store.database import Database, all_tables
from weirwatch_server.store.migrate import migrate

_BATCH_ROWS: Final = 5000
_BATCH_BLOBS: Final = 4  # an upload may be hundreds of megabytes

Advance = Callable[[float], None]


@contextmanager
def explained(failure: str) -> Iterator[None]:
    try:
        yield
    except DatabaseError as error:
        raise InputError(f"{failure}: {str(error.orig).strip().splitlines()[0]}") from None


def count_rows(connection: Connection) -> dict[str, int]:
    return {
        table.name: connection.execute(select(func.count()).select_from(table)).scalar_one()
        for table in all_tables().sorted_tables
    }


def require_empty(target: Database) -> None:
    """Makes its tables, and refuses it if any holds a row."""
    with explained(f"cannot open the database {target}"):
        migrate(target)
        with target.engine.connect() as connection:
            for table in all_tables().sorted_tables:
                if connection.scalar(select(1).select_from(table).limit(1)):
                    raise InputError(f"{target} already holds {table.name}; name an empty database")


def _storable(value: Any) -> Any:
    # SQLite keeps a NUL in text, and PostgreSQL refuses it.
    return value.replace("\0", "\ufffd") if isinstance(value, str) else value


def _copy_table(source: Connection, target: Connection, table: Table, advance: Advance) -> None:
    # A row may point at a later row of its own table, so those links are set last.
    links = [key.parent for key in table.foreign_keys if key.column.table is table]
    columns = [column for column in table.columns if not any(column is link for link in links)]
    names = [column.name for column in columns]
    blobs = any(isinstance(column.type, LargeBinary) for column in columns)
    query = select(*columns).execution_options(yield_per=_BATCH_BLOBS if blobs else _BATCH_ROWS)
    for rows in source.execute(query.order_by(*table.primary_key)).partitions():
        values = [dict(zip(names, map(_storable, row), strict=True)) for row in rows]
        target.execute(table.insert(), values)
        advance(len(rows))
    for link in links:
        linked = source.execute(select(table.c.id, link).where(link.is_not(None)))
        if pairs := [{"row": row, link.name: other} for row, other in linked]:
            target.execute(table.update().where(table.c.id == bindparam("row")), pairs)
    if target.dialect.name == "postgresql" and (number := table.autoincrement_column) is not None:
        sequence = func.pg_get_serial_sequence(f'"{table.name}"', number.name)
        target.execute(select(func.setval(sequence, func.max(number))))


def copy_database(source: Connection, target: Database, advance: Advance) -> dict[str, int]:
    """All or nothing. The source must hold still. Returns the rows of each table."""
    require_empty(target)
    with target.engine.begin() as connection:
        for table in all_tables().sorted_tables:
            with explained(f"cannot copy the table {table.name}"):
                _copy_table(source, connection, table, advance)
        copied = count_rows(connection)
        if copied != count_rows(source):
            raise InputError("a database changed during the copy; stop whatever uses it")
        if not target.is_sqlite:
            connection.execute(text("ANALYZE"))
    return copied

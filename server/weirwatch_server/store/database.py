"""Opens SQLite or PostgreSQL, so that both behave alike: committed reads and durable writes."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Final

from sqlalchemy import URL, Connection, Engine, MetaData, create_engine, event, make_url
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError
from sqlalchemy.orm import Session, sessionmaker

from weirwatch.errors import InputError
from weirwatch_server.store.models import Base
from weirwatch_server.store.revision import touch_changed_sites

# Requests queue for these, so that ingest and background jobs always find a connection.
REQUEST_CONNECTIONS: Final = 20


def all_tables() -> MetaData:
    return Base.metadata


def _parse(address: str) -> URL:
    try:
        url = make_url(address)
    except (ArgumentError, ValueError):
        url = URL.create("unknown")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database:
        return url
    raise InputError("the database must look like postgresql://USER:PASSWORD@HOST/NAME")


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    # FULL, because a station forgets an event once the server says that it is stored.
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
        connection.execute(f"PRAGMA {pragma}")


def _begin_before_savepoint(connection: Connection, _name: object) -> None:
    # Python's sqlite3 begins only at a write, and releasing a lone savepoint would commit.
    raw = connection.connection.driver_connection
    if raw is not None and not raw.in_transaction:
        connection.exec_driver_sql("BEGIN IMMEDIATE")


def _engine(url: URL) -> Engine:
    pool: dict[str, Any] = {"pool_size": 10, "max_overflow": REQUEST_CONNECTIONS + 10}
    if url.get_backend_name() == "postgresql":
        arguments = {"connect_timeout": 10}
        return create_engine(
            url, pool_pre_ping=True, hide_parameters=True, connect_args=arguments, **pool
        )
    engine = create_engine(url, hide_parameters=True, connect_args={"timeout": 60}, **pool)
    event.listen(engine, "connect", _prepare_sqlite)
    event.listen(engine, "savepoint", _begin_before_savepoint)
    return engine


class Database:
    def __init__(self, address: str) -> None:
        self.engine = _engine(_parse(address))
        self._sessions = sessionmaker(self.engine, expire_on_commit=False)
        event.listen(self._sessions, "after_flush", touch_changed_sites)

    @property
    def is_sqlite(self) -> bool:
        return self.engine.dialect.name == "sqlite"

    def __str__(self) -> str:
        return self.engine.url.set(query={}).render_as_string(hide_password=True)

    @contextmanager
    def session(self) -> Iterator[Session]:
        """Commits at the end, or rolls back on an error."""
        with self._sessions() as db:
            yield db
            db.commit()

    def close(self) -> None:
        self.engine.dispose()


def upsert(db: Session, model: type[Base]) -> postgresql.Insert | sqlite.Insert:
    """An INSERT that has on_conflict_do_nothing and on_conflict_do_update on either database."""
    return (
        sqlite.insert(model) if db.get_bind().dialect.name == "sqlite" else postgresql.insert(model)
    )

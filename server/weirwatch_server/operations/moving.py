"""Moves a server from SQLite to PostgreSQL."""

from contextlib import closing
from pathlib import Path
from typing import Final

from sqlalchemy.exc import OperationalError

from weirwatch.errors import InputError
from weirwatch_server.core.context import open_context
from weirwatch_server.operations.copying import Advance, copy_database
from weirwatch_server.settings import DATABASE_FILE, save_setting
from weirwatch_server.store.database import Database

LEFT_BEHIND: Final = f"{DATABASE_FILE}.moved"


def move_to_postgres(data: Path, address: str, advance: Advance = lambda _: None) -> dict[str, int]:
    """Returns the rows of each table. Until it has succeeded, the server stays on SQLite."""
    with closing(Database(address)) as target:
        if target.is_sqlite:
            raise InputError("the database must look like postgresql://USER:PASSWORD@HOST/NAME")
        with open_context(data) as context, context.database.engine.connect() as source:
            if context.settings.database:
                raise InputError(f"{data} is already set to {context.database}")
            # Anything stored after the copy would be lost. SQLite gives this lock only to the
            # sole holder of the file, and it lasts until the connection closes.
            source.exec_driver_sql("PRAGMA busy_timeout=1000")
            source.exec_driver_sql("PRAGMA locking_mode=EXCLUSIVE")
            try:
                source.exec_driver_sql("BEGIN EXCLUSIVE")
            except OperationalError:
                raise InputError(f"the server in {data} is running; stop it first") from None
            rows = copy_database(source, target, advance)
            save_setting(data, "database", address)
    (data / DATABASE_FILE).replace(data / LEFT_BEHIND)
    return rows

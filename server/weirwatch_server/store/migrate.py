"""Brings a database's tables up to this version."""

from pathlib import Path
from typing import Final

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select

from weirwatch.errors import InputError
from weirwatch_server.store.database import Database

_ADVISORY_LOCK: Final = int.from_bytes(b"weirwatc", "big")


def alembic_config(connection: Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    folder = str(Path(__file__).with_name("migrations"))
    config.set_main_option("script_location", folder.replace("%", "%%"))
    return config


def schema_version(connection: Connection) -> str | None:
    return MigrationContext.configure(connection).get_current_revision()


def migrate(database: Database, target: str = "head") -> None:
    """All or nothing, and safe when several processes start together."""
    scripts = ScriptDirectory.from_config(alembic_config())
    with database.engine.connect() as connection:
        version = schema_version(connection)
        if version == scripts.get_current_head():
            return
        if version is not None and version not in {s.revision for s in scripts.walk_revisions()}:
            raise InputError(f"{database} was written by a newer weirwatch; upgrade this one")
        if database.is_sqlite:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(select(func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
        command.upgrade(alembic_config(connection), target)
        connection.commit()

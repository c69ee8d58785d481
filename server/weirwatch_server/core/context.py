"""One server's database and data folder: all that requests, jobs and commands share."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlalchemy.exc import DatabaseError
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.settings import DATABASE_FILE, Settings, load_settings
from weirwatch_server.store.database import Database
from weirwatch_server.store.migrate import migrate
from weirwatch_server.store.models import Clip, Device


@dataclass(eq=False)
class Context:
    settings: Settings
    database: Database

    def session(self) -> AbstractContextManager[Session]:
        return self.database.session()

    def folder(self, name: str) -> Path:
        """A folder of files that belong with the database, and are backed up with it.

        Put a file in place, by renaming, before committing the row that names it.
        """
        path = self.settings.data / "files" / name
        path.mkdir(parents=True, exist_ok=True)
        return path

    def clip_path(self, clip: Clip, name: str) -> Path:
        # By number, because a station's ids may differ only in case, which Windows ignores.
        clips = self.settings.data / "files" / "clips"
        return clips / str(clip.id // 1000) / str(clip.id) / name

    def snapshot_path(self, device: Device) -> Path:
        return self.folder("snapshots") / f"{device.id}.jpg"


@contextmanager
def open_context(data: Path, *, create: bool = False, **flags: Any) -> Iterator[Context]:
    """Opens a data folder, with its database migrated to this version."""
    settings = load_settings(data, **flags)
    if not (create or settings.database or (settings.data / DATABASE_FILE).exists()):
        raise InputError(f"{data} holds no weirwatch server; name its folder with --data")
    settings.data.mkdir(mode=0o700, parents=True, exist_ok=True)
    database = Database(settings.database_url)
    try:
        try:
            migrate(database)
        except DatabaseError as error:
            cause = str(error.orig).strip().splitlines()[0]
            raise InputError(f"cannot open the database {database}: {cause}") from None
        yield Context(settings, database)
    finally:
        database.close()

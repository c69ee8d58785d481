"""Backs up a server while it runs."""

import os
import shutil
from contextlib import closing, suppress
from pathlib import Path

from sqlalchemy import text

from weirwatch import __version__
from weirwatch.errors import InputError
from weirwatch_server.core.context import Context
from weirwatch_server.operations.backup_folder import (
    LIST_NAME,
    MANIFEST_NAME,
    PREFIX,
    Backup,
    Listed,
    Manifest,
    backups_in,
    checksum,
    copy_file,
    open_backup,
)
from weirwatch_server.operations.copying import Advance, copy_database, count_rows, explained
from weirwatch_server.settings import DATABASE_FILE, SETTINGS_FILE
from weirwatch_server.store.base import now
from weirwatch_server.store.database import Database


class _Files:
    """Copies the files, or links those that the backup before this one already holds."""

    def __init__(self, data: Path, draft: Path, advance: Advance) -> None:
        self.data, self.draft, self.advance = data, draft, advance
        self.listed: dict[str, Listed] = {}
        self.earlier: dict[str, Listed] = {}
        with suppress(InputError):
            before = open_backup(draft.parent)
            self.before = before.folder
            self.earlier = {file.path: file for file in before.files()}

    def add_new(self) -> None:
        def refuse(error: OSError) -> None:
            if not isinstance(error, FileNotFoundError):
                raise error

        for folder, inner, names in os.walk(self.data / "files", onerror=refuse, followlinks=True):
            inner[:] = [name for name in inner if not name.startswith(".")]
            for name in names:
                path = Path(folder, name).relative_to(self.data).as_posix()
                if not (name.startswith(".") or name.endswith(".part") or path in self.listed):
                    with suppress(FileNotFoundError):  # retention took it meanwhile
                        self._add(path)

    def _add(self, path: str) -> None:
        stat = (self.data / path).stat()
        size, modified = stat.st_size, stat.st_mtime_ns
        old = self.earlier.get(path)
        if old and (old.size, old.modified_ns) == (size, modified) and self._link(old):
            self.listed[path] = old
        else:
            sha256 = copy_file(self.data / path, self.draft / path)
            self.listed[path] = Listed(path=path, size=size, modified_ns=modified, sha256=sha256)
        self.advance(1)

    def _link(self, file: Listed) -> bool:
        (self.draft / file.path).parent.mkdir(parents=True, exist_ok=True)
        with suppress(OSError):  # FAT and many network shares have no hard links
            if (self.before / file.path).stat().st_size == file.size:
                (self.draft / file.path).hardlink_to(self.before / file.path)
                return True
        return False


def _snapshot(database: Database, path: Path, advance: Advance) -> dict[str, int]:
    """The whole database as of one instant. Writers do not wait for it."""
    with (
        explained(f"cannot back up {database}"),
        closing(Database(f"sqlite:///{path}")) as copy,
        database.engine.connect() as source,
    ):
        if not database.is_sqlite:
            source.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
            return copy_database(source, copy, advance)
        source.execute(text("VACUUM INTO :path"), {"path": str(path)})
        with copy.engine.connect() as connection:
            return count_rows(connection)


def _write(context: Context, draft: Path, advance: Advance) -> Manifest:
    data = context.settings.data
    # Files are gathered on both sides of the snapshot, so that it names none that is missing:
    # the first pass has those that retention then removes, and the second those that arrive.
    files = _Files(data, draft, advance)
    files.add_new()
    created = now()
    rows = _snapshot(context.database, draft / DATABASE_FILE, advance)
    files.add_new()
    if (data / SETTINGS_FILE).exists():
        copy_file(data / SETTINGS_FILE, draft / SETTINGS_FILE)
    with (draft / LIST_NAME).open("w", encoding="utf-8", newline="\n") as lines:
        lines.writelines(f"{file.model_dump_json()}\n" for file in files.listed.values())
    manifest = Manifest(
        software=__version__,
        created=created,
        database_sha256=checksum(draft / DATABASE_FILE),
        list_sha256=checksum(draft / LIST_NAME),
        rows=rows,
        files=len(files.listed),
        bytes=sum(file.size for file in files.listed.values()),
    )
    (draft / MANIFEST_NAME).write_text(manifest.model_dump_json(indent=1), encoding="utf-8")
    for name in (DATABASE_FILE, LIST_NAME, MANIFEST_NAME):
        with (draft / name).open("r+b") as file:
            os.fsync(file.fileno())
    return manifest


def make_backup(context: Context, place: Path, advance: Advance = lambda _: None) -> Backup:
    """Adds a dated folder to `place`. It gets its name only when it is whole."""
    place = place.resolve()
    if place.is_relative_to((context.settings.data / "files").resolve()):
        raise InputError(f"{place} is among the files to back up; choose another folder")
    if (place / MANIFEST_NAME).exists():
        raise InputError(f"{place} is itself a backup; name the folder that holds it")
    name = f"{PREFIX}{now():%Y%m%d-%H%M%S-%f}"[:-3]
    draft = place / f".{name}"
    draft.mkdir(mode=0o700, parents=True)
    try:
        manifest = _write(context, draft, advance)
    except BaseException:
        shutil.rmtree(draft, ignore_errors=True)
        raise
    return Backup(draft.rename(place / name), manifest)


def drop_old_backups(newest: Backup, keep: int) -> list[Path]:
    """Also clears what a backup that was killed has left."""
    place = newest.folder.parent
    others = [folder for folder in backups_in(place) if folder != newest.folder]
    old = others[: max(0, len(others) - (keep - 1))]
    for folder in old:
        (folder / MANIFEST_NAME).unlink()  # first, so that half of a backup never passes for one
        shutil.rmtree(folder)
    for draft in place.glob(f".{PREFIX}*"):
        if draft.name[1:] < newest.folder.name:
            shutil.rmtree(draft, ignore_errors=True)
    return old

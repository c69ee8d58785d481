"""Makes a server from a backup. It never writes over one."""

import tomllib
from contextlib import closing
from pathlib import Path
from typing import Final

import tomli_w

from weirwatch.errors import InputError
from weirwatch_server.ingest.restore_gaps import mark_restored
from weirwatch_server.operations.backup_folder import Backup, checksum, copy_file
from weirwatch_server.operations.copying import Advance, copy_database, explained, require_empty
from weirwatch_server.settings import DATABASE_FILE, SETTINGS_FILE, load_settings, save_setting
from weirwatch_server.store.database import Database
from weirwatch_server.store.migrate import migrate

# A copy that joined the live server's broker would take events from it, and give receipts.
_OF_THE_LIVE_SERVER: Final = ("database", "broker", "mosquitto_folder", "ingest")


def _bring_files(backup: Backup, data: Path | None, advance: Advance) -> list[str]:
    """Returns the files that are missing or damaged. With no folder, it only checks."""
    damaged = []
    for file in backup.files():
        source = backup.folder / file.path
        if not source.is_file():
            damaged.append(file.path)
        elif (copy_file(source, data / file.path) if data else checksum(source)) != file.sha256:
            damaged.append(file.path)
            if data:
                (data / file.path).unlink()
        advance(1)
    return damaged


def check_backup(backup: Backup, advance: Advance = lambda _: None) -> list[str]:
    """Returns the damaged files. A damaged database is an error."""
    backup.require_whole(DATABASE_FILE, backup.manifest.database_sha256)
    return _bring_files(backup, None, advance)


def _bring_settings(backup: Backup, data: Path) -> list[str]:
    saved, own = backup.folder / SETTINGS_FILE, data / SETTINGS_FILE
    if own.exists() or not saved.exists():
        return []
    try:
        values = tomllib.loads(saved.read_text(encoding="utf-8-sig"))
    except ValueError:
        return [f"{saved} is damaged, so the settings were not restored"]
    left = [name for name in _OF_THE_LIVE_SERVER if values.pop(name, "") != ""]
    own.touch(0o600)
    own.write_text(tomli_w.dumps(values), encoding="utf-8")
    if not (left := [name for name in left if name != "database"]):
        return []
    return [f"if this replaces the live server, copy {', '.join(left)} from {saved} to {own}"]


def what_is_lost(backup: Backup) -> list[str]:
    """What a server that is restored from this backup may lack, in words."""
    made = backup.manifest.created
    return [
        f"All that people did after {made:%Y-%m-%d %H:%M} UTC is lost: answers at the desk, "
        "uploads, visits, carcasses, final versions, and changes to settings, users and stations.",
        "What stations sent after that is an outage until they have sent it again. A station with "
        "a link does so by itself. At one with none, run `weirwatch edge resend --since "
        f"{made:%Y-%m-%d}`. An agent of 0.1.0 keeps nothing to send: upload its counter's export.",
    ]


def restore_backup(
    backup: Backup, data: Path, database: str | None = None, advance: Advance = lambda _: None
) -> list[str]:
    """Returns warnings. The database comes last, so a restore that fails can be run again."""
    settings = load_settings(data, database=database)
    data = settings.data
    if (data / DATABASE_FILE).exists():
        raise InputError(f"{data} already holds a server; name a new folder with --data")
    backup.require_whole(DATABASE_FILE, backup.manifest.database_sha256)
    with closing(Database(settings.database_url)) as target:
        if settings.database:
            require_empty(target)
        if database and load_settings(data).database not in ("", database):
            raise InputError(f"{data} is set to another database; name a new folder with --data")
        data.mkdir(mode=0o700, parents=True, exist_ok=True)
        draft = data / f"{DATABASE_FILE}.part"
        try:
            copy_file(backup.folder / DATABASE_FILE, draft)
            with (
                explained("cannot read the backup"),
                closing(Database(f"sqlite:///{draft}")) as old,
            ):
                migrate(old)
                mark_restored(data, backup.manifest.created)
                damaged = _bring_files(backup, data, advance)
                if settings.database:
                    with old.engine.connect() as source:
                        copy_database(source, target, advance)
            if not settings.database:
                for ending in ("-wal", "-shm"):  # of a lost database, they would corrupt this one
                    (data / f"{DATABASE_FILE}{ending}").unlink(missing_ok=True)
                draft.rename(data / DATABASE_FILE)
        finally:
            draft.unlink(missing_ok=True)
    warnings = _bring_settings(backup, data)
    if database:
        save_setting(data, "database", database)
    return [f"{path} is damaged in the backup, and was left out" for path in damaged] + warnings

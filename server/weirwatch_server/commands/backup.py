"""`weirwatch backup` and `weirwatch restore`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Final

import typer

from weirwatch.console import JsonOption, print_json, print_warnings, progress
from weirwatch.errors import InputError
from weirwatch_server.commands.options import DATA, DataOption

if TYPE_CHECKING:
    from weirwatch_server.operations.backup_folder import Backup

_WARNINGS_SHOWN: Final = 20


def _tell(as_json: bool, done: str, saved: "Backup", **more: list[str]) -> None:
    held = saved.manifest
    if as_json:
        facts = held.model_dump(include={"created", "rows", "files", "bytes"})
        print_json({"backup": saved.folder, **facts, **more})
        return
    print(f"{done} {saved.folder}")
    print(f"  as of     {held.created:%Y-%m-%d %H:%M:%S} UTC")
    print(f"  database  {sum(held.rows.values()):,} rows, {held.rows['passages']:,} passages")
    print(f"  files     {held.files:,} ({held.bytes / 1e6:,.1f} MB)")
    for folder in more.get("removed", ()):
        print(f"Removed {folder}")
    for loss in more.get("lost", ()):
        print(loss)
    warnings = more.get("warnings", [])
    print_warnings(warnings[-_WARNINGS_SHOWN:])
    if len(warnings) > _WARNINGS_SHOWN:
        print(f"and {len(warnings) - _WARNINGS_SHOWN:,} more warnings, which --json lists")


def backup(
    folder: Annotated[Path, typer.Argument(help="A dated backup is added to this folder.")],
    keep: Annotated[
        int | None, typer.Option(min=1, help="Then remove all but this many.", show_default="all")
    ] = None,
    data: DataOption = DATA,
    as_json: JsonOption = False,
) -> None:
    """Back up a server's database, clips, models, uploads and settings. It can stay running.

    Example: weirwatch backup /mnt/backups --keep 14
    """
    from weirwatch_server.core.context import open_context
    from weirwatch_server.operations.backup import drop_old_backups, make_backup

    with open_context(data) as context, progress("Backing up") as advance:
        made = make_backup(context, folder, advance)
    removed = drop_old_backups(made, keep) if keep else []
    _tell(as_json, "Wrote", made, removed=list(map(str, removed)))


def restore(
    folder: Annotated[Path, typer.Argument(help="A backup, or a folder of them for the newest.")],
    database: Annotated[
        str | None, typer.Option(help="An empty postgresql://USER@HOST/NAME", show_default="SQLite")
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Only test each checksum, and write nothing.")
    ] = False,
    data: DataOption = DATA,
    as_json: JsonOption = False,
) -> None:
    """Make a server from a backup, in a data folder that holds none.

    Example: weirwatch restore /mnt/backups --data restored
    """
    from weirwatch_server.operations.backup_folder import open_backup
    from weirwatch_server.operations.restore import check_backup, restore_backup, what_is_lost

    saved = open_backup(folder)
    if not check:
        with progress("Restoring") as advance:
            warnings = restore_backup(saved, data, database, advance)
        _tell(as_json, f"Restored {data} from", saved, warnings=warnings, lost=what_is_lost(saved))
        return
    with progress("Checking", saved.manifest.files) as advance:
        damaged = check_backup(saved, advance)
    if damaged:
        first = saved.folder / damaged[0]
        raise InputError(f"files missing or damaged: {len(damaged):,}; the first is {first}")
    _tell(as_json, "Every checksum matches in", saved)

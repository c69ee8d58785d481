"""The `weirwatch admin` commands that look after a server once it is set up."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Final

import typer

from weirwatch.console import JsonOption, print_json, print_warnings, progress
from weirwatch.errors import InputError
from weirwatch_server.commands.options import BY, DATA, DataOption, tell


def move_database(
    database: Annotated[str, typer.Argument(help="An empty postgresql://USER@HOST/NAME")],
    data: DataOption = DATA,
    as_json: JsonOption = False,
) -> None:
    """Move a stopped server from SQLite to PostgreSQL.

    Example: weirwatch admin move-database postgresql://weirwatch@db.example.org/weirwatch
    """
    from weirwatch_server.operations.moving import LEFT_BEHIND, move_to_postgres

    with progress("Copying") as advance:
        rows = move_to_postgres(data, database, advance)
    text = (
        f"Copied {sum(rows.values()):,} rows, and named the new database in server.toml.\n"
        f"The old one is {data / LEFT_BEHIND}. Delete it once the server runs well."
    )
    tell(as_json, text, rows=rows, old=data / LEFT_BEHIND)


def import_bundle(
    drive: Annotated[Path, typer.Argument(help="A bundle, or the drive that holds some.")],
    data: DataOption = DATA,
    as_json: JsonOption = False,
) -> None:
    """Import what was carried from stations with no link, and leave receipts on the drive.

    Example: weirwatch admin import-bundle /media/usb
    """
    from weirwatch.bundle import find_bundles, open_bundle
    from weirwatch_server.core.context import open_context
    from weirwatch_server.operations import bundles

    if not (folders := find_bundles(drive)):
        raise InputError(f"{drive} holds no finished bundle; `weirwatch edge bundle` writes one")
    imported, errors = [], []
    with open_context(data) as context:
        for folder in folders:
            try:
                bundle = open_bundle(folder)
                steps = bundle.manifest.events + len(bundle.manifest.clips)
                with progress(folder.name, steps) as advance:
                    carried = bundles.import_bundle(context, bundle, BY, advance)
            except (InputError, OSError) as error:
                errors.append(str(error) if str(folder) in str(error) else f"{folder}: {error}")
                continue
            try:
                bundle.write_receipt(carried.receipt.server_time, carried.receipt.clips)
            except OSError as error:
                carried.warnings.append(
                    f"no receipt could be left ({error.strerror}); it will be sent again"
                )
            facts = {name: value for name, value in vars(carried).items() if name != "receipt"}
            imported.append({"folder": folder, **facts})
            if not as_json:
                print(carried)
                print_warnings(carried.warnings)
    if imported and as_json:
        print_json({"bundles": imported, "errors": errors})
    elif imported:
        print("Nothing counts twice. Take the drive back: its receipts clear the stations.")
    if errors:
        raise InputError("\n".join(errors))


def mosquitto(
    folder: Annotated[Path, typer.Argument(help="For mosquitto.conf, acl and passwords.")],
    certificate: Annotated[Path, typer.Option(help="The broker's, followed by its chain.")],
    key: Annotated[Path, typer.Option(help="The certificate's private key.")],
    port: Annotated[int, typer.Option(min=1, max=65535, help="For stations.")] = 8883,
    host: Annotated[str, typer.Option(help="To listen on.", show_default="every address")] = "",
    data: DataOption = DATA,
    as_json: JsonOption = False,
) -> None:
    """Write Mosquitto's configuration: TLS, and a login and access list for each station.

    The server is set to use that broker, and keeps the lists current while it runs.

    Example: weirwatch admin mosquitto /srv/mosquitto --certificate chain.pem --key key.pem
    """
    from weirwatch_server.core.context import open_context
    from weirwatch_server.operations.broker import Listener, set_up_mosquitto

    folder = folder.resolve()
    listener = Listener(host, port, certificate.absolute(), key.absolute())
    with open_context(data, create=True) as context:
        stations = set_up_mosquitto(context, folder, listener)
    text = (
        f"Wrote mosquitto.conf, acl and passwords in {folder}. Stations listed: {len(stations)}.\n"
        f'Start the broker with: mosquitto -c "{folder / "mosquitto.conf"}"\n'
        "Then restart the server. Mosquitto must reload (SIGHUP) whenever `passwords` changes."
    )
    tell(as_json, text, config=folder / "mosquitto.conf", stations=stations)


def prune(
    days: Annotated[
        int | None, typer.Option(min=1, max=36_500, show_default="the keep_clips_days setting")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
    data: DataOption = DATA,
    as_json: JsonOption = False,
) -> None:
    """Remove the video of clips that arrived more than some days ago, unless a reader needs it.

    Example: weirwatch admin prune --days 365 --dry-run
    """
    from weirwatch_server.accounts.audit import audit
    from weirwatch_server.core.context import open_context
    from weirwatch_server.operations.retention import prune_clips

    with open_context(data) as context:
        if (days := days or context.settings.keep_clips_days) is None:
            raise InputError("say how long clips are kept, with --days or keep_clips_days")
        with progress("Pruning"):
            pruned = prune_clips(context, days, dry_run=dry_run)
        if pruned.clips and not dry_run:
            with context.session() as db:
                audit(db, BY, "clips.prune", days=days, clips=pruned.clips)
    text = (
        f"{'Would remove' if dry_run else 'Removed'} the video of {pruned.clips:,} clips "
        f"({pruned.bytes / 1e6:,.1f} MB). Readers still need {pruned.spared:,} others as old."
    )
    tell(as_json, text, dry_run=dry_run, **asdict(pruned))


COMMANDS: Final = (import_bundle, prune, mosquitto, move_database)

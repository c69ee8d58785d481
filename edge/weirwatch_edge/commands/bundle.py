"""`weirwatch edge bundle`."""

from pathlib import Path
from typing import Annotated

import typer

from weirwatch.console import JsonOption, print_json, print_warnings, progress
from weirwatch_edge.commands.options import DEFAULT_CONFIG, ConfigOption


def bundle(
    drive: Annotated[Path, typer.Argument(help="The drive, or a folder on it.")],
    clips: Annotated[
        bool, typer.Option(help="Clips go in order of worth, while there is room.")
    ] = True,
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """Copy unsent events and clips to a USB drive, for a site with no link.

    The station keeps them until the drive returns with a receipt. The agent may keep running.

    Example: weirwatch edge bundle E:\\
    """
    from weirwatch_edge.agent import visiting
    from weirwatch_edge.config import load_config
    from weirwatch_edge.link.drive import Drive

    settings = load_config(config)
    with visiting(settings) as station:
        carrier = Drive(drive, settings.station, station)
        carrier.take_receipts()
        waiting = station.clips.to_upload(receipted=False) if clips else []
        with progress("Copying", len(waiting) or None) as advance:
            carrier.write(waiting, advance)
    result = carrier.result
    if result.clips_left:
        result.warnings.append(f"the drive is full: {result.clips_left:,} clips wait for the next")
    if as_json:
        print_json(result)
        return
    if result.events_cleared or result.clips_cleared:
        print(
            f"The server has {result.events_cleared:,} events and {result.clips_cleared:,} clips."
        )
    print_warnings(result.warnings)
    if result.folder is None:
        print("Nothing is waiting to be carried.")
    else:
        print(f"Wrote {result.events:,} events and {result.clips:,} clips to {result.folder}.")
        print("Eject the drive. At the server, run: weirwatch admin import-bundle DRIVE")

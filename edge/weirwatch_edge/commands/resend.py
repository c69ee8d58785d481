"""`weirwatch edge resend`."""

from datetime import datetime
from typing import Annotated

import typer

from weirwatch.console import JsonOption, print_json
from weirwatch_edge.commands.options import DEFAULT_CONFIG, ConfigOption


def resend(
    since: Annotated[datetime, typer.Option(formats=["%Y-%m-%d"], help="The backup's day.")],
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """Queue again what the server has receipted since a day, after it was restored from a backup.

    A station with a link does this by itself. It is for one whose events go by drive.

    Example: weirwatch edge resend --since 2025-10-05
    """
    from weirwatch_edge.agent import visiting
    from weirwatch_edge.config import load_config

    queued = 0
    with visiting(load_config(config)) as station:
        for day in station.archive.receipted_since(since.date()):
            station.outbox.resend(events := station.archive.events(day))
            queued += len(events)
    if as_json:
        print_json({"events": queued})
    else:
        print(f"{queued:,} events wait to be sent again. The server stores each only once.")

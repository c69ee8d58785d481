"""`weirwatch edge replay`."""

from typing import Annotated

import typer

from weirwatch.console import JsonOption, print_json, print_warnings, progress
from weirwatch.errors import InputError
from weirwatch_edge.commands.options import DEFAULT_CONFIG, ConfigOption, DeviceOption


def replay(
    device: DeviceOption = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would be added, and add nothing.")
    ] = False,
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """Count the journalled serial lines that only the config's corrected profile understands.

    Stop the agent first. No line is counted twice, however often this is run.

    Example: weirwatch edge replay --dry-run
    """
    from contextlib import nullcontext

    from weirwatch_edge.agent import visiting
    from weirwatch_edge.config import load_config
    from weirwatch_edge.service import sole_agent
    from weirwatch_edge.sources.vaki_serial import serial_source
    from weirwatch_edge.storage.journal import Journal
    from weirwatch_edge.tools.replay import Replay
    from weirwatch_edge.vaki.profile import load_profile

    settings = load_config(config)
    source = serial_source(settings.sources, device)
    journal, profile = Journal(source.journal_folder(settings.data)), load_profile(source.profile)
    if not journal.files():
        raise InputError(f"{journal.folder} holds no journal: the agent has not yet read the port")
    alone = nullcontext() if dry_run else sole_agent(settings.data)
    with alone, visiting(settings) as station, progress("Replaying") as advance:
        (work := Replay(source, profile, journal, station)).run(advance, keep=not dry_run)
    result, warnings = work.result, []
    if result.different:
        warnings.append(
            f"{result.different:,} records that were counted before read differently now. They "
            "are left as they were: tell the biologist, who can mark their days as an outage"
        )
    if result.unread:
        warnings.append(f"{result.unread:,} lines still do not fit; see `edge sniff --journal`")
    if as_json:
        print_json({"profile": profile.name, **vars(result), "warnings": warnings})
        return
    print_warnings(warnings)
    done = "would be added" if dry_run else "were added, and go to the server when the agent runs"
    print(f"{result.recovered:,} records {done}; {result.counted_before:,} were counted before.")

"""`weirwatch edge update`."""

from pathlib import Path
from typing import Annotated

import typer

from weirwatch.console import JsonOption, print_json
from weirwatch.errors import InputError
from weirwatch_edge.commands.options import DEFAULT_CONFIG, ConfigOption


def _checksum_beside(wheel: Path) -> str:
    beside = wheel.with_name(f"{wheel.name}.sha256")
    if not beside.is_file():
        raise InputError(f"give its checksum with --sha256, or in {beside.name}")
    from weirwatch.tables.text import as_utf8

    return as_utf8(beside.name, beside.read_bytes()[:1000])[0].decode()


def update(
    wheel: Annotated[Path | None, typer.Argument(help="A .whl file of weirwatch.")] = None,
    sha256: Annotated[
        str | None, typer.Option(help="Its checksum.", show_default="from WHEEL.sha256")
    ] = None,
    back: Annotated[bool, typer.Option("--back", help="Return to the installed version.")] = False,
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """Update the agent from a stick. If the new one does not come up, the old one returns.

    Example: weirwatch edge update E:\\weirwatch-0.2.1-py3-none-any.whl
    """
    from weirwatch_edge.config import load_config
    from weirwatch_edge.management.updates import Updates

    settings = load_config(config)
    updates, version = Updates(settings.data), None
    if back == (wheel is not None):
        raise InputError("give either a wheel or --back")
    if wheel is None:
        updates.go_back()
    elif settings.updates == "none":
        raise InputError(
            f'{config} allows no updates; add updates = "stick", and restart the agent'
        )
    else:
        try:
            version = updates.stage(wheel, sha256 or _checksum_beside(wheel)).version
        except InputError as error:
            raise InputError(f"{wheel}: {error}") from None
    if as_json:
        print_json({"on_trial": version})
    else:
        print(f"The agent changes to {version or 'the installed version'} within a minute.")
        print("`weirwatch edge check` says how that went.")

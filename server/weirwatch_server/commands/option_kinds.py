"""The kinds of option that the commands on files have in common."""

from pathlib import Path
from typing import Annotated, Any

import typer


def file_option(text: str, *names: str) -> Any:
    return typer.Option(*names, exists=True, dir_okay=False, metavar="FILE", help=text)


def day_option(flag: str, text: str) -> Any:
    return typer.Option(flag, formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=text)


def further_option(text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Further choices", **more)


def layout_option(text: str, **more: Any) -> Any:
    return typer.Option(help=text, rich_help_panel="How the files are laid out", **more)


MappingOption = Annotated[
    Path | None,
    layout_option(
        "A TOML file that says how to read an unknown layout. A refusal prints one to edit.",
        exists=True,
        dir_okay=False,
        metavar="FILE",
    ),
]

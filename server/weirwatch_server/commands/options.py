"""The option that every command on a server's data shares."""

from pathlib import Path
from typing import Annotated, Final

import typer

DATA: Final = Path("weirwatch-data")
DataOption = Annotated[
    Path, typer.Option("--data", envvar="WEIRWATCH_DATA", help="The server's data folder.")
]

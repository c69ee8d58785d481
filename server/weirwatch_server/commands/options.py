"""What the commands on a server's data share."""

from pathlib import Path
from typing import Annotated, Any, Final

import typer

from weirwatch.console import print_json

BY: Final = "command line"  # who acted, in the audit trail
DATA: Final = Path("weirwatch-data")
DataOption = Annotated[
    Path, typer.Option("--data", envvar="WEIRWATCH_DATA", help="The server's data folder.")
]


def tell(as_json: bool, text: str, **facts: Any) -> None:
    if as_json:
        print_json(facts)
    else:
        print(text)

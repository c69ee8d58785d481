"""Options that the edge commands share."""

from pathlib import Path
from typing import Annotated, Final

import typer

DEFAULT_CONFIG: Final = Path("weirwatch.toml")

ConfigOption = Annotated[
    Path, typer.Option("--config", envvar="WEIRWATCH_CONFIG", help="The station's config file.")
]
ProfileOption = Annotated[
    str | None,
    typer.Option(
        help="A serial profile: riverwatcher-export, riverwatcher-text, logie, or a file."
    ),
]
DeviceOption = Annotated[
    str | None, typer.Option(help="The serial source's device, if the config has several.")
]

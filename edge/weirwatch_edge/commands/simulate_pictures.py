"""`weirwatch edge simulate pictures`."""

from pathlib import Path
from typing import Annotated

import typer

from weirwatch.console import JsonOption, SeedOption, print_json, progress
from weirwatch.errors import InputError


def simulate(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    fish: Annotated[int, typer.Option(min=1, max=20_000, help="How many to draw.")] = 200,
    crops: Annotated[int, typer.Option(min=1, max=4, help="Pictures of each fish.")] = 3,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Draw labelled salmon, with and without the adipose fin, to try `weirwatch model` on.

    Example: weirwatch edge simulate pictures drawn/ --fish 200
    """
    from weirwatch_edge.simulate.portraits import Conditions, write_portraits

    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty")
    with progress("Drawing", 1) as advance:
        write_portraits(folder, fish, Conditions(), crops=crops, seed=seed, advance=advance)
    if as_json:
        print_json({"folder": folder, "fish": fish, "simulated": True})
    else:
        print(f"Drew {fish} simulated fish in {folder}. Try: weirwatch model evaluate {folder}")

"""`weirwatch weights`."""

from pathlib import Path
from typing import Annotated

import typer

from weirwatch.console import JsonOption, print_json, progress
from weirwatch.errors import InputError
from weirwatch.pretrained.catalogue import CATALOGUE, DEFAULT_NETWORK, NETWORK_OF_0_1, weights_named


def weights(
    networks: Annotated[
        list[str] | None,
        typer.Argument(help=f"Any of {', '.join(CATALOGUE)}.", show_default=DEFAULT_NETWORK),
    ] = None,
    to: Annotated[
        Path | None,
        typer.Option(help="A stick, or a station's weights folder.", show_default="your cache"),
    ] = None,
    source: Annotated[
        Path | None, typer.Option("--from", help="Take them from this folder, with no download.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Fetch the pretrained network's weights, or carry them to a computer with no internet.

    Each file's checksum is checked. What 0.1.0's models need is taken along, if it is there.

    Example: weirwatch weights --to /media/stick/weights
    """
    from weirwatch.pretrained import weights as store

    if source and not source.is_dir():
        raise InputError(f"{source}: this is not a folder")
    target, rows = to or store.weights_folder(), []
    for wanted in map(weights_named, networks or (DEFAULT_NETWORK, NETWORK_OF_0_1)):
        held = store.weights_in(target, wanted)
        path = held or (store.weights_in(source, wanted) if source else store.find_weights(wanted))
        if path is None and not networks and wanted.name == NETWORK_OF_0_1:
            continue
        if path is None and source:
            raise InputError(f"{source} holds no whole copy of the weights of {wanted.title}")
        if path is None:
            with progress(f"Fetching {wanted.title}", 1) as advance:
                path = store.fetch_weights(wanted, advance)
        path = store.weights_in(target, wanted) or store.copy_weights(path, wanted, target)
        rows.append({"name": wanted.name, "file": path, "sha256": wanted.sha256})
        if not as_json:
            print(f"{wanted.title}: {path}, {wanted.size / 1e6:.0f} MB, checksum right.")
    if as_json:
        print_json({"folder": target, "weights": rows})

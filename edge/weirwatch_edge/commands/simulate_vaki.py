"""`weirwatch edge simulate vaki`."""

from typing import Annotated

import typer

from weirwatch.console import JsonOption, SeedOption, print_json


def simulate(
    per_minute: Annotated[float, typer.Option(min=0.01, max=6000, help="Fish a minute.")] = 10.0,
    socket_port: Annotated[
        int | None,
        typer.Option(
            "--socket", min=0, max=65535, help="Be a serial server on this port; 0 takes any."
        ),
    ] = None,
    zone: Annotated[
        str | None, typer.Option(help="The zone of the counter's clock. Default: this computer's.")
    ] = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Send simulated fish down a pseudo-terminal (a socket on Windows), until stopped.

    Example: weirwatch edge simulate vaki --per-minute 20
    """
    import random
    import time
    from contextlib import closing, suppress
    from datetime import datetime

    from weirwatch.localtime import find_zone
    from weirwatch_edge.simulate.vaki import detections, open_wire

    clock, rng = find_zone(zone) if zone else None, random.Random(seed)
    with closing(open_wire(socket_port)) as wire, suppress(KeyboardInterrupt):
        if as_json:
            print_json({"port": wire.port, "simulated": True})
        else:
            print(f"A simulated Vaki is on {wire.port}. Press Ctrl+C to stop.")
            print(f"To see its lines: weirwatch edge sniff --port {wire.port}")
        print(end="", flush=True)
        for fish in detections(rng):
            wire.send(fish.line(datetime.now(clock)))
            time.sleep(rng.expovariate(per_minute / 60))

"""`weirwatch edge simulate camera`."""

from typing import Annotated

import typer

from weirwatch.console import JsonOption, SeedOption, print_json
from weirwatch.errors import InputError


def simulate(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8554,
    per_minute: Annotated[float, typer.Option(min=0.1, max=60, help="Fish a minute.")] = 6.0,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Serve a simulated camera over RTSP, to this computer only, until stopped.

    Example: weirwatch edge simulate camera --port 8554 --per-minute 10
    """
    import time
    from contextlib import suppress

    import cv2

    from weirwatch_edge.simulate.camera import VIEW_WIDTH_CM, SimulatedCamera

    cv2.setNumThreads(1)
    try:
        server = SimulatedCamera(per_minute, seed).server(port)
    except OSError as error:
        raise InputError(f"port {port} cannot be used: {error.strerror}") from None
    with server, suppress(KeyboardInterrupt):
        if as_json:
            print_json({"url": server.url, "view_width_cm": VIEW_WIDTH_CM, "simulated": True})
        else:
            print(f"A simulated camera is at {server.url}. Press Ctrl+C to stop.")
            print(f"Upstream is left, and the view is {VIEW_WIDTH_CM:g} cm wide.")
        print(end="", flush=True)
        while True:
            time.sleep(1)

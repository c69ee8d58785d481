"""`weirwatch edge simulate sonar`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from weirwatch.console import JsonOption, SeedOption, print_json


def simulate(
    folder: Annotated[Path, typer.Argument(help="Where to record.", file_okay=False)],
    model: Annotated[
        Literal["aris", "ddf3", "ddf4"], typer.Option("--format", help="The kind of file.")
    ] = "aris",
    per_minute: Annotated[float, typer.Option(min=0, max=120, help="Fish a minute.")] = 4.0,
    seconds: Annotated[
        float | None,
        typer.Option(min=1, max=3600, help="Write this much at once, and print the true count."),
    ] = None,
    zone: Annotated[
        str | None, typer.Option(help="The zone of the sonar's clock. Default: this computer's.")
    ] = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Record simulated fish to a growing sonar file, until stopped. Upstream is left.

    Example: weirwatch edge simulate sonar recordings --per-minute 6
    """
    import threading
    from contextlib import suppress
    from datetime import datetime

    from weirwatch.localtime import find_zone
    from weirwatch_edge.simulate.sonar import run_sonar
    from weirwatch_edge.simulate.sonar_files import Recorder

    start = datetime.now(find_zone(zone) if zone else None).replace(tzinfo=None)
    speeds: list[float] = []
    if seconds is None and as_json:
        print_json({"folder": folder, "simulated": True})
    elif seconds is None:
        print(f"Recording simulated sonar in {folder}. Press Ctrl+C to stop.")
    print(end="", flush=True)
    with suppress(KeyboardInterrupt):
        run_sonar(
            folder,
            threading.Event(),
            start=start,
            recorder=Recorder({"ddf3": 3, "ddf4": 4, "aris": 5}[model], beams=48, rate=8),
            per_minute=per_minute,
            seed=seed,
            seconds=seconds,
            paced=seconds is None,
            keep_files=None if seconds else 3,
            passed=lambda when, fish: speeds.append(fish.speed),
        )
    up = sum(speed < 0 for speed in speeds)
    if not as_json:
        print(f"{up} simulated fish went up, and {len(speeds) - up} down.")
    elif seconds:
        print_json({"folder": folder, "simulated": True, "up": up, "down": len(speeds) - up})

"""`weirwatch demo`."""

import os
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from weirwatch.console import JsonOption, print_json

if TYPE_CHECKING:
    from weirwatch_server.demo.state import Demo

_BUSY = "If it is busy, a free one is taken."


def demo(
    port: Annotated[int, typer.Option(min=0, max=65535, help=f"For the pages. {_BUSY}")] = 8000,
    mqtt_port: Annotated[int, typer.Option(min=0, max=65535, help=f"For the broker. {_BUSY}")] = 0,
    as_json: JsonOption = False,
) -> None:
    """Run the whole product on a simulated river. Ctrl-C stops it, and it leaves nothing behind.

    Example: weirwatch demo --port 8080
    """
    print("Simulating a river and its seasons...", file=sys.stderr)
    from weirwatch_server.demo.runner import run_demo
    from weirwatch_server.runtime.server import prepare_process

    def ready(running: "Demo") -> None:
        facts = running.facts
        if as_json:
            print_json(facts)
        else:
            print("\nweirwatch is running on simulated data. Ctrl-C stops it.\n")
            print(f"  Open      {facts['url']}")
            print(f"  Login     {facts['user']}   (or reader, to see only what a reader sees)")
            print(f"  Password  {facts['password']}\n")
            print("\n".join(running.lines))
        sys.stdout.flush()

    # Or the settings of a real server on this computer would send simulated fish to its database.
    for name in [name for name in os.environ if name.startswith("WEIRWATCH_")]:
        del os.environ[name]
    prepare_process()
    with tempfile.TemporaryDirectory(
        prefix="weirwatch-demo-", ignore_cleanup_errors=True
    ) as folder:
        run_demo(Path(folder), port, mqtt_port, ready)

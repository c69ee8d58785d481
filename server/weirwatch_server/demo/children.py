"""The demo's other processes: its simulators and its agent."""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Final

from weirwatch.errors import WeirwatchError

START_S: Final = 120
STOP_S: Final = 8


class Children:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._running: dict[str, subprocess.Popen[bytes]] = {}
        self.stopped = False

    def _output(self, name: str, stream: str) -> Path:
        return self._folder / f"{name}.{stream}"

    def start(self, name: str, *arguments: object) -> None:
        """Runs `weirwatch` with these arguments, until the demo stops."""
        command = [sys.executable, "-u", "-m", "weirwatch", *map(str, arguments)]
        with (
            self._output(name, "out").open("wb") as out,
            self._output(name, "log").open("wb") as log,
        ):
            self._running[name] = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=out, stderr=log
            )

    def first_line(self, name: str) -> str:
        """Waits for what a child says first, such as the port that it has opened."""
        deadline = time.monotonic() + START_S
        while time.monotonic() < deadline:
            line, ended, _ = self._output(name, "out").read_text(errors="replace").partition("\n")
            if ended:
                return line
            if self._running[name].poll() is not None:
                raise WeirwatchError(self._last_words(name))
            time.sleep(0.05)
        raise WeirwatchError(f"the demo's {name} did not start")

    def _last_words(self, name: str) -> str:
        said = self._output(name, "log").read_text(errors="replace").strip().splitlines()
        return f"the demo's {name} has stopped" + "".join(f": {line}" for line in said[-1:])

    def failures(self) -> list[str]:
        """Each is told once."""
        failed = [name for name, child in list(self._running.items()) if child.poll()]
        for name in failed:
            del self._running[name]
        return [self._last_words(name) for name in failed]

    def stop(self) -> None:
        self.stopped = True
        children = list(self._running.values())
        self._running.clear()
        for child in children:
            child.terminate()
        deadline = time.monotonic() + STOP_S
        for child in children:
            with suppress(subprocess.TimeoutExpired):
                child.wait(max(0, deadline - time.monotonic()))
            child.kill()
            child.wait()

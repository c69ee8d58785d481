"""Runs the agent in a process of its own, so that an update that does not come up can be undone."""

import logging
import os
import sqlite3
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Final

from weirwatch import __version__
from weirwatch.errors import InputError
from weirwatch.systemd import notify_systemd
from weirwatch_edge.config import AgentConfig
from weirwatch_edge.management.updates import WHEEL_VARIABLE, Updates
from weirwatch_edge.sources.context import WELL
from weirwatch_edge.station import OUTBOX_NAME
from weirwatch_edge.storage.outbox import AGENT, Outbox

log = logging.getLogger(__name__)

TICK_S: Final = 1.0
SETTLE_S: Final = 120.0  # that an update must run well
GIVE_UP_S: Final = 900.0
STOP_S: Final = 25.0
MOST_QUICK_ENDS: Final = 5  # in a row, of an update that had come up
LINK: Final = "the link"


def stop_with_supervisor(stop: Callable[[], None]) -> None:
    """In the agent's process. Its standard input closes when it is to stop, on any system."""

    def wait() -> None:
        while os.read(sys.stdin.fileno(), 100):
            pass
        stop()

    threading.Thread(target=wait, name="supervisor", daemon=True).start()


class Supervisor:
    def __init__(self, config: AgentConfig, path: Path) -> None:
        self._data, self._path, self._updates = config.data, path.absolute(), Updates(config.data)
        self._stopped = False
        self._before: set[str] = set()  # what worked under the last agent

    def stop(self) -> None:
        self._stopped = True

    def run(self) -> int:
        """Until `stop`, or until the installed agent ends. Returns the exit status."""
        updates, quick_ends = self._updates, 0
        updates.note_installed(__version__)
        while not self._stopped:
            wheel, began = updates.on_trial or updates.confirmed, time.monotonic()
            status = self._run_agent(wheel)
            if status is None or self._stopped:
                continue
            if not wheel:
                return status or 1
            quick_ends = quick_ends + 1 if time.monotonic() - began < SETTLE_S else 0
            if wheel == updates.on_trial or quick_ends >= MOST_QUICK_ENDS:
                self._roll_back(wheel, "it stopped by itself")
                quick_ends = 0
        return 0

    def _roll_back(self, wheel: str, why: str) -> None:
        log.warning("the update is rolled back: %s", why)
        self._updates.refuse(wheel, f"It was rolled back, because {why}")

    def _working(self, *, forget: bool = False) -> set[str]:
        """What the agent says works. `forget` keeps the last agent from speaking for the next."""
        with suppress(sqlite3.Error, InputError), closing(Outbox(self._data / OUTBOX_NAME)) as box:
            sources, link = box.recall(AGENT, "sources"), box.recall(AGENT, "link")
            if forget:
                box.commit([], AGENT, {"sources": None, "link": None})
            working = {name for name, own in (sources or {}).items() if own["state"] in WELL}
            working |= {LINK} if link else set()
            return working if sources is None else working | {"the agent"}
        return set()

    def _run_agent(self, wheel: str) -> int | None:
        """The exit status, or None if it was told to stop."""
        updates, trying = self._updates, bool(wheel and wheel == self._updates.on_trial)
        wanted = {"the agent", *self._before, *self._working(forget=True)} if trying else set()
        environment = os.environ | {WHEEL_VARIABLE: wheel}
        if wheel:
            paths = str(updates.code(wheel).absolute()), os.environ.get("PYTHONPATH")
            environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        command = [
            sys.executable,
            "-P",
            "-m",
            "weirwatch",
            "edge",
            "run",
            "--config",
            str(self._path),
        ]
        agent = subprocess.Popen(command, stdin=subprocess.PIPE, env=environment)
        began = well_since = time.monotonic()
        try:
            while not self._stopped and wheel == (updates.on_trial or updates.confirmed):
                with suppress(subprocess.TimeoutExpired):
                    return agent.wait(TICK_S)
                if not trying:
                    continue
                notify_systemd("WATCHDOG=1")  # an update that hangs is for this loop to end
                now = time.monotonic()
                if lacking := wanted - self._working():
                    well_since = now
                    if now - began > GIVE_UP_S:
                        self._roll_back(wheel, f"{', '.join(sorted(lacking))} did not come up")
                elif now - well_since >= SETTLE_S:
                    updates.confirm(wheel)
                    trying = False
            self._before = self._before if trying else self._working()
            return None
        finally:
            _end(agent)


def _end(agent: "subprocess.Popen[bytes]") -> None:
    if agent.stdin:
        agent.stdin.close()
    try:
        agent.wait(STOP_S)
    except subprocess.TimeoutExpired:
        agent.kill()
        agent.wait()

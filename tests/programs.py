"""Finds the real services that tests start, and ports to start them on."""

import os
import shutil
import socket
import time
from pathlib import Path

import pytest


def require_program(name):
    """The program's path. Without it the test skips."""
    debian = ["/usr/sbin", *sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")))]
    path = shutil.which(name, path=os.pathsep.join([os.environ.get("PATH", ""), *debian]))
    if path is None:
        pytest.skip(f"{name} is not installed")
    return path


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what="the condition", seconds=120):
    """Polls until the condition is true, and returns it. The limit only stops a hang."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting for {what}")
        time.sleep(0.05)
    return result

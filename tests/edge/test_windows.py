"""A weir computer often runs Windows. This finds what it lacks; it is no run on Windows."""

import re
import subprocess
import sys

import pytest

from tests.conftest import CHECKOUT

NOT_ON_WINDOWS = {
    "a path of Unix": r"""Path\(["']/(tmp|var|etc|proc)\b""",
    "a date format of glibc": r"%-[dmHIMS]|[:\"' ]%[sek]\b(?=[}])",
    "text in the locale's encoding": r"\.read_text\(\)|\.write_text\((?![^\n]*(encoding|\($))",
    "a colon in a file's name": r"/ f\"[^\"]*%H:%M",
    "a call of Unix": r"statvfs|preexec_fn|get_context\(\"fork\"\)",
}

WITHOUT_UNIX = """
import faulthandler, importlib, os, pkgutil, signal, socket, sys, time
faulthandler.dump_traceback_later(200, exit=True)
import av, cv2, httpx, numpy, onnxruntime, paho.mqtt.client, serial.tools.list_ports, typer, tzlocal
import filelock, platformdirs
for name in "fcntl grp pty pwd resource syslog termios tty".split():
    sys.modules[name] = None
for module, names in (
    (os, "fork openpty geteuid getuid chown nice mkfifo setsid uname O_NONBLOCK"),
    (signal, "SIGKILL SIGHUP SIGALRM SIGUSR1 SIGPIPE alarm"),
    (socket, "AF_UNIX SO_REUSEPORT"),
    (time, "clock_gettime CLOCK_BOOTTIME tzset"),
):
    for name in names.split():
        delattr(module, name) if hasattr(module, name) else None
platform, sys.platform = sys.platform, "win32"
import weirwatch_edge.simulate.vaki as simulated
wire = simulated.open_wire()
sys.platform = platform
import weirwatch, weirwatch_edge
for package in (weirwatch, weirwatch_edge):
    for found in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        if not found.name.endswith("__main__"):
            importlib.import_module(found.name)

import threading
from pathlib import Path
from tests.edge.vaki_rows import row
from weirwatch_edge.agent import Agent
from weirwatch_edge.config import load_config
from weirwatch_edge.install.config_draft import Draft
from weirwatch_edge.service import on_stop_signal
for _ in range(2):
    draft = Draft(Path(sys.argv[1], "weirwatch.toml"))
    draft.values["station"] = "weir"
    draft.add_source("vaki_serial", wire.port)
    draft.save()
agent = Agent(load_config(draft.path))
on_stop_signal(agent.stop)
threading.Thread(target=agent.run, daemon=True).start()
wire.send(row(1))
while not any('"passage"' in event.body for event in agent.station.outbox.waiting()):
    time.sleep(0.05)
print(wire.port)
"""


@pytest.mark.slow
def test_edge_code_imports_and_counts_without_what_only_unix_has(tmp_path):
    command = [sys.executable, "-c", WITHOUT_UNIX, tmp_path]
    done = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True)
    assert done.stdout.startswith("socket://"), done.stderr


def test_edge_code_has_no_habit_that_fails_on_windows():
    files = [*(CHECKOUT / "edge").rglob("*.py"), *(CHECKOUT / "shared").rglob("*.py")]
    found = [
        f"{path.name}: {habit}"
        for path in files
        for habit, pattern in NOT_ON_WINDOWS.items()
        if re.search(pattern, path.read_text(encoding="utf-8"), re.MULTILINE)
    ]
    assert len(files) > 100
    assert found == []

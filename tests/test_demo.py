"""`weirwatch demo`, installed outside the checkout as a newcomer would install it."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import sysconfig
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil
import pytest

from tests.conftest import CHECKOUT
from tests.programs import require_program, wait_for


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def from_wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=CHECKOUT)
    return next(folder.glob("*.whl"))


def from_git(folder):
    """A repository of the working tree, so that what is not yet committed is tested too."""
    git = [require_program("git"), f"--git-dir={folder / 'repository'}", f"--work-tree={CHECKOUT}"]
    run(git[0], "init", "--bare", folder / "repository")
    run(*git, "add", "--all", cwd=CHECKOUT)
    run(*git, "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "All")
    return f"git+{(folder / 'repository').as_uri()}"


def install(source, folder):
    """A new environment with its own weirwatch. It borrows the libraries, to need no network."""
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    packages = sysconfig.get_path("purelib", "venv", {"base": str(folder)})
    offline = ["--no-index", "--no-deps", "--no-build-isolation"]
    run(sys.executable, "-m", "pip", "install", *offline, "--target", packages, source)
    Path(packages, "libraries.pth").write_text(sysconfig.get_path("purelib"))
    python = folder / "bin" / "python"
    where = run(python, "-c", "import weirwatch_edge as e; print(e.__file__)", cwd=folder)
    assert where.startswith(packages)
    return python


@contextmanager
def demo(python, folder, *flags):
    """Yields its output. Afterwards, Ctrl-C must leave no process and no file behind."""
    scratch, output = folder / "scratch", folder / "output"
    scratch.mkdir()
    # A real server's setting, which the demo must not use.
    environment = os.environ | {"TMPDIR": str(scratch), "WEIRWATCH_DATABASE": "not a database"}
    with output.open("w") as out, (folder / "errors").open("w+") as errors:
        command = [python, "-m", "weirwatch", "demo", *map(str, flags)]
        process = psutil.Popen(command, cwd=folder, env=environment, stdout=out, stderr=errors)
        try:
            wait_for(lambda: "127.0.0.1" in output.read_text() or process.poll(), "the demo", 240)
            assert process.poll() is None, (folder / "errors").read_text()
            yield output.read_text()
            children = process.children(recursive=True)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
            assert children
            assert psutil.wait_procs(children, 10)[1] == []
            assert list(scratch.glob("weirwatch*")) == []
            assert not re.search("Traceback|warning|ERROR", (folder / "errors").read_text())
        finally:
            if process.poll() is None:
                for left in (*process.children(recursive=True), process):
                    left.kill()


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_from_a_wheel_every_simulated_device_reaches_the_server(tmp_path):
    python = install(from_wheel(tmp_path), tmp_path / "venv")
    assert "routes/perry-2010.toml" in run(python, "-m", "weirwatch", "examples", cwd=tmp_path)
    with demo(python, tmp_path, "--port", 0, "--json") as output:
        facts = json.loads(output)
        assert facts["simulated"]
        assert facts["estimate"] == pytest.approx(facts["truth"], rel=0.15)
        with httpx.Client(base_url=facts["url"], follow_redirects=True, timeout=60) as browser:
            token = re.search(r'name="csrf_token" value="(\w+)"', browser.get("/login").text)[1]
            form = {"name": facts["user"], "password": facts["password"], "csrf_token": token}
            assert "simulated" in browser.post("/login", data=form).text

            def items(path):
                return browser.get(f"/api/v1/sites/2/{path}").json()["items"]

            def kinds_with_fish():
                kinds = {device["id"]: device["kind"] for device in items("devices")}
                return {kinds.get(p["device_id"]) for p in items("passages") if p["judgement"]}

            wait_for(lambda: kinds_with_fish() >= {"vaki", "video", "sonar"}, "judged fish", 240)
            wait_for(lambda: items("review/tasks?state=open"), "a clip to read")


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_from_a_git_address_it_runs_beside_a_busy_port(tmp_path):
    python = install(from_git(tmp_path), tmp_path / "venv")
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        with demo(python, tmp_path, "--port", port, "--mqtt-port", port) as output:
            url = re.search(r"http://\S+", output)[0]
            assert not url.endswith(f":{port}")
            assert httpx.get(f"{url}/health", timeout=60).json()["ok"]
            assert all(word in output.lower() for word in ("password", "estimate", "tru"))

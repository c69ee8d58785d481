"""The files under deploy/, each put to the program that reads it, where that runs here."""

import re
import shlex
import shutil
import socket
import ssl
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import httpx
import pytest
from sqlalchemy import select

from tests.certificates import self_signed
from tests.operations.scene import DEPLOY
from tests.programs import free_port, require_program
from tests.server.events import clip
from tests.server.services import Service, listening
from tests.server.world import PASSWORD, World
from weirwatch_server.settings import Settings, save_setting
from weirwatch_server.store.models import AuditEntry

UNITS = DEPLOY / "systemd"
INSTALLED = "/opt/weirwatch/bin/weirwatch"


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def test_systemd_finds_no_fault_in_the_units(tmp_path):
    require_program("mosquitto")
    for unit in UNITS.iterdir():
        (tmp_path / unit.name).write_text(unit.read_text().replace(INSTALLED, sys.executable))
    verify = require_program("systemd-analyze"), "verify", "--man=no"
    done = run(*verify, *sorted(tmp_path.iterdir()))
    # It only warns of a misspelt key.
    assert (done.returncode, re.findall(".*weirwatch.*", done.stderr)) == (0, [])


def test_the_brokers_unit_gives_it_files_of_its_own(tmp_path):
    shared, own = tmp_path / "shared", tmp_path / "own"
    shared.mkdir(), own.mkdir()
    for name in ("passwords", "acl"):
        (shared / name).write_text(name)
    (shared / "mosquitto.conf").write_text(
        f"password_file {shared}/passwords\nacl_file {shared}/acl\n"
    )
    unit = (UNITS / "weirwatch-mosquitto.service").read_text()
    unit = unit.replace("/var/lib/weirwatch-mosquitto", str(shared))
    for line in re.findall(
        "^ExecStartPre=(.*)", unit.replace("/run/weirwatch-mosquitto", str(own)), re.M
    ):
        assert run(*shlex.split(line), umask=0o077).returncode == 0
    named = [Path(line.split()[1]) for line in (own / "mosquitto.conf").read_text().splitlines()]
    assert [(path.parent, path.stat().st_mode & 0o777) for path in named] == [(own, 0o600)] * 2


class Notifying(Service):
    """A service's command line, with a socket of our own in the place of systemd's."""

    def __init__(self, arguments, folder, **environment):
        self.arguments = arguments
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(address := str(folder / "notify"))
        self.socket.settimeout(120)
        super().__init__(folder / "log", env={"NOTIFY_SOCKET": address, **environment})

    def command(self):
        return [sys.executable, "-m", "weirwatch", *self.arguments]

    def ready(self):
        return True

    def check(self):
        with self, self.socket:
            heard = [self.socket.recv(99) for _ in range(2)]
        assert heard == [b"READY=1", b"WATCHDOG=1"], self.log.read_text()
        assert self.process.returncode == 0, self.log.read_text()


@pytest.fixture
def short_folder():
    """A socket's path must be short."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def arguments_of(unit, home):
    text = (UNITS / unit).read_text()
    line = re.search(f"^ExecStart={INSTALLED} (.*)", text, re.M)[1]
    return shlex.split(re.sub(r"/var/lib/weirwatch(-edge)?", str(home), line))


@pytest.mark.slow
@pytest.mark.parametrize("unit", ["weirwatch-server.service", "weirwatch-worker@.service"])
def test_a_server_or_worker_pats_the_watchdog_and_stops_cleanly(unit, context, short_folder):
    data = context.settings.data
    ports = {"WEIRWATCH_PORT": "0", "WEIRWATCH_MQTT_PORT": "0"}
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        if "worker" in unit:  # a broker that is down is no reason to be restarted
            save_setting(data, "broker", f"mqtt://127.0.0.1:{deaf.getsockname()[1]}")
        Notifying(arguments_of(unit, data), short_folder, **ports).check()


@pytest.mark.slow
def test_the_agent_runs_by_its_unit_and_by_its_windows_command_line(short_folder):
    (short_folder / "weirwatch.toml").write_text('station = "weir"\nzone = "UTC"\n')
    arguments = arguments_of("weirwatch-edge.service", short_folder)
    Notifying(arguments, short_folder).check()
    windows = ElementTree.parse(DEPLOY / "windows/weirwatch-edge.xml").findtext("arguments")
    assert shlex.split(windows.replace("%BASE%\\", f"{short_folder}/")) == arguments


@pytest.mark.slow
def test_compose_is_valid_and_names_real_settings_and_files(tmp_path):
    compose = require_program("docker-compose")
    folder = shutil.copytree(DEPLOY, tmp_path / "deploy") / "compose"
    example = (folder / "env.example").read_text()
    (folder / ".env").write_text(example)
    assert "set it in .env" in run(compose, "config", cwd=folder).stderr
    (folder / ".env").write_text(re.sub(r"(HOST|PASSWORD)=\n", r"\1=x\n", example))
    done = run(compose, "config", cwd=folder)
    assert done.returncode == 0, done.stderr
    named = {name.lower() for name in re.findall(r"WEIRWATCH_(\w+)", done.stdout)}
    assert {"database", "broker"} <= named <= set(Settings.model_fields)
    mounted = re.findall(rf"({re.escape(str(tmp_path))}[^\s:]+\.(?:sh|conf|sed))\b", done.stdout)
    assert [Path(path).is_file() for path in mounted] == [True] * 3
    assert (done.stdout.count(" build:"), done.stdout.count("network_mode")) == (1, 0)


class Nginx(Service):
    """The shipped site, on loopback ports and with a test's certificate."""

    def __init__(self, folder, server_port, in_compose):
        super().__init__(folder / "nginx.log")
        self.folder, self.port, self.plain_port = folder, free_port(), free_port()
        self.certificate, key = self_signed(folder)
        site = (DEPLOY / "nginx/weirwatch.conf").read_text()
        if in_compose:
            site = run("sed", "-f", DEPLOY / "compose/nginx.sed", input=site).stdout
            site = site.replace("127.0.0.11", "127.0.0.1")  # never asked, since no name is left
        for shipped, ours in {
            "listen 80": f"listen 127.0.0.1:{self.plain_port}",
            "listen 443": f"listen 127.0.0.1:{self.port}",
            "server:8000" if in_compose else "127.0.0.1:8000": f"127.0.0.1:{server_port}",
            "/etc/weirwatch/tls/fullchain.pem": self.certificate,
            "/etc/weirwatch/tls/privkey.pem": key,
        }.items():
            assert site.count(shipped) == 1
            site = site.replace(shipped, str(ours))
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        scratch = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
        main = "daemon off; master_process off; pid pid; events {}"
        (folder / "nginx.conf").write_text(f"{main} http {{ access_log off; {scratch} {site} }}")

    def command(self):
        return [require_program("nginx"), "-p", self.folder, "-c", "nginx.conf", "-e", "stderr"]

    def ready(self):
        return listening(self.port)


@pytest.mark.parametrize("in_compose", [False, True])
def test_people_and_stations_work_through_nginx(live, ingest, db, tmp_path, in_compose):
    video = bytes(3 * 2**20)  # nginx's own limit is 1 MB
    ingest(clip(1, {"clip.mp4": video}))
    with Nginx(tmp_path, live.port, in_compose) as nginx:
        trust = ssl.create_default_context(cafile=nginx.certificate)
        url = f"https://localhost:{nginx.port}"
        with httpx.Client(base_url=url, verify=trust, timeout=120) as browser:
            token = re.search(r'name="csrf_token" value="(\w+)"', browser.get("/login").text)[1]
            typed = {"name": "biologist", "password": PASSWORD, "csrf_token": token}
            entered = browser.post("/login", data=typed, headers={"X-Forwarded-For": "192.0.2.9"})
            assert "Secure" in entered.headers["set-cookie"]
            assert "strict-transport-security" in entered.headers

            login = (World.station, World.station_password)
            sent = browser.put("/api/v1/station/clips/c1/clip.mp4", content=video, auth=login)
            assert sent.json()["complete"]
            part = browser.get("/api/v1/clips/1/files/clip.mp4", headers={"Range": "bytes=0-9"})
            assert (part.status_code, part.content) == (206, video[:10])
        plain = httpx.get(f"http://localhost:{nginx.plain_port}/stations")
        assert plain.headers["location"] == "https://localhost/stations"
    logins = str(db.scalars(select(AuditEntry.detail)).all())
    assert "127.0.0.1" in logins
    assert "192.0.2.9" not in logins

"""Real services on loopback, which a test can kill and start again."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

from tests.programs import free_port, require_program, wait_for


class Service:
    """A subclass gives `command` and `ready`."""

    stop_signal = signal.SIGTERM

    def __init__(self, log, **options):
        self.log, self.options, self.process = Path(log), options, None

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                list(map(str, self.command())), stdout=log, stderr=log, **self.options
            )

        def up():
            assert self.process.poll() is None, self.log.read_text(errors="replace")
            return self.ready()

        try:
            wait_for(up, f"{type(self).__name__} to start")
        except BaseException:
            self.kill()
            raise
        return self

    def kill(self):
        """With no warning, and its children too."""
        if self.process.poll() is None:
            children = psutil.Process(self.process.pid).children(recursive=True)
            for process in (self.process, *children):
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        self.process.wait()

    def stop(self):
        self.process.send_signal(self.stop_signal)
        try:
            self.process.wait(60)
        finally:
            self.kill()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Server(Service):
    """`weirwatch serve`. Its database and broker come from server.toml in its data folder."""

    def __init__(self, data, *flags):
        super().__init__(Path(data).with_name(f"serve-{uuid.uuid4().hex[:6]}.log"))
        self.data, self.flags = data, flags
        self.port, self.mqtt_port = free_port(), free_port()
        self.url = f"http://127.0.0.1:{self.port}"

    def command(self):
        where = ["--data", self.data, "--port", self.port, "--mqtt-port", self.mqtt_port]
        return [sys.executable, "-m", "weirwatch", "serve", *where, *self.flags]

    def ready(self):
        with suppress(httpx.TransportError):
            return listening(self.port) and httpx.get(f"{self.url}/health", verify=False).is_success


def stay_root(config):
    """Or Mosquitto, started as root, becomes a user who cannot enter a test's folder."""
    if os.geteuid() == 0:
        with config.open("a") as lines:
            lines.write("user root\n")


class Mosquitto(Service):
    """With its default settings, unless `config` names a file."""

    def __init__(self, folder, config=None, port=None):
        super().__init__(Path(folder) / "mosquitto.log")
        self.config, self.port = config, port or free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"

    def command(self):
        how = ["-c", self.config] if self.config else ["-p", self.port]
        return [require_program("mosquitto"), *how]

    def ready(self):
        return listening(self.port)


class Postgres(Service):
    stop_signal = signal.SIGINT  # a fast shutdown, which does not wait for clients

    def __init__(self, flush=True):
        """What is not flushed to the disk still outlives a kill, though not a power cut."""
        self.flags = [] if flush else ["-F"]
        initdb = require_program("initdb")
        # It will not run as root, and another user cannot enter pytest's own folders.
        self.folder = Path(tempfile.mkdtemp(prefix="weirwatch-postgres-"))
        options = {"cwd": self.folder}
        if os.geteuid() == 0:
            shutil.chown(self.folder, "postgres")
            options |= {"user": "postgres", "group": "postgres", "extra_groups": []}
        super().__init__(self.folder / "log", **options)
        self.port = free_port()
        how = ["-U", "weirwatch", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]
        subprocess.run([initdb, "-D", "data", *how], check=True, capture_output=True, **options)

    def command(self):
        where = ["-h", "127.0.0.1", "-p", self.port, "-k", self.folder]
        return [require_program("postgres"), "-D", "data", *where, *self.flags]

    def url(self, name="postgres"):
        return f"postgresql://weirwatch@127.0.0.1:{self.port}/{name}"

    def ready(self):
        import psycopg

        with suppress(psycopg.OperationalError), psycopg.connect(self.url()):
            return True

    def new_database(self):
        """The address of an empty database."""
        import psycopg

        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

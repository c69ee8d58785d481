"""A station and its server as real processes on loopback, any of which can be killed."""

import sqlite3
import sys
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import httpx
import tomli_w
from sqlalchemy import func, select

from tests.programs import wait_for
from tests.server.services import Mosquitto, Postgres, Server, Service, stay_root
from tests.server.world import World, populate
from weirwatch_edge.station import OUTBOX_NAME
from weirwatch_server.accounts.logins import create_token
from weirwatch_server.accounts.users import find_user
from weirwatch_server.core.context import Context, open_context
from weirwatch_server.core.fields import NewToken
from weirwatch_server.ingest.mosquitto import write_mosquitto_files
from weirwatch_server.store.models import Season, Site

ZONE = "America/Toronto"  # that of the real export and log


def write_config(path, **values):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(tomli_w.dumps(values), encoding="utf-8")
    return path


class AgentProcess(Service):
    """`weirwatch edge run`, on the weirwatch.toml in its folder."""

    def __init__(self, folder):
        super().__init__(Path(folder) / "run.log")
        self.config, self.data = Path(folder) / "weirwatch.toml", Path(folder) / "data"
        self._starts = 0

    def command(self):
        self._starts = self._times_started()
        return [sys.executable, "-m", "weirwatch", "edge", "run", "--config", self.config]

    def _times_started(self):
        return self.log.read_bytes().count(b" is running, on ")

    def ready(self):
        return self._times_started() > self._starts

    def query(self, sql, *values):
        with closing(sqlite3.connect(self.data / OUTBOX_NAME, timeout=60)) as db:
            return db.execute(sql, values).fetchall()

    def backlog(self):
        return self.query("SELECT count(*) FROM events")[0][0]

    def has_read(self, path):
        """Whether a followed file, as it now stands, is committed to the outbox."""
        stamp = f"%[{path.stat().st_mtime_ns},{path.stat().st_size}]%"
        sql = "SELECT 1 FROM state WHERE key = ? AND value LIKE ?"
        return bool(self.query(sql, f"file:{path.name}", stamp))

    def deliver(self, path, content):
        """Drops a file in a followed folder, and waits until the server has receipted it all."""
        path.write_bytes(content)
        wait_for(lambda: self.has_read(path), f"{path.name} to be read")
        wait_for(lambda: not self.backlog(), "the outbox to empty")


@dataclass
class Rig:
    folder: Path
    context: Context
    server: Server
    broker: Mosquitto | None  # None where the server holds the embedded one
    database: Postgres | None
    api: httpx.Client  # as a biologist
    stack: ExitStack

    @property
    def broker_url(self):
        return self.broker.url if self.broker else f"mqtt://127.0.0.1:{self.server.mqtt_port}"

    def agent(self, *sources, station=World.station, server=None, **settings):
        """A started agent. `server` changes its [server] table, such as to go through a relay."""
        link = {"broker": self.broker_url, "url": self.server.url}
        link |= {"password": World.station_password, **(server or {})}
        agent = AgentProcess(self.folder / station)
        values = {"station": station, "zone": ZONE, "server": link, "disk": {"keep_free_mb": 0}}
        write_config(agent.config, **values | settings, sources=list(sources))
        return self.stack.enter_context(agent)

    def rows(self, query):
        with self.context.session() as db:
            return db.execute(query).all()

    def count(self, table, *where):
        return self.rows(select(func.count()).select_from(table).where(*where))[0][0]

    def estimate(self):
        """The season's estimate, once it is of everything stored."""

        def current():
            with suppress(httpx.TransportError):
                answer = self.api.get(f"/seasons/{World.season_id}/estimate").json()
                assert answer["state"] != "refused", answer["refusal"]
                return answer["state"] == "current" and answer

        return wait_for(current, "the estimate")


def prepare(context):
    """The tests' world, moved to the real files' zone and year. Returns a biologist's token."""
    populate(context)
    with context.session() as db:
        db.get_one(Site, World.site_id).timezone = ZONE
        season = db.get_one(Season, World.season_id)
        season.name, season.start, season.end = "2025", date(2025, 1, 1), date(2025, 12, 31)
        return create_token(db, "test", find_user(db, "biologist"), NewToken(name="test"))[1]


def admit_stations(broker, context):
    """Configures Mosquitto with the passwords and access list that the server writes."""
    folder = broker.config.parent
    write_mosquitto_files(context, folder)
    broker.config.write_text(
        f"listener {broker.port} 127.0.0.1\n"
        f"password_file {folder / 'passwords'}\nacl_file {folder / 'acl'}\n"
    )
    stay_root(broker.config)


@contextmanager
def open_rig(folder, postgres=None):
    """The embedded broker and SQLite or, given PostgreSQL, that and Mosquitto."""
    data = Path(folder) / "server"
    data.mkdir(parents=True)
    with ExitStack() as stack:
        settings, broker = {"keep_free_mb": 0}, None
        if postgres:
            broker = Mosquitto(folder, Path(folder) / "mosquitto.conf")
            address = broker.url.replace("//", "//weirwatch.server:a-server-password@")
            settings |= {"database": postgres.new_database(), "broker": address}
        write_config(data / "server.toml", **settings)
        context = stack.enter_context(open_context(data, create=True))
        login = {"Authorization": f"Bearer {prepare(context)}"}
        if broker:
            admit_stations(broker, context)
            stack.enter_context(broker)
        server = stack.enter_context(Server(data))
        api = httpx.Client(base_url=f"{server.url}/api/v1", headers=login, timeout=120)
        yield Rig(Path(folder), context, server, broker, postgres, stack.enter_context(api), stack)

import shutil
from dataclasses import dataclass

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import select

from tests.server.services import Mosquitto, Postgres, Server
from tests.server.world import World, populate
from weirwatch_server.accounts.logins import start_login
from weirwatch_server.core.context import Context, open_context
from weirwatch_server.http_common.csrf import LOGIN_COOKIE, csrf_token
from weirwatch_server.ingest.events import store_events
from weirwatch_server.runtime.app import create_app
from weirwatch_server.store.models import Station, User


@pytest.fixture(scope="session")
def _world_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("world")
    with open_context(folder, create=True) as context:
        populate(context)
    return folder


@pytest.fixture
def context(_world_folder, tmp_path):
    """A server's data folder and SQLite database, holding the world."""
    shutil.copytree(_world_folder, tmp_path / "data")
    with open_context(tmp_path / "data", keep_free_mb=0) as context:
        yield context


@pytest.fixture
def world():
    return World()


@pytest.fixture
def db(context):
    with context.session() as db:
        yield db


@pytest.fixture
def ingest(context, world):
    def store(*events, station_id=world.station_id):
        with context.session() as db:
            return store_events(db, db.get_one(Station, station_id), events)

    return store


@pytest.fixture(scope="session")
def _shared_app():
    # Building the routes is slow, so tests share them and swap the context.
    return create_app(None)


@pytest.fixture
def app(_shared_app, context):
    _shared_app.state.context = context
    return _shared_app


class Clients:
    def __init__(self, app):
        self.app = app

    def __call__(self, name=None, **options):
        """A browser logged in as this user, or as no one."""
        client = TestClient(self.app, **options)
        if name is not None:
            with self.app.state.context.session() as db:
                user = db.scalars(select(User).where(User.name == name)).one()
                secret = start_login(db, user, "test")
            client.cookies.set(LOGIN_COOKIE, secret, domain="testserver.local")
            client.headers["X-CSRF-Token"] = csrf_token(secret)
        return client

    def station(self, name=World.station, password=World.station_password):
        client = TestClient(self.app)
        client.auth = (name, password)
        return client


@pytest.fixture
def client(app):
    return Clients(app)


@pytest.fixture
def biologist(client):
    return client("biologist")


@pytest.fixture
def live(context):
    """`weirwatch serve` with its embedded broker, on the same database as `context`."""
    with Server(context.settings.data) as server:
        yield server


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture(scope="session")
def postgres():
    with Postgres(flush=False) as server:
        yield server


@pytest.fixture
def postgres_context(postgres, tmp_path):
    """The world again, on PostgreSQL. Override `context` with it to run a test there."""
    data = tmp_path / "postgres-data"
    data.mkdir()
    (data / "server.toml").write_text(f'database = "{postgres.new_database()}"\n')
    with open_context(data, keep_free_mb=0) as context:
        populate(context)
        yield context


@dataclass
class Field:
    context: Context
    server: Server
    broker: Mosquitto


@pytest.fixture
def field(postgres_context, mosquitto):
    """`weirwatch serve` as an agency runs it, on PostgreSQL and Mosquitto."""
    with Server(postgres_context.settings.data, "--broker", mosquitto.url) as server:
        yield Field(postgres_context, server, mosquitto)

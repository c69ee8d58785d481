"""What each released version stored still opens, whole, and what it offered is still offered."""

import json
import sqlite3
import tomllib
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from fastapi.testclient import TestClient

from tests.journey.rig import AgentProcess, write_config
from tests.programs import wait_for
from tests.released.interface import interface
from tests.server.services import Server
from weirwatch.classifier.model_file import read_model
from weirwatch_server.core.context import open_context
from weirwatch_server.runtime.app import create_app

pytestmark = pytest.mark.slow

KEPT = sorted(path.parent for path in Path(__file__).parent.glob("*/said.json"))
each_version = pytest.mark.parametrize("kept", KEPT, ids=lambda folder: folder.name)


def assert_holds(now, then, where):
    """Later versions may add keys."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value, f"{where}.{key}")
    elif isinstance(then, list):
        for place, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{where}[{place}]")
    else:
        assert now == then, where


def row_counts(database):
    with closing(sqlite3.connect(database)) as db:
        names = [
            name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type='table'")
        ]
        return {name: db.execute(f'SELECT count(*) FROM "{name}"').fetchone()[0] for name in names}


def test_a_version_is_kept():
    assert KEPT


@each_version
def test_its_commands_routes_and_python_names_remain(kept):
    assert set((kept / "interface.txt").read_text().splitlines()) - interface() == set()


@pytest.fixture
def stored(kept, tmp_path):
    with zipfile.ZipFile(kept / "simulated.zip") as archive:
        archive.extractall(tmp_path)
    return tmp_path


@each_version
def test_its_server_opens_whole(kept, stored):
    said = json.loads((kept / "said.json").read_text())
    before = row_counts(database := stored / "server" / "weirwatch.db")
    # With no background jobs, which would go on to change what is compared.
    with open_context(stored / "server") as context:
        assert all(row_counts(database)[name] >= count for name, count in before.items())
        login = {"Authorization": said["authorization"]}
        api = TestClient(create_app(context), "http://testserver/api/v1", headers=login)
        for path, answer in said["api"].items():
            assert_holds(api.get(path).json(), answer, path)
        assert "Final version 1" in api.get("/versions/1/downloads/report.html").text
        assert "Redds" in api.get("http://testserver/analyses/1").text.title()
        assert b"ftyp" in api.get("/clips/1/files/clip.mp4").content[:12]
        model = read_model(api.get("/models/1/file").content, "the kept model")
        assert model.classifier.name == said["api"]["/models/1"]["name"]


@each_version
def test_its_station_delivers_what_was_waiting(stored):
    before = row_counts(database := stored / "server" / "weirwatch.db")
    with Server(stored / "server") as server:
        agent = AgentProcess(stored / "weir")
        config = tomllib.loads(agent.config.read_text())
        config["server"] |= {"url": server.url, "broker": f"mqtt://127.0.0.1:{server.mqtt_port}"}
        write_config(agent.config, **config)
        (stored / "weir" / "recorder").mkdir()
        (stored / "weir" / "exports" / "later.csv").unlink()  # so its rows come from the outbox
        with agent:
            unsent = "SELECT 1 FROM clips WHERE NOT uploaded"
            wait_for(lambda: not agent.backlog() and not agent.query(unsent), "the outbox to empty")
    assert row_counts(database)["passages"] == before["passages"] + 6

import json
from contextlib import closing

import pytest
from typer.testing import CliRunner

from weirwatch.cli import app as root
from weirwatch_edge.simulate.vaki import open_wire
from weirwatch_edge.station import Station


@pytest.fixture
def station(tmp_path):
    station = Station(tmp_path / "station")
    with closing(station.outbox):
        yield station


@pytest.fixture
def wire():
    with closing(open_wire()) as wire:
        yield wire


@pytest.fixture
def command():
    """Runs a command in this process, and returns its JSON. A refusal is raised."""

    def run(*arguments):
        done = CliRunner().invoke(root, [*map(str, arguments), "--json"], catch_exceptions=False)
        return json.loads(done.stdout)

    return run

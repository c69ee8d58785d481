"""A field season's ordinary accidents, with a real agent, broker and server. Fish are simulated."""

import io
import os
import shutil
import sqlite3
import subprocess
import tarfile
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from sqlalchemy import delete, select

from tests.conftest import CHECKOUT
from tests.edge.test_agent import started
from tests.edge.vaki_rows import HEADER, START, daily_rows, logie
from tests.faults.faults import no_writes
from tests.journey.rig import ZONE, AgentProcess, open_rig, write_config
from tests.programs import require_program, wait_for
from tests.server.services import Server
from tests.server.world import World
from weirwatch_edge.clock import StationClock
from weirwatch_edge.simulate.vaki import SocketWire
from weirwatch_server.accounts.hashing import hash_broker_password
from weirwatch_server.store.models import Notice, Outage, Passage, Reading, Season, Seen, Station

pytestmark = pytest.mark.slow
EXPORTS = {"kind": "vaki_folder", "device": "vaki", "folder": "exports", "poll_s": 0.05}
EXPORTS["settle_s"] = 0


@pytest.fixture
def rig(tmp_path):
    with open_rig(tmp_path) as rig:
        with rig.context.session() as db:
            season = db.get_one(Season, World.season_id)
            season.start, season.end = START.date(), START.date() + timedelta(9)
        yield rig


@pytest.fixture(scope="module")
def first_release(tmp_path_factory):
    """The environment in which a process runs the code of 0.1.0."""
    packages, folder = ("shared", "edge", "server"), tmp_path_factory.mktemp("release")
    command = [require_program("git"), "archive", "1136848", *packages, "hardware_specs"]
    done = subprocess.run(command, cwd=CHECKOUT, capture_output=True, check=False)
    if done.returncode:
        pytest.skip("this copy of the project has no history")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return os.environ | {"PYTHONPATH": os.pathsep.join(str(folder / name) for name in packages)}


def configure(folder, broker, source=EXPORTS):
    (folder / "exports").mkdir(parents=True, exist_ok=True)
    link = {"broker": broker, "password": World.station_password, "health_s": 0.5}
    values = {"station": World.station, "zone": ZONE, "server": link, "sources": [source]}
    return write_config(folder / "weirwatch.toml", **values, disk={"keep_free_mb": 0})


def grow(agent, days):
    agent.deliver(
        agent.config.with_name("exports") / "season.csv", HEADER + daily_rows(range(days))
    )


def restored_on_day_seven(rig, agent, weirwatch):
    """Backs up on day 5. Returns what `restore` printed."""
    data, backups = rig.server.data, rig.folder / "backups"
    grow(agent, 5)
    assert weirwatch("backup", backups, "--data", data).returncode == 0
    grow(agent, 7)
    rig.server.stop()
    rig.context.database.close()
    shutil.rmtree(data)
    said = weirwatch("restore", backups, "--data", data).stdout
    rig.server.start()
    grow(agent, 10)
    return said


def problems(rig):
    status = rig.api.get(f"/stations/{World.station_id}/status").raise_for_status().json()
    return {problem["kind"] for problem in status["troubles"]}


def test_after_a_restore_the_station_sends_the_lost_days_again(rig, weirwatch):
    configure(rig.folder / "weir", rig.broker_url)
    with AgentProcess(rig.folder / "weir") as agent:
        said = restored_on_day_seven(rig, agent, weirwatch)
        wait_for(lambda: rig.rows(select(Station.restored_at).filter_by(id=1)) == [(None,)])
    assert "is lost" in said and "sent it again" in said
    assert (rig.count(Passage), rig.count(Reading), rig.count(Outage)) == (1000, 1000, 0)
    assert rig.estimate()["estimate"] == pytest.approx(1000, abs=1)
    assert rig.count(Notice, Notice.device == "server") == 0


def test_an_old_station_works_and_its_lost_days_are_an_outage(rig, weirwatch, first_release):
    configure(rig.folder / "weir", rig.broker_url)
    agent = AgentProcess(rig.folder / "weir")
    agent.options["env"] = first_release
    with agent:
        restored_on_day_seven(rig, agent, weirwatch)
    assert not (agent.data / "receipted.sqlite").exists()
    [(start, end)] = rig.rows(select(Outage.start, Outage.end))
    assert (rig.count(Passage), end - start) == (800, timedelta(days=2))
    assert rig.estimate()["estimate"] == pytest.approx(1000, rel=0.03)


def test_a_new_station_works_with_an_old_server(tmp_path, first_release):
    shutil.unpack_archive(CHECKOUT / "tests/released/0.1.0/simulated.zip", tmp_path)
    data = tmp_path / "server"
    with closing(sqlite3.connect(data / "weirwatch.db")) as db, db:
        login = World.station, hash_broker_password(World.station_password)
        db.execute("UPDATE stations SET name = ?, password_hash = ? WHERE id = 1", login)
        [(before,)] = db.execute("SELECT count(*) FROM passages")
    server = Server(data)
    server.options["env"] = first_release
    configure(tmp_path / "station", f"mqtt://127.0.0.1:{server.mqtt_port}")
    with server, AgentProcess(tmp_path / "station") as agent:
        assert "disk" not in httpx.get(f"{server.url}/health").json()
        grow(agent, 2)
        grow(agent, 3)
    assert "WARNING" not in agent.log.read_text().upper()
    with closing(sqlite3.connect(data / "weirwatch.db")) as db:
        assert db.execute("SELECT count(*) FROM passages").fetchone() == (before + 300,)


def test_fish_that_vanish_from_the_database_come_back_and_others_are_an_outage(rig):
    config = configure(rig.folder / "weir", rig.broker_url)
    (config.with_name("exports") / "a.csv").write_bytes(HEADER + daily_rows(range(10)))
    with started(config) as agent:
        wait_for(lambda: rig.count(Passage) == 1000 and not agent.station.outbox.backlog())
    noon = datetime(2025, 10, 3, 12, tzinfo=UTC)
    with rig.context.session() as db:
        for day in (noon, noon + timedelta(4)):
            fish = select(Passage.id).where(Passage.time.between(day, day + timedelta(hours=6)))
            for table in ("review_tasks", "judgements"):
                db.execute(
                    delete(t := Passage.metadata.tables[table]).where(t.c.passage_id.in_(fish))
                )
            labels = select(Reading.id).where(Reading.passage_id.in_(fish))
            db.execute(delete(Seen).where(Seen.reading_id.in_(labels)))
            db.execute(delete(Reading).where(Reading.id.in_(labels)))
            db.execute(delete(Passage).where(Passage.id.in_(fish)))
    # The card has spoilt its own copy of the second of those days.
    with closing(sqlite3.connect(config.with_name("data") / "receipted.sqlite")) as db, db:
        db.execute("UPDATE events SET checksum = '' WHERE body LIKE '%\"time\":\"2025-10-07T%'")
    first_day = Passage.time.between(noon, noon + timedelta(hours=6))
    with started(config):
        outage = select(Outage.start, Outage.end)
        lacking = [(noon + timedelta(3.5), noon + timedelta(4.5))]
        wait_for(lambda: rig.count(Passage, first_day) and rig.rows(outage) == lacking)
        assert "days_differ" in problems(rig)
    assert 960 < rig.count(Passage) < 1000
    assert rig.estimate()["estimate"] == pytest.approx(1000, rel=0.03)


class Card:
    """A station's folder, with a Logie counter of its own on a serial line."""

    def __init__(self, rig, name, copy_of=None):
        self.rig, self.folder, self.wire = rig, rig.folder / name, SocketWire()
        rig.stack.enter_context(closing(self.wire))
        if copy_of:
            shutil.copytree(copy_of.folder, self.folder)
        source = {"kind": "vaki_serial", "device": "logie", "profile": "logie"}
        self.config = configure(self.folder, rig.broker_url, source | {"port": self.wire.port})

    @contextmanager
    def running(self):
        with started(self.config) as agent:
            self.wire.send(b"\r\n")  # waits for the agent to open the port
            yield agent
        self.wire.hang_up()

    def count(self, numbers):
        stored = self.rig.count(Passage)
        for n in numbers:
            self.wire.send(logie(n))
        wait_for(lambda: self.rig.count(Passage) == stored + len(numbers), "the fish")


def told(rig):
    return " ".join(text for (text,) in rig.rows(select(Notice.text).filter_by(device="server")))


@pytest.mark.parametrize("copied_while_running", [False, True])
def test_a_card_that_is_swapped_for_its_copy_loses_no_fish(rig, copied_while_running):
    card = Card(rig, "card")
    with card.running():
        card.count(range(5))
    with card.running() as agent:
        wait_for(lambda: agent._uplink.answering)
        assert told(rig) == ""
        if copied_while_running:
            with agent.station.outbox.transaction():
                spare = Card(rig, "spare", card)
            card.count(range(5, 25))
    if not copied_while_running:
        spare = Card(rig, "spare", card)
        with card.running():
            card.count(range(5, 25))
    with spare.running():
        spare.count(range(25, 45))
        assert "a copy, or an older card" in told(rig) and "copied" in problems(rig)
    with spare.running() as agent:
        wait_for(lambda: agent._uplink.answering and agent._uplink._check.question() is None)
    assert (rig.count(Passage), rig.count(Outage)) == (45, 0)


def test_two_computers_on_one_name_raise_an_alert_and_lose_no_fish(rig, monkeypatch):
    monkeypatch.setattr("weirwatch_edge.agent.LAST_RETRY_S", 1)  # each cuts the other off
    card = Card(rig, "card")
    with card.running():
        card.count(range(5))
    spare = Card(rig, "spare", card)
    with card.running(), spare.running():
        for first in (5, 15):
            card.count(range(first, first + 10))
            spare.count(range(first + 20, first + 30))
        assert "two_computers" in problems(rig)
    assert rig.count(Passage) == 45


def test_a_clock_a_year_ahead_is_corrected_across_a_restart(rig):
    wire = rig.stack.enter_context(closing(SocketWire()))
    profile = 'version = 1\nname = "bare"\nverified = "No."\nup = ["up"]\ndown = ["down"]\n'
    source = {"kind": "vaki_serial", "device": "vaki", "port": wire.port, "profile": "bare.toml"}
    config = configure(rig.folder / "weir", "mqtt://127.0.0.1:1", source)
    config.with_name("bare.toml").write_text(profile + "record = '(?P<direction>up)'")

    def ahead():
        return StationClock(system=lambda: datetime.now(UTC).timestamp() + 365 * 86_400)

    with started(config, ahead()) as agent:
        wire.send(b"up\r\n" * 3)
        wait_for(lambda: agent.station.outbox.backlog() >= 3)
    with started(configure(rig.folder / "weir", rig.broker_url, source), ahead()):
        wait_for(lambda: rig.count(Passage) == 3)
    for time, flags in rig.rows(select(Passage.time, Passage.flags)):
        assert abs(time - datetime.now(UTC)) < timedelta(minutes=5) and flags == []


def test_a_server_that_cannot_write_says_so(rig):
    def health():
        return httpx.get(f"{rig.server.url}/health")

    with no_writes(rig.server):
        wait_for(lambda: health().status_code == 503, seconds=10)
        assert health().json()["disk"] is False
    wait_for(lambda: health().status_code == 200, seconds=10)

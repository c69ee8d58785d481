"""Real Mosquitto, with TLS, on the files that `admin mosquitto` writes."""

import os
import shutil
import ssl
from dataclasses import dataclass
from pathlib import Path

import httpx
import pytest
from sqlalchemy import select

from tests.certificates import self_signed
from tests.operations.scene import DEPLOY
from tests.programs import free_port, require_program, wait_for
from tests.server.events import batch, passage
from tests.server.mqtt import BareStation
from tests.server.services import Server, Service, listening, stay_root
from weirwatch import wire
from weirwatch.errors import InputError
from weirwatch_server.accounts import stations
from weirwatch_server.core.context import Context, open_context
from weirwatch_server.core.fields import NewStation
from weirwatch_server.operations.broker import Listener, set_up_mosquitto
from weirwatch_server.settings import load_settings, save_setting
from weirwatch_server.store.models import Passage, Site, Station


class ReloadingMosquitto(Service):
    """By the script that Compose runs."""

    def __init__(self, folder, port):
        path = f"{Path(require_program('mosquitto')).parent}{os.pathsep}{os.environ['PATH']}"
        super().__init__(folder.parent / "mosquitto.log", env={"PATH": path})
        self.folder, self.port = folder, port
        stay_root(folder / "mosquitto.conf")

    def command(self):
        return ["sh", DEPLOY / "compose/mosquitto.sh", self.folder]

    def ready(self):
        return listening(self.port)


@dataclass
class Agency:
    context: Context
    server: Server
    port: int
    certificate: Path

    def station(self, *login, **how):
        return BareStation(self.port, *login, ca=self.certificate, **how)

    def keys(self, station_id):
        with self.context.session() as db:
            return db.scalars(select(Passage.key).filter_by(station_id=station_id)).all()


@pytest.fixture(scope="module")
def agency(_world_folder, tmp_path_factory, weirwatch_json):
    home, port = tmp_path_factory.mktemp("an agency"), free_port()
    data, folder = shutil.copytree(_world_folder, home / "data"), home / "broker"
    certificate, key = self_signed(home)
    save_setting(data, "broker", f"mqtt://weirwatch.server:secret@127.0.0.1:{free_port()}")
    where = ["--host", "127.0.0.1", "--port", port, "--data", data]
    made = weirwatch_json(
        "admin", "mosquitto", folder, "--certificate", certificate, "--key", key, *where
    )
    assert made["stations"] == ["other-weir", "weir"]
    with ReloadingMosquitto(folder, port), Server(data) as server, open_context(data) as context:
        yield Agency(context, server, port, certificate)


@pytest.mark.slow
def test_a_station_speaks_only_as_itself(agency):
    with agency.station() as ours:
        for channel in ("events", "receipts"):
            # Some versions of Mosquitto hang up on a forgery, and others drop it.
            with agency.station("other-weir") as other:
                sent = other.client.publish(wire.topic("weir", channel), batch(passage(1)), 1)
                wait_for(lambda: other.closed.is_set() or sent.is_published())  # noqa: B023
        ours.deliver(passage(2), id="ours")
        assert len(ours.heard) == 1
    assert "p2" in agency.keys(1)
    assert "p1" not in agency.keys(1) + agency.keys(2)


@pytest.mark.slow
def test_a_station_neither_hears_nor_diverts_what_another_sends(agency):
    with agency.station() as ours, agency.station("other-weir") as other:
        other.subscribe("#")
        other.subscribe("$share/weirwatch/weirwatch/v1/+/events")
        for n in (3, 4, 5):
            ours.deliver(passage(n), id=f"ours{n}")
        other.deliver(id="last")
        assert (len(ours.heard), len(other.heard)) == (3, 1)


@pytest.mark.parametrize("login", [("weir", "wrong"), ("nobody", "secret"), ("", "")])
def test_a_stranger_is_refused(agency, login):
    with agency.station(*login) as stranger:
        assert not stranger.admitted


def test_the_stations_port_speaks_only_tls_with_our_certificate(agency, tmp_path):
    with BareStation(agency.port) as plain:
        assert not plain.admitted
    with pytest.raises(ssl.SSLCertVerificationError):
        BareStation(agency.port, ca=self_signed(tmp_path)[0])


@pytest.mark.slow
def test_a_station_enrols_and_is_retired_with_no_restart(agency):
    with agency.context.session() as db:
        new = stations.create_station(db, "test", db.get(Site, 1), NewStation(name="late"))
        code = stations.new_enrol_code(db, "test", new)
    given = httpx.post(f"{agency.server.url}/api/v1/enrol", json={"code": code}).json()
    assert given["broker"] == f"mqtts://127.0.0.1:{agency.port}"

    def admitted():
        with agency.station("late", given["password"]) as trying:
            return trying.admitted

    wait_for(admitted, "the broker to hear of the station")
    with agency.station("late", given["password"]) as late:
        late.deliver(passage(1))
        with agency.context.session() as db:
            stations.retire_station(db, "test", db.get(Station, new.id))
        wait_for(late.closed.is_set, "the broker to cut it off")
    assert not admitted()
    assert agency.keys(new.id) == ["p1"]


def test_a_message_far_over_the_limit_ends_only_its_own_connection(agency):
    with agency.station() as loud, agency.station("other-weir") as other:
        loud.client.publish(wire.topic("weir", "events"), bytes(3 * wire.MAX_MESSAGE_BYTES), 1)
        wait_for(loud.closed.is_set, "the broker to hang up")
        assert other.deliver().set_aside == {}


def test_a_server_with_no_broker_is_given_one_login(context, tmp_path):
    data, listener = context.settings.data, Listener("", 8883, *self_signed(tmp_path))
    set_up_mosquitto(context, tmp_path / "broker", listener)
    first = load_settings(data)
    set_up_mosquitto(context, tmp_path / "broker", listener)
    assert load_settings(data) == first
    assert first.broker.startswith("mqtt://weirwatch.server:")
    assert first.mosquitto_folder == tmp_path / "broker"
    assert (data / "server.toml").stat().st_mode & 0o077 == 0


@pytest.mark.slow
def test_a_key_of_another_certificate_is_refused_before_anything_is_written(context, tmp_path):
    listener = Listener("", 8883, self_signed(tmp_path)[0], self_signed(tmp_path, "other")[1])
    with pytest.raises(InputError, match="not a PEM certificate and its key"):
        set_up_mosquitto(context, tmp_path / "broker", listener)
    assert not (tmp_path / "broker").exists()

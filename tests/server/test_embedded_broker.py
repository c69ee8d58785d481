import socket

import pytest
from sqlalchemy import select

from tests.programs import wait_for
from tests.server.events import batch, passage
from tests.server.mqtt import BareStation
from weirwatch import wire
from weirwatch_server.accounts import stations
from weirwatch_server.core.fields import NewStation
from weirwatch_server.ingest import embedded
from weirwatch_server.ingest.worker import Worker
from weirwatch_server.runtime.server import listen
from weirwatch_server.store.models import Passage, SetAside, Site, Station

ONLINE = wire.Status(online=True).model_dump_json()


@pytest.fixture
def port(context, monkeypatch):
    monkeypatch.setattr(embedded, "RECHECK_S", 0.1)
    listener = listen("127.0.0.1", 0, "")
    with listener, embedded.embedded_ingest(context, Worker(context), listener):
        yield listener.getsockname()[1]


def stored(db):
    return sorted(db.execute(select(Station.name, Passage.key).join(Station)).all())


def online(db, world):
    return db.scalar(select(Station.online).filter_by(id=world.station_id))


def test_the_receipt_follows_the_commit(port, db):
    with BareStation(port) as weir:
        assert weir.deliver(id="empty").set_aside == {}
        weir.deliver(passage(1))
        assert stored(db) == [("weir", "p1")]


@pytest.mark.slow
@pytest.mark.parametrize("name, password", [("weir", "wrong"), ("nobody", "x"), ("", "")])
def test_a_stranger_is_refused_and_cannot_push_a_station_off(port, name, password):
    with BareStation(port) as weir, BareStation(port, name, password, client_id="weir") as stranger:
        assert not stranger.admitted
        assert weir.deliver(passage(1))


@pytest.mark.slow
def test_a_station_can_speak_and_listen_only_as_itself(port, db, world):
    forged = (wire.topic("weir", "events"), batch(passage(7)))
    with BareStation(port) as weir:
        weir.publish(wire.topic("weir", "status"), ONLINE, retain=True)
        other = BareStation(port, world.other_station, client_id="weir", will=forged)
        assert not other.subscribe(wire.topic("weir", "receipts"))
        assert not other.subscribe("#")
        other.publish(*forged)
        other.publish(wire.topic("weir", "receipts"), b"forged")
        other.deliver(passage(2), id="own")
        weir.deliver(passage(1))
        assert [message.topic for message in other.heard] == [wire.topic(other.name, "receipts")]
        other.vanish()
        weir.deliver(id="after")
        assert len(weir.heard) == 2
    assert stored(db) == [(world.other_station, "p2"), ("weir", "p1")]


def test_a_station_added_while_running_connects_and_a_retired_one_is_cut_off(port, db, world):
    added = stations.create_station(db, "test", db.get(Site, world.site_id), NewStation(name="new"))
    password = stations.new_station_password(db, "test", added)
    db.commit()
    with BareStation(port, "new", password) as station:
        station.deliver(passage(1))
        stations.retire_station(db, "test", added)
        db.commit()
        wait_for(station.closed.is_set, "the connection to close")
    with BareStation(port, "new", password) as station:
        assert not station.admitted


@pytest.mark.slow
def test_a_station_that_vanishes_is_shown_offline(port, db, world):
    weir = BareStation(port)
    weir.publish(wire.topic("weir", "status"), ONLINE)
    wait_for(lambda: online(db, world), "online")
    weir.vanish()
    wait_for(lambda: not online(db, world), "offline")


@pytest.mark.slow
def test_a_link_that_falls_silent_is_closed(port, db, world):
    weir = BareStation(port, keepalive=1)
    weir.publish(wire.topic("weir", "status"), ONLINE)
    wait_for(lambda: online(db, world), "online")
    weir.client.loop_stop()
    wait_for(lambda: not online(db, world), "offline")


@pytest.mark.slow
def test_oversized_messages_and_noise_stop_nothing(port, db):
    for noise in (b"GET / HTTP/1.1\r\n\r\n", b"\x10\xff\xff\xff\x7f\xff\xff", b"\x10\x02\x00\x00"):
        with socket.create_connection(("127.0.0.1", port)) as link:
            link.sendall(noise)
    with BareStation(port) as weir:
        weir.publish(wire.topic("weir", "events"), b"x" * 2_000_000)
        weir.deliver(passage(1))
        assert db.scalars(select(SetAside.size)).all() == [2_000_000]
        weir.client.publish(wire.topic("weir", "events"), b"x" * (embedded.MAX_PACKET_BYTES + 1))
        wait_for(weir.closed.is_set, "the connection to close")
    with BareStation(port) as weir:
        assert weir.deliver(passage(2))

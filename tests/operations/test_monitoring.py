import threading

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import text

from tests.programs import wait_for
from tests.server.events import START, batch, clip, coverage, passage
from tests.stations.scene import heartbeat, source
from weirwatch import wire
from weirwatch_server.ingest import worker as working
from weirwatch_server.ingest.messages import Incoming, handle
from weirwatch_server.ingest.worker import Worker
from weirwatch_server.runtime import server


@pytest.fixture
def worker(app, context):
    app.state.worker = worker = Worker(context)
    worker.connected = True
    yield worker
    app.state.worker = None


def samples(answer):
    return {
        (sample.name, sample.labels.get("station")): sample.value
        for family in text_string_to_metric_families(answer.text)
        for sample in family.samples
    }


def test_health_names_the_part_that_fails(client, worker, db):
    def failing():
        answer = client().get("/health")
        return answer.status_code, {part for part, well in answer.json().items() if not well}

    assert failing() == (200, set())
    worker.connected = False
    assert failing() == (503, {"ok", "broker"})
    db.execute(text("ALTER TABLE stations RENAME TO lost"))
    db.commit()
    assert failing() == (503, {"ok", "broker", "database"})


def test_the_watchdog_is_left_to_bite_while_ingest_hangs(client, context, worker, monkeypatch):
    pats, free = [], threading.Event()
    monkeypatch.setattr(server, "notify_systemd", pats.append)
    monkeypatch.setattr(working, "STUCK_S", 0.01)
    with worker.running(lambda *_: free.wait()):
        worker.submit(Incoming(wire.topic("weir", "events"), batch(passage(1))))
        wait_for(lambda: worker.stuck)
        server._pat_watchdog(context, worker)
        assert (pats, client().get("/health").json()["ingest"]) == ([], False)
        free.set()
        wait_for(lambda: not worker.stuck)
    server._pat_watchdog(context, worker)
    assert pats == ["WATCHDOG=1"]


def test_prometheus_reads_the_stations_of_its_own_rivers(client, context, worker):
    heartbeat(context, at=START, backlog=7, fast_s=90)
    heartbeat(context, station="other-weir")
    assert client().get("/metrics", follow_redirects=False).status_code != 200
    found = samples(client("technician").get("/metrics"))
    assert found["weirwatch_station_backlog_events", "weir"] == 7
    assert found["weirwatch_station_clock_offset_seconds", "weir"] == 90
    assert found["weirwatch_station_last_contact_timestamp_seconds", "weir"] == START.timestamp()
    assert found["weirwatch_broker_connected", None] == 1
    assert {station for _, station in found} == {None, "weir"}


_DISK = {"disk_free_bytes": 1, "disk_total_bytes": 2}
_MESSAGES = {
    "events": batch(passage(1, clip_id="c1"), clip(1), coverage(0, 5)),
    "health": wire.Health(time=START, software="1", backlog=0, sources=[source()], **_DISK)
    .model_dump_json()
    .encode(),
    "status": wire.Status(online=True).model_dump_json().encode(),
}
_NOISE = st.binary(max_size=4) | st.sampled_from([b"9" * 5000, b"[" * 5000, b"\\ud800", b"NaN"])


@pytest.mark.slow
@settings(max_examples=200, suppress_health_check=list(HealthCheck))
@given(channel=st.sampled_from(sorted(_MESSAGES)), noise=_NOISE, data=st.data())
def test_a_message_with_damaged_bytes_never_stops_the_next(context, channel, noise, data):
    whole = _MESSAGES[channel]
    at = data.draw(st.integers(0, len(whole)))
    damaged = whole[:at] + noise + whole[at + data.draw(st.integers(0, 3)) :]
    good = Incoming(wire.topic("weir", "events"), batch(passage(2), id="good"))
    with context.session() as db:
        receipts = handle(db, [Incoming(wire.topic("weir", channel), damaged), good])
        db.flush()
        assert (receipts[-1].batch_id, receipts[-1].set_aside) == ("good", {})
        db.rollback()

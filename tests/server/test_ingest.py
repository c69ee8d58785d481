import json
import threading

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sqlalchemy import func, select

from tests.server.events import START, batch, clip, coverage, judgement, minute, passage, reading
from weirwatch import wire
from weirwatch_server.ingest import messages
from weirwatch_server.ingest.messages import Incoming, handle, retry_set_aside
from weirwatch_server.store.models import (
    Coverage,
    Device,
    Outage,
    Passage,
    Reading,
    Seen,
    SetAside,
    Station,
    Trigger,
    User,
)
from weirwatch_server.store.readings import add_reading, withdraw_reading
from weirwatch_server.store.revision import site_revision

pytestmark = pytest.mark.slow

shared_database = settings(suppress_health_check=list(HealthCheck), max_examples=40)


@pytest.fixture(params=["sqlite", "postgres"])
def context(request, context):
    return context if request.param == "sqlite" else request.getfixturevalue("postgres_context")


def count(db, model):
    return db.scalar(select(func.count()).select_from(model))


def send(context, payload, topic="weirwatch/v1/weir/events"):
    with context.session() as db:
        return handle(db, [Incoming(topic, payload)])


def one_fish():
    return [
        passage(1, clip_id="c1"),
        clip(1),
        judgement(1, "coho"),
        judgement(1, "chinook", id="j-later", time=minute(9)),
        reading(1, "coho"),
        reading(1, "steelhead", id="r-later", time=minute(9)),
        wire.Trigger(id="t1", device="vaki", time=START, number=7, clip_id="c1"),
    ]


@shared_database
@given(order=st.permutations(one_fish() * 2), size=st.integers(1, 14))
def test_any_order_and_any_repeat_gives_the_same_rows(context, world, order, size):
    with context.session() as db:
        station = db.get(Station, world.station_id)
        for first in range(0, len(order), size):
            messages.store_events(db, station, order[first : first + size])
        fish = db.scalars(select(Passage)).one()
        assert fish.clip.key == "c1"
        assert db.scalars(select(Trigger)).one().clip_id == fish.clip_id
        assert fish.judgement.species == "chinook"
        states = {(r.state, seen.species) for r in fish.readings for seen in r.seen}
        assert states == {("superseded", "coho"), ("current", "steelhead")}
        assert count(db, Seen) == 2
        db.rollback()


@shared_database
@given(spans=st.lists(st.tuples(st.integers(0, 40), st.integers(1, 8)), min_size=1, max_size=12))
def test_coverage_is_the_union_of_its_spans(context, world, spans):
    with context.session() as db:
        station = db.get(Station, world.station_id)
        for first in range(0, len(spans), 3):
            events = [coverage(start, start + n) for start, n in spans[first : first + 3]]
            messages.store_events(db, station, events)
        stored = db.scalars(select(Coverage).order_by(Coverage.start)).all()
        covered = [n for row in stored for n in range(50) if row.start <= minute(n) < row.end]
        assert covered == sorted({n for start, size in spans for n in range(start, start + size)})
        assert all(stored[n].end < stored[n + 1].start for n in range(len(stored) - 1))
        db.rollback()


def test_two_stations_may_use_the_same_ids(db, ingest, world):
    ingest(passage(1))
    ingest(passage(1), reading(1), station_id=world.other_station_id)
    own, other = db.scalars(select(Passage).order_by(Passage.site_id))
    assert (len(own.readings), len(other.readings)) == (0, 1)


def test_workers_that_race_store_each_event_once_and_link_it(db, ingest):
    halves = [[passage(n) for n in range(200)], [reading(n) for n in range(200)]]
    threads = [threading.Thread(target=ingest, args=half) for half in halves * 2]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert count(db, Passage) == count(db, Reading) == 200
    assert db.scalar(select(func.count(Reading.passage_id))) == 200


def test_the_revision_moves_with_inputs_only(db, ingest, world):
    seen = [site_revision(db, world.site_id)]

    def moved():
        db.commit()
        seen.append(site_revision(db, world.site_id))
        return seen[-1] > seen[-2]

    ingest(passage(1), coverage(0, 9))
    assert moved()
    ingest(passage(1), coverage(2, 5), wire.Notice(id="n", device="vaki", time=START, text="hi"))
    ingest(passage(2), station_id=world.other_station_id)
    assert not moved()
    db.add(outage := Outage(site_id=world.site_id, start=minute(0), end=minute(1)))
    assert moved()
    outage.withdrawn_at = START
    assert moved()
    db.scalars(select(Device).filter_by(site_id=world.site_id)).one().ladder = "north"
    assert moved()


def test_withdrawing_a_reading_brings_back_the_one_before(db, ingest, world):
    ingest(passage(1))
    passage_id = db.scalars(select(Passage.id)).one()
    first, second, other = (
        add_reading(
            db, Reading(site_id=world.site_id, source="desk", passage_id=passage_id, reader=name)
        )
        for name in ("ann", "ann", "bo")
    )
    assert [r.state for r in (first, second, other)] == ["superseded", "current", "current"]
    withdraw_reading(db, second, db.get(User, 1))
    assert [r.state for r in (first, second, other)] == ["current", "withdrawn", "current"]


def test_an_invalid_event_is_kept_aside_and_the_rest_are_stored(context, db):
    bad = passage(2).model_dump(mode="json") | {"direction": "sideways"}
    payload = batch(passage(1), bad, passage(3))
    for _ in range(2):
        (receipt,) = send(context, payload)
        assert list(receipt.set_aside) == [1] and "direction" in receipt.set_aside[1]
    assert count(db, Passage) == 2
    assert json.loads(db.scalars(select(SetAside)).one().payload) == bad


def test_an_event_kept_aside_can_be_tried_again(context, db, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("weirwatch_server.ingest.devices.MAX_DEVICES", 1)
        (receipt,) = send(context, batch(passage(1), passage(2, device="zed"), passage(3)))
    assert list(receipt.set_aside) == [1]
    assert retry_set_aside(db, db.scalars(select(SetAside)).one()) is None
    assert (count(db, Passage), count(db, SetAside)) == (3, 0)


def test_a_message_that_cannot_be_read_is_kept_aside_with_no_receipt(context, db):
    cases = {
        "not JSON": b"\xff{",
        "nested too deeply": b"[" * 100_000,
        "over the limit": batch(passage(1)) + b" " * wire.MAX_MESSAGE_BYTES,
        "version": batch(passage(1)).replace(b'"version":1', b'"version":2'),
    }
    for payload in cases.values():
        assert send(context, payload) == []
    assert send(context, batch(passage(1)), "weirwatch/v1/nobody/events") == []
    kept = db.scalars(select(SetAside).order_by(SetAside.id)).all()
    for row, reason in zip(kept, [*cases, "no active station"], strict=True):
        assert reason in row.reason and len(row.payload) <= messages.KEPT_BYTES
    assert count(db, Passage) == 0


def test_a_flood_of_rubbish_keeps_a_bounded_sample_and_every_acknowledged_event(
    context, db, monkeypatch
):
    monkeypatch.setattr(messages, "KEPT_MESSAGES", 3)
    send(context, batch({"kind": "from the future"}))
    for n in range(6):
        send(context, b"rubbish %d" % n)
    kept = db.scalars(select(SetAside.payload).order_by(SetAside.id)).all()
    assert kept == [b'{"kind": "from the future"}', b"rubbish 3", b"rubbish 4", b"rubbish 5"]


def test_a_heartbeat_gives_the_clock_offset_and_the_kinds_of_devices(context, db, world):
    source = wire.SourceHealth(device="cam", kind="video", state="watching")
    health = wire.Health(
        time=minute(2),
        software="x",
        backlog=4,
        disk_free_bytes=1,
        disk_total_bytes=2,
        sources=[source],
    )
    handle(db, [Incoming("weirwatch/v1/weir/health", health.model_dump_json().encode(), START)])
    station = db.get(Station, world.station_id)
    assert (station.clock_offset_s, station.health["backlog"]) == (120, 4)
    assert [(device.name, device.kind) for device in station.devices] == [("cam", "video")]


hostile = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**70), 2**70)
    | st.floats()
    | st.text(st.characters(), max_size=8)
    | st.sampled_from(["\x00", "\ud800", "0001-01-01T00:00:00+23:00", "9999-12-31T23:59:59-23:00"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3)
    ),
    max_leaves=4,
)
notice = wire.Notice(id="n", device="vaki", time=START, text="hello")


@settings(shared_database, max_examples=150)
@given(event=st.sampled_from([*one_fish(), notice, coverage(0, 1)]), value=hostile, data=st.data())
def test_a_batch_with_any_value_in_any_field_gets_its_receipt(context, event, value, data):
    broken = event.model_dump(mode="json")
    broken[data.draw(st.sampled_from(sorted(broken)))] = value
    document = json.loads(batch(passage(99)))
    document["events"].append(broken)
    with context.session() as db:
        (receipt,) = handle(
            db, [Incoming("weirwatch/v1/weir/events", json.dumps(document).encode())]
        )
        assert db.scalar(select(Passage.id).filter_by(key="p99"))
        assert count(db, SetAside) == len(receipt.set_aside) <= 1
        receipt.model_dump_json()
        db.rollback()

import random
from datetime import timedelta
from zoneinfo import ZoneInfo

import pytest
from sqlalchemy import select

from tests.server.events import START, clip, passage
from weirwatch import wire
from weirwatch_edge.vaki.pc_log import LogReader
from weirwatch_server.ingest.camera_links import sure_clips
from weirwatch_server.store.models import Clip, Passage


def second(n):
    return START + timedelta(seconds=n)


def trigger(n, at, **fields):
    usual = {"id": f"t{n}", "device": "vaki", "number": n, "clip_id": f"c{n}"}
    return wire.Trigger(time=second(at), **usual | fields)


def links(db):
    return dict(db.execute(select(Passage.key, Clip.key).join(Clip)).all())


@pytest.mark.parametrize(
    ("minutes", "triggers", "expected"),
    [
        ([0, 0], {15: "a", 40: "b"}, ["a", "b"]),
        ([0, 1], {62: "a", 121: "b"}, ["a", "b"]),  # each logged just after its minute
        ([0, 0, 3], {15: "a", 200: "c"}, [None, None, "c"]),  # either row may be the one logged
        ([0], {15: "a", 40: "b"}, [None]),
        ([0], {15: "a", 17: "a"}, ["a"]),  # one clip shows both
        ([0, 0], {15: None, 40: "b"}, [None, "b"]),  # the camera missed the first
        ([0], {95: "a"}, [None]),
    ],
)
def test_a_row_is_linked_only_where_there_is_no_doubt(minutes, triggers, expected):
    rows = [second(60 * minute) for minute in minutes]
    assert sure_clips(rows, [(second(at), key) for at, key in triggers.items()]) == expected


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_rows_triggers_and_clips_may_come_in_any_order(ingest, db, seed):
    times, rng = [5, 30, 58, 100, 900, 905], random.Random(seed)
    rows = [passage(n, time=second(at // 60 * 60), depth_mm=90) for n, at in enumerate(times)]
    others = [event for n, at in enumerate(times) for event in (trigger(n, at + 3), clip(n))]
    rng.shuffle(others)
    while rows or others:
        # Rows of one minute have nothing but their order, which the station's outbox keeps.
        ingest(rng.choice([queue for queue in (rows, others) if queue]).pop(0))
    assert links(db) == {f"p{n}": f"c{n}" for n in range(len(times))}


def test_another_device_and_a_clip_of_its_own_are_left_alone(ingest, db):
    ingest(trigger(1, 20), clip(1), passage(0, device="camera"))
    ingest(trigger(2, 620), clip(2), clip(3), passage(10, clip_id="c3"))
    ingest(trigger(4, 1100), clip(4), passage(20, clip_id="c4"))
    assert links(db) == {"p10": "c3", "p20": "c4"}


@pytest.mark.slow
def test_every_filmed_fish_of_a_real_log_finds_its_clip(real_data, ingest, db):
    """The log has no export beside it, so each row is made from its fish's minute."""
    reader = LogReader("vaki", ZoneInfo("America/Toronto"))
    events = reader.feed((real_data / "vaki/riverwatcher_pc.log").read_bytes(), last=True)
    fish = sorted((e for e in events if isinstance(e, wire.Trigger)), key=lambda e: e.time)
    ingest(*fish, *(clip(0, id=key) for key in {e.clip_id for e in fish} - {None}))
    for n, logged in enumerate(fish):
        passed = logged.time - timedelta(seconds=3)
        ingest(passage(n, time=passed.replace(second=0, microsecond=0), depth_mm=90))
    assert links(db) == {f"p{n}": e.clip_id for n, e in enumerate(fish) if e.clip_id} != {}

"""An id is never used for two fish, and other content is never dropped in silence."""

from datetime import timedelta

import pytest
from sqlalchemy import select

from tests.server.events import coverage, judgement, minute, passage, reading
from weirwatch import wire
from weirwatch.digests import digest_of, fingerprint
from weirwatch_server.ingest.messages import Incoming, handle
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Coverage, Notice, Passage, SetAside

pytestmark = pytest.mark.slow


@pytest.fixture(params=["sqlite", "postgres"])
def context(request, context):
    return context if request.param == "sqlite" else request.getfixturevalue("postgres_context")


@pytest.fixture
def send(db):
    def send(*events, **more):
        listed = [event.model_dump(mode="json") for event in events]
        batch = wire.Batch(id="b", sent_at=now(), events=listed, **more)
        [receipt] = handle(db, [Incoming(wire.topic("weir", "events"), batch.as_json().encode())])
        return wire.Receipt.model_validate_json(receipt.as_json())

    return send


def notices(db):
    return " ".join(db.scalars(select(Notice.text)))


def test_another_fish_with_a_used_id_is_kept_once_and_is_in_the_digest(db, send):
    fish = [passage(1), passage(1, time=minute(21)), passage(1, time=minute(41))]
    send(*fish[:2])
    assert send(*fish).set_aside == {}
    assert sorted(db.scalars(select(Passage.time))) == [own.time for own in fish]
    assert "ids of earlier ones" in notices(db)
    digest, day = digest_of(fingerprint("passage", p.id, p.time) for p in fish), minute(1).date()
    asked = wire.DaysDigest(device="vaki", first=day, last=day, count=3, digest=digest)
    wrong = asked.model_copy(update={"watched_s": 60})
    answer = send(sender=wire.Sender(run="a", number=3), digests=[asked, wrong])
    assert [difference.position for difference in answer.differences] == [1]


def test_the_same_fish_in_another_zone_counts_once(db, send):
    send(passage(1, depth_mm=120))
    assert send(passage(1, depth_mm=120, time=minute(61))).uncounted == [0]
    assert list(db.scalars(select(Passage.time))) == [minute(1)]
    assert "other times" in notices(db)


def test_other_content_is_rejected_and_kept(db, send):
    first = passage(1), judgement(1), reading(1)
    send(*first)
    assert send(*first).set_aside == {} and notices(db) == ""
    receipt = send(passage(1, direction="down"), judgement(1, "coho"), reading(1, "coho"))
    assert receipt.set_aside.keys() == {0, 1, 2}
    assert len(db.scalars(select(SetAside)).all()) == 3 and "other content" in notices(db)


def test_time_that_is_still_to_come_is_not_watched(db, send):
    ahead = now() + timedelta(days=365)
    span = coverage(0, 1).model_copy(update={"end": ahead})
    assert send(passage(1, time=ahead), span).uncounted == [1]
    assert db.scalars(select(Passage.flags)).one() == ["clock_wrong"]
    assert not db.scalars(select(Coverage)).all()

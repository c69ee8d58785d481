"""A clip's life on the server: its upload, and its removal for age."""

from datetime import timedelta

import pytest
from sqlalchemy import select, update

from tests.operations.scene import add_filmed_fish, all_files
from tests.server.events import clip
from weirwatch_server.jobs.schedule import JOBS
from weirwatch_server.operations.retention import Pruned, prune_clips
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Clip, Passage
from weirwatch_server.store.models.review import ReaderTest, ReaderTestFile, ReviewTask

VIDEO = bytes(range(256)) * 4
PATH = "/api/v1/station/clips/c1/clip.mp4"


@pytest.fixture
def station(client, ingest):
    ingest(clip(1, {"clip.mp4": VIDEO}))
    return client.station()


def put(station, offset, piece):
    return station.put(PATH, params={"offset": offset}, content=piece)


def test_an_upload_resumes_and_a_piece_may_come_twice(station, client):
    put(station, 0, VIDEO[:400])
    put(station, 0, VIDEO[:400])
    assert station.get(PATH).json() == {"received": 400, "complete": False}
    assert put(station, 500, VIDEO[500:]).status_code == 409
    assert client("biologist").get("/api/v1/clips/1/files/clip.mp4").status_code == 404
    assert put(station, 400, VIDEO[400:]).json() == {"received": 1024, "complete": True}
    assert put(station, 0, b"something else").json()["complete"]
    assert client("biologist").get("/api/v1/clips/1/files/clip.mp4").content == VIDEO


@pytest.mark.parametrize(
    ("wrong", "cause"), [(VIDEO[::-1], "checksum"), (VIDEO * 2, "longer")], ids=["garbled", "long"]
)
def test_a_file_that_is_not_as_announced_starts_again(station, wrong, cause):
    assert cause in put(station, 0, wrong).text
    assert station.get(PATH).json() == {"received": 0, "complete": False}
    assert put(station, 0, VIDEO).json()["complete"]


def test_only_an_announced_file_of_its_own_is_taken_from_a_station(station, client, context):
    assert put(client.station("other-weir"), 0, VIDEO).status_code == 404
    assert put(client.station(password="wrong"), 0, VIDEO).status_code == 401
    assert station.put(PATH.replace("clip.mp4", "more.mp4"), content=VIDEO).status_code == 404
    context.settings = context.settings.model_copy(update={"keep_free_mb": 2**40})
    assert put(station, 0, VIDEO).status_code == 507
    assert all_files(context.settings.data) == {}


def age(context):
    """Clips 1 and 2 may go. 3 and 4 await readers, 5 is in a test, 6 is undrawn, 7 is new."""
    add_filmed_fish(context, *range(1, 8))
    with context.session() as db:
        db.execute(update(Clip).where(Clip.id != 7).values(arrived_at=now() - timedelta(days=31)))
        db.execute(update(Passage).where(Passage.id != 6).values(review_chance=0.1))
        for number, state in ((2, "done"), (3, "open"), (4, "waiting")):
            db.add(ReviewTask(site_id=1, clip_id=number, state=state, rank=0))
        db.add(ReaderTest(site_id=1, name="t", viewings=5, files=[ReaderTestFile(clip_id=5)]))
    return all_files(context.settings.data)


@pytest.mark.slow
@pytest.mark.parametrize("database", ["context", "postgres_context"])
def test_old_video_goes_unless_a_reader_needs_it(request, database):
    context = request.getfixturevalue(database)
    before = age(context)
    assert prune_clips(context, 30, dry_run=True) == Pruned(clips=2, bytes=14, spared=4)
    assert all_files(context.settings.data) == before
    assert prune_clips(context, 30) == Pruned(clips=2, bytes=14, spared=4)
    gone = before.keys() - all_files(context.settings.data).keys()
    assert {path.parts[-2:] for path in gone} == {("1", "clip.mp4"), ("2", "clip.mp4")}
    assert prune_clips(context, 30) == Pruned(spared=4)


def test_the_job_prunes_only_when_asked_and_the_video_is_not_sent_again(context, client, db):
    age(context)
    retention = next(job for job in JOBS if job.name == "clip retention")
    purged = select(Clip.id).where(Clip.purged_at.is_not(None)).order_by(Clip.id)
    retention.run(context)
    assert db.scalars(purged).all() == []
    context.settings = context.settings.model_copy(update={"keep_clips_days": 30})
    retention.run(context)
    assert db.scalars(purged).all() == [1, 2]
    assert client("biologist").get("/api/v1/clips/1/files/clip.mp4").status_code == 410
    assert client("biologist").get("/api/v1/clips/1/files/crop.jpg").status_code == 200
    assert client.station().get(PATH).json()["complete"]


def test_the_command(context, weirwatch_json):
    age(context)
    pruned = weirwatch_json("admin", "prune", "--days", 30, "--data", context.settings.data)
    assert pruned == {"dry_run": False, "clips": 2, "bytes": 14, "spared": 4}

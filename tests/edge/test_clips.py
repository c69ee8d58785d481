"""Clips on the station's disk, and their way to the real server application."""

import random
from datetime import UTC, datetime

import httpx
import pytest
from sqlalchemy import select

from tests.edge.harness import waiting_events
from tests.server.events import clip, passage
from weirwatch_edge.clock import StationClock
from weirwatch_edge.link.budget import Budget
from weirwatch_edge.link.uploads import ClipUploads
from weirwatch_edge.storage.clips import ClipStore
from weirwatch_server.store.models import Clip


def record(station, n, size=100_000, **fields):
    content = random.Random(n).randbytes(size)
    if folder := station.clips.new_folder(f"c{n}"):
        (folder / "clip.mp4").write_bytes(content)
        station.commit([clip(n, {"clip.mp4": content}, **fields)])
    return content


class Link:
    """The station's uploads, with each piece noted as it goes."""

    def __init__(self, station, http, ingest, context):
        self.station, self.http, self._ingest, self._context = station, http, ingest, context
        self.pieces, self.lose_answers = [], set()
        self.seconds = datetime(2026, 10, 1, 12, tzinfo=UTC).timestamp()
        station.clock = StationClock(system=lambda: self.seconds, steady=lambda: self.seconds)

    def receipt(self):
        self._ingest(*waiting_events(self.station))
        self.station.outbox.clear([row.number for row in self.station.outbox.waiting()])

    def get(self, address):
        return self.http.get(address)

    def put(self, address, params, content):
        self.pieces.append((address.split("/")[-2], len(content)))
        answer = self.http.put(address, params=params, content=content)
        if len(self.pieces) in self.lose_answers:
            raise httpx.ReadError("the link dropped")
        return answer

    def upload(self, daily_mb=200):
        """As a freshly started agent would, until there is no more to do."""
        uploads = ClipUploads(self.station, Budget(self.station, daily_mb))
        while uploads.send_piece(self):
            pass

    def sent(self):
        return sum(size for _, size in self.pieces)

    def arrived(self):
        with self._context.session() as db:
            whole = db.scalars(select(Clip).where(Clip.arrived_at.is_not(None)))
            return {c.key: self._context.clip_path(c, "clip.mp4").read_bytes() for c in whole}


@pytest.fixture
def link(station, client, ingest, context):
    return Link(station, client.station(), ingest, context)


def test_a_clip_waits_for_its_receipt_and_behind_a_backlog_of_events(station, link):
    content = record(station, 1)
    link.upload()
    link.receipt()
    station.commit([passage(n) for n in range(101)])
    link.upload()
    assert link.pieces == []
    link.receipt()
    link.upload()
    assert link.arrived() == {"c1": content}
    assert station.clips.backlog_bytes() == 0


@pytest.mark.slow
def test_a_dropped_link_resumes_without_sending_a_byte_twice(station, link):
    content = record(station, 1)
    link.receipt()
    link.lose_answers = {2}
    with pytest.raises(httpx.ReadError):
        link.upload()
    assert link.arrived() == {}
    link.upload()
    assert (link.arrived(), link.sent()) == ({"c1": content}, len(content))


def test_flagged_clips_go_first_then_those_that_readers_wait_for(station, link):
    for n, fields in enumerate([{"reason": "quiet"}, {}, {}, {"flagged": True}]):
        record(station, n, 1000, **fields)
    link.receipt()
    station.clips.want(["c2"])
    link.upload()
    assert [name for name, _ in link.pieces] == ["c3", "c2", "c1", "c0"]


@pytest.mark.slow
def test_the_days_budget_holds_across_restarts_and_keeps_room_for_a_flagged_clip(station, link):
    for n in range(12):
        record(station, n)
    link.receipt()
    link.upload(daily_mb=1)
    link.upload(daily_mb=1)
    assert link.sent() == 750_000

    record(station, 50, flagged=True)
    link.receipt()
    link.upload(daily_mb=1)
    assert ("c50" in link.arrived(), link.sent()) == (True, 850_000)

    link.seconds += 86_400
    link.upload(daily_mb=1)
    assert (len(link.arrived()), link.sent()) == (13, 1_300_000)


@pytest.mark.slow
def test_a_clip_damaged_on_the_disk_is_told_and_stops_no_other(station, link):
    record(station, 1)
    content = record(station, 2)
    link.receipt()
    (station.clips.folder / "c1" / "clip.mp4").write_bytes(bytes(100_000))
    link.upload()
    assert link.arrived() == {"c2": content}
    assert "c1 is damaged" in waiting_events(station, "notice")[0].text


def test_the_disk_never_fills_and_the_least_worth_goes_first(station):
    folder, disk = station.clips.folder, {"size": 10_000}

    def free():
        return disk["size"] - sum(path.stat().st_size for path in folder.rglob("*.mp4"))

    def kept():
        return {path.name for path in folder.iterdir()}

    station.clips = ClipStore(folder, station.outbox, keep_free=6_500, free_bytes=free)
    for n, fields in enumerate([{"flagged": True}, {}, {"reason": "quiet"}, {"flagged": True}]):
        record(station, n, 1000, **fields)
    station.clips.mark_uploaded("c3")
    gone = []
    for n in range(4, 30):
        before = kept()
        record(station, n, 1000)
        gone += before - kept()
        assert free() >= 5_500
    assert gone[:4] == ["c3", "c2", "c1", "c4"]
    assert "c0" in kept()

    disk["size"] = 6_000  # another program has taken the room
    record(station, 99, 1000)
    station.commit([passage(99)])
    assert (kept(), len(waiting_events(station, "passage"))) == (set(), 1)

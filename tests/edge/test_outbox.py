import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from tests.edge.harness import waiting_events
from tests.journey.rig import write_config
from tests.server.events import coverage, minute, passage
from weirwatch.errors import InputError
from weirwatch_edge.station import RESERVE_NAME, Station
from weirwatch_edge.storage.outbox import Outbox
from weirwatch_edge.storage.outbox_recovery import is_damage, is_damaged, salvage

PAGE = 4096


def test_events_and_their_position_are_stored_together_or_not_at_all(station):
    station.commit([passage(1)], "vaki", {"offset": 10})
    with pytest.raises(TypeError):
        station.commit([passage(2)], "vaki", {"offset": 20, "unstorable": object()})
    with closing(Outbox(station.outbox.path)) as reopened:
        assert (reopened.backlog(), reopened.recall("vaki", "offset")) == (1, 10)


def test_a_cleared_events_number_is_never_used_again(station):
    """Or a late receipt would clear an event that was never sent."""
    station.commit([passage(1)])
    (sent,) = station.outbox.waiting()
    station.outbox.clear([sent.number])
    station.commit([passage(2)])
    station.outbox.clear([sent.number])
    assert [event.id for event in waiting_events(station)] == ["p2"]


def test_an_outbox_of_a_later_version_is_refused_untouched(station):
    station.outbox.query("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="newer weirwatch"):
        Outbox(station.outbox.path)


def test_a_full_database_refuses_whole_and_gives_up_the_reserve(station):
    station.reserve_space()
    assert (station.folder / RESERVE_NAME).exists()
    ((pages,),) = station.outbox.query("PRAGMA page_count")
    station.outbox.query(f"PRAGMA max_page_count = {pages}")
    with pytest.raises(sqlite3.OperationalError, match="full"):
        station.commit([passage(n) for n in range(500)], "vaki", {"offset": 500})
    assert (station.outbox.backlog(), station.outbox.recall("vaki", "offset")) == (0, None)
    assert not (station.folder / RESERVE_NAME).exists()


def damaged_outbox(folder, where):
    station = Station(folder)
    station.commit([*map(passage, range(600)), coverage(0, 600)], "vaki", {"offset": 600})
    roots = dict(station.outbox.query("SELECT name, rootpage FROM sqlite_schema"))
    station.outbox.close()
    path, content = station.outbox.path, bytearray(station.outbox.path.read_bytes())
    page = {"header": 0, "a leaf": content.index(b'"p300"') // PAGE}.get(where)
    start = PAGE * (roots[where] - 1 if page is None else page)
    content[start : start + PAGE] = b"\xa5" * PAGE
    path.write_bytes(content)
    return path, {f"p{n}" for n in range(600) if b'{"id":"p%d",' % n in content}


@pytest.mark.parametrize("where", ["header", "events", "a leaf"])
def test_damage_loses_only_what_was_overwritten_and_has_sources_read_again(tmp_path, where):
    path, survivors = damaged_outbox(tmp_path, where)
    assert is_damaged(path)
    assert "will be read again" in salvage(path)
    assert not is_damaged(path)
    station = Station(tmp_path)
    with closing(station.outbox):
        # Coverage goes too, so that a span whose fish may be gone is not called watched.
        assert sorted(event.id for event in waiting_events(station)) == sorted(survivors)
        assert station.outbox.recall("vaki", "offset") is None
    assert len(survivors) > 540
    assert (tmp_path / "outbox.damaged-1").exists()


def test_damage_that_spares_the_events_keeps_the_sources_positions(tmp_path):
    path, _ = damaged_outbox(tmp_path, "clips_in_order")
    assert is_damaged(path)
    assert "none was lost" in salvage(path)
    with closing(Outbox(path)) as outbox:
        assert (outbox.backlog(), outbox.recall("vaki", "offset")) == (601, 600)


@pytest.mark.parametrize(
    ("sound", "changed", "events"), [(b'"p7"', b'"q7"', 9), (b"12345", b"12845", 11)]
)
def test_a_changed_byte_that_sqlite_cannot_see_is_never_used(tmp_path, sound, changed, events):
    station = Station(tmp_path)
    station.commit([*map(passage, range(10)), coverage(0, 10)], "vaki", {"offset": 12345})
    station.outbox.close()
    path = station.outbox.path
    path.write_bytes(path.read_bytes().replace(sound, changed))
    with closing(Outbox(path)) as outbox, pytest.raises(sqlite3.Error, check=is_damage):
        outbox.waiting(), outbox.recall("vaki", "offset")
    assert is_damaged(path)
    salvage(path)
    with closing(Outbox(path)) as outbox:
        assert (len(outbox.waiting()), outbox.recall("vaki", "offset")) == (events, None)


def test_receipted_events_are_kept_for_their_time_and_can_be_queued_again(
    station, tmp_path, command
):
    at = datetime(2026, 1, 1, tzinfo=UTC)
    for days_later, events in enumerate(([passage(1), coverage(0, 9)], [passage(2000)])):
        station.commit(events)
        numbers = [row.number for row in station.outbox.waiting()]
        station.receipted(numbers, at + timedelta(100 * days_later))
    config = write_config(tmp_path / "weirwatch.toml", station="weir", data=str(station.folder))
    assert command("edge", "resend", "--since", "2025-12-31", "--config", config) == {"events": 3}
    assert waiting_events(station, "passage") == [passage(1), passage(2000)]
    station.archive.drop_before(at + timedelta(50))
    [days] = station.archive.stretches(31)
    assert station.archive.events(days) == [passage(2000)]
    assert station.archive.whole_since() == at + timedelta(50)


def test_a_ruined_archive_holds_up_no_fish(station):
    (station.folder / "receipted.sqlite").write_bytes(b"not a database" * 500)
    for n in (1, 2):
        station.commit([passage(n)])
        station.receipted([n], minute(n))
    assert station.outbox.backlog() == 0
    assert station.archive.whole_since() == minute(2)

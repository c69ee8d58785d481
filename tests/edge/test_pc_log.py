from datetime import UTC, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.edge.harness import running
from tests.programs import wait_for
from weirwatch_edge.sources.vaki_config import VakiLogConfig
from weirwatch_edge.vaki.pc_log import LogReader, LogState


def log(day, *lines):
    return "".join(f"{day} {time}.100 - {text}\r\n" for time, text in lines).encode()


def warmth(celsius):
    return f"Temperature Measurement received with value {celsius}°C"


LOG = log(
    "2025-10-01",
    ("06:00:00", "Scanner turned on"),
    ("06:30:00", warmth(9.5)),
    ("06:40:00", "Fish measurement received with ID 1"),
    ("06:40:01", "Video recording started"),
    ("06:40:04", "Fish measurement received with ID 2"),
    ("06:40:08", "Video recording stopped"),
    ("06:40:09", "Video recording written to hard disk 1.mp4"),
    ("07:00:00", "Scanner turned off"),
    ("07:20:00", "Scanner turned on"),
    ("07:30:00", warmth(51)),
    ("08:10:00", "Application starting up"),
    ("08:10:05", "Scanner turned on"),
    ("08:20:00", "Fish measurement received with ID 3"),
)


def facts(events):
    return [event for event in events if event.kind != "coverage"]


def watched(events):
    return sum((e.end - e.start for e in events if e.kind == "coverage"), timedelta())


def test_stops_are_outages_and_fish_share_the_clip_that_shows_them():
    events = LogReader("vaki", UTC).feed(LOG, last=True)
    outages = [(f"{e.start:%H:%M}-{e.end:%H:%M}", e.reason) for e in events if e.kind == "outage"]
    assert outages == [
        ("07:00-07:20", "the scanner was turned off"),
        ("07:30-08:10", "the PC program stopped without notice"),
    ]
    assert [e.clip_name for e in events if e.kind == "trigger"] == ["1.mp4", "1.mp4", None]
    assert [e.plausible for e in events if e.kind == "temperature"] == [True, False]
    assert watched(events) == timedelta(minutes=79, seconds=55)


@given(st.integers(0, LOG.count(b"\n")))
def test_a_log_read_in_two_runs_gives_the_same_events(cut):
    lines, first = LOG.splitlines(keepends=True), LogReader("vaki", UTC)
    events = first.feed(b"".join(lines[:cut]))
    second = LogReader("vaki", UTC, LogState.model_validate_json(first.state.model_dump_json()))
    events += second.feed(b"".join(lines[cut:]), last=True)
    whole = LogReader("vaki", UTC).feed(LOG, last=True)
    assert (facts(events), watched(events)) == (facts(whole), watched(whole))


def test_the_repeated_and_the_skipped_hour_are_no_outage():
    for day, hours in (("2025-11-02", (0, 1, 1, 2)), ("2026-03-08", (0, 1, 3, 4))):
        content = log(day, *((f"{hour:02}:59:00", warmth(n)) for n, hour in enumerate(hours)))
        events = LogReader("vaki", ZoneInfo("America/Toronto")).feed(content, last=True)
        assert watched(events) == timedelta(hours=3)
        assert len({e.id for e in events if e.kind == "temperature"}) == 4
        assert not any(event.kind == "outage" for event in events)


@pytest.mark.slow
def test_a_growing_log_is_followed_across_a_restart_and_a_new_file(tmp_path):
    (folder := tmp_path / "logs").mkdir()
    config = VakiLogConfig(device="vaki", folder=folder, poll_s=0.02, settle_s=0.2, clips=False)
    (folder / "pc.log").write_bytes(LOG[: LOG.index(b"Scanner turned off") + 10])
    with running(config, tmp_path / "data") as source:
        wait_for(lambda: len(source.events("trigger")) == 2)
        wait_for(lambda: "read" in source.context.recall("file:pc.log"))
    (folder / "pc.log").write_bytes(LOG)
    with running(config, tmp_path / "data") as source:
        wait_for(lambda: len(source.events("trigger")) == 3)
        assert source.events("outage")[0].reason == "the scanner was turned off"
        later = log("2025-10-01", ("12:00:00", "Fish measurement received with ID 1"))
        (folder / "pc.log").write_bytes(later)
        wait_for(lambda: len(source.events("trigger")) == 4)
    assert len({trigger.id for trigger in source.events("trigger")}) == 4
    assert source.events("outage")[-1].reason == "the scanner stopped answering"

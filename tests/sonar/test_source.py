import json
import threading
import time
from datetime import UTC
from itertools import pairwise

import pytest
import typer
from typer.testing import CliRunner

from tests.edge.harness import running
from tests.sonar.files import START, aris, crossing, ddf, noise
from tests.sonar.scenes import recording, straight, through
from weirwatch.station_api import Picture, StationSettings
from weirwatch_edge.batch.results import CountOptions
from weirwatch_edge.commands.simulate_sonar import simulate
from weirwatch_edge.simulate.sonar import run_sonar
from weirwatch_edge.sources.kinds import check_source
from weirwatch_edge.sources.sonar_config import SonarConfig
from weirwatch_edge.tools.count_sonar import count_file

RECORD = 1024 + 256 * 48


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "sonar").mkdir()
    return tmp_path / "sonar"


def source(folder, **settings):
    settings = {"poll_s": 0.02, "settle_s": 0.1, "clips": False} | settings
    return running(SonarConfig(device="aris", folder=folder, **settings), folder.parent / "data")


def until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def seconds(moment):
    return round((moment - START.replace(tzinfo=UTC)).total_seconds(), 2)


def covered_to(sonar, end):
    until(lambda: any(seconds(span.end) >= end for span in sonar.events("coverage")))


def read_to(sonar, frames):
    until(
        lambda: any(p[4] == frames for p in (sonar.context.recall("resume") or {}).get("parts", []))
    )


def crossings(sonar):
    return sorted(round(seconds(passage.time)) for passage in sonar.events("passage"))


@pytest.mark.slow
def test_a_growing_file_with_restarts_loses_nothing_and_counts_nothing_twice(folder):
    turns_back = through([8, 12, 22, 25], [2.5, -0.6, -0.6, 2.5], 9)
    data = recording([straight(4, 5), straight(14, 6), straight(19, 7), turns_back], seconds=28)
    for frames in (30, 112, 135, 160, 210):  # most with a fish in view
        (folder / "a.aris").write_bytes(data[: 1024 + frames * RECORD + 500])
        with source(folder, settle_s=600) as sonar:
            read_to(sonar, frames)
    (folder / "a.aris").write_bytes(data)
    with source(folder) as sonar:
        covered_to(sonar, 28)
    assert crossings(sonar) == [4, 14, 19]
    assert sum(seconds(s.end) - seconds(s.start) for s in sonar.events("coverage")) == 28


def test_a_fish_that_spans_two_files_and_a_file_that_is_moved(folder):
    data, cut = recording([straight(6, 7)]), 1024 + 48 * RECORD
    (folder / "a.aris").write_bytes(data[:cut])
    (folder / "b.aris").write_bytes(data[:1024] + data[cut:])
    with source(folder) as sonar:
        covered_to(sonar, 12)
        assert crossings(sonar) == [6]
    (folder / "kept").mkdir()
    (folder / "b.aris").rename(folder / "kept" / "b.aris")
    with source(folder) as sonar:
        until(lambda: (sonar.context.recall("file:kept/b.aris") or {}).get("read"))
    assert (crossings(sonar), len(sonar.events("coverage"))) == ([6], 1)


def test_a_copy_that_has_its_full_size_before_its_content(folder):
    data, cut = recording([straight(8, 7)]), 1024 + 20 * RECORD
    (folder / "a.aris").write_bytes(data[:cut].ljust(len(data), b"\0"))
    with source(folder, settle_s=600) as sonar:
        read_to(sonar, 20)
    (folder / "a.aris").write_bytes(data)
    with source(folder) as sonar:
        covered_to(sonar, 12)
    assert (crossings(sonar), sonar.events("outage")) == ([8], [])


def test_one_corrupt_file_stops_no_other(folder):
    (folder / "a.ddf").write_bytes(b"DDF\x03" + b"\xff" * 9000)
    (folder / "b.DDF").write_bytes(ddf(crossing(), master={4: 0}))
    with source(folder) as sonar:
        until(lambda: sonar.events("passage") and sonar.events("notice"))
    [notice] = sonar.events("notice")
    assert "a.ddf: the header is damaged" in notice.text


@pytest.mark.slow
def test_outages_clips_and_the_snapshot(folder):
    def damage(index):
        return {12: 0} if 8 <= index < 24 else {}

    fades = through([24, 26.9, 26.95], [2.5, 0.2, 99], 7)
    (folder / "a.aris").write_bytes(recording([straight(6, 5), fades], damage, seconds=30))
    with source(folder, clips=True, quiet_chance=1) as sonar:
        covered_to(sonar, 30)
    spans = sorted(sonar.events("coverage") + sonar.events("outage"), key=lambda span: span.start)
    assert [(span.kind, seconds(span.end)) for span in spans] == [
        ("coverage", 1),
        ("outage", 3),
        ("coverage", 30),
    ]
    clips = {clip.reason: clip for clip in sonar.events("clip")}
    assert clips["passage"].id == sonar.events("passage")[0].clip_id
    assert clips["doubtful"].flagged and seconds(clips["quiet"].start) == 10
    assert [f.name for f in clips["quiet"].files] == ["clip.mp4", "echogram.png", "track.json"]
    assert sonar.station.snapshots["aris"].startswith(b"\xff\xd8")


def test_the_servers_geometry_overrides_the_config(folder):
    with source(folder) as sonar:
        sonar.station.settings = StationSettings(devices={"aris": Picture(upstream="right")})
        (folder / "a.aris").write_bytes(aris(crossing()))
        assert until(lambda: sonar.events("passage"))[0].direction == "down"


@pytest.mark.slow
def test_the_simulated_sonar_is_counted(folder):
    truth = []
    run_sonar(
        folder,
        threading.Event(),
        start=START,
        per_minute=6,
        seconds=70,
        paced=False,
        passed=lambda when, fish: truth.append(fish.time),
    )
    with source(folder) as sonar:
        covered_to(sonar, 70)
    times = sorted(seconds(passage.time) for passage in sonar.events("passage"))
    assert len(truth) > 3 and times == pytest.approx(truth, abs=0.3)
    assert all(one.end == other.start for one, other in pairwise(sonar.events("coverage")))


@pytest.mark.parametrize(
    ("data", "fault"),
    [
        (aris(noise(5)), None),
        (None, "no recording yet"),
        (b"DDF\x02" + bytes(5000), "version 2"),
        (aris(noise(5), frame=lambda index: {456: 0}), "transmitter is off"),
        (aris(noise(5) * 0), "frozen or blank"),
        (aris(noise(5), rate=1), "frame rate is too low"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_check(folder, data, fault):
    if data:
        (folder / "a.aris").write_bytes(data)
    faults = [f for f in check_source(SonarConfig(device="aris", folder=folder)) if not f.ok]
    assert [fault in f.text and bool(f.fix) for f in faults] == ([True] if fault else [])


def test_the_simulate_command_marks_its_file_and_tells_the_truth(folder):
    app = typer.Typer()
    app.command()(simulate)
    arguments = [str(folder), "--format", "ddf4", "--seconds", "18", "--per-minute", "1", "--json"]
    truth = json.loads(CliRunner().invoke(app, arguments).stdout)
    [path] = folder.iterdir()
    result = count_file(path, CountOptions())
    assert result.details["simulated"] and result.details["format"] == "DIDSON v4"
    assert len(result.passages) == truth["up"] + truth["down"] == 1

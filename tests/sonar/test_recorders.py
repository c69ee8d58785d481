"""A sonar's files as one recording, its two clocks, and its large lens."""

import os
import struct
import time
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.sonar.files import NO_CLOCK, START, START_S, aris, crossing, ddf, noise
from tests.sonar.scenes import recording, straight
from tests.sonar.test_source import RECORD, covered_to, crossings, seconds, source, until
from tests.video.recorders import count
from weirwatch.wire import Passage
from weirwatch_edge.batch.results import CountOptions
from weirwatch_edge.batch.sonar import PieceRun
from weirwatch_edge.sonar.files import open_sonar
from weirwatch_edge.sonar.joins import cut_into_pieces, plan_recordings
from weirwatch_edge.sonar.settings import SonarSettings
from weirwatch_edge.tools.count_sonar import count_file

PACIFIC, HOURS_BEHIND = ZoneInfo("America/Los_Angeles"), 7
UTC_S = START_S + HOURS_BEHIND * 3600


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "sonar").mkdir()
    return tmp_path / "sonar"


@pytest.fixture(scope="module")
def frames():
    """Gives a file of some of 96 frames, in which a fish crosses at 6 s, in frame 48."""
    data = recording([straight(6, 7)])

    def frames(start, stop):
        part = bytearray(data[:1024] + data[1024 + start * RECORD : 1024 + stop * RECORD])
        struct.pack_into("<I", part, 4, stop - start)
        for number in range(stop - start):
            struct.pack_into("<I", part, 1024 + number * RECORD, number)
        return bytes(part)

    return frames


CUTS = {
    "split": [(0, 48), (48, 96)],
    "overlapping": [(0, 70), (25, 96)],
    "a part saved again": [(0, 96), (20, 80)],
}


@pytest.mark.parametrize("cuts", CUTS.values(), ids=CUTS)
def test_files_are_one_recording(folder, frames, cuts):
    for name, cut in zip("ba", cuts, strict=True):
        (folder / f"{name}.aris").write_bytes(frames(*cut))
    result = count(folder)
    assert (result["up"] + result["down"], result["gaps"]) == (1, [])
    assert sum(file["frames"] for file in result["files"]) == 96


@pytest.mark.slow
@pytest.mark.parametrize("cuts", [CUTS["overlapping"], [(20, 80), (0, 96)]])
def test_a_station_counts_repeated_frames_once(folder, frames, cuts):
    for name, cut in zip("ba", cuts, strict=True):
        (folder / f"{name}.aris").write_bytes(frames(*cut))
        with source(folder) as sonar:
            covered_to(sonar, cut[1] / 8)
    assert crossings(sonar) == [6]


def test_two_sonars_at_one_time_are_both_counted(folder):
    (folder / "left.aris").write_bytes(aris(crossing()))
    (folder / "right.aris").write_bytes(aris(crossing()[:, :, ::-1]))
    result = count(folder)
    assert (result["up"], result["down"]) == (1, 1)


def test_pieces_are_counted_apart_and_add_up(folder, frames):
    for name, cut in zip("ab", CUTS["overlapping"], strict=True):
        (folder / f"{name}.aris").write_bytes(frames(*cut))
    settings = SonarSettings()
    [parts] = plan_recordings(open_sonar(path, settings) for path in folder.iterdir())
    runs = [PieceRun(piece, settings, "aris", None) for piece in cut_into_pieces(parts, 6)]
    events = [event for run in runs if list(run) for event in run.builder.events]
    assert (len(runs), sum(isinstance(event, Passage) for event in events)) == (2, 1)
    spans = [event.end - event.start for event in events if event.kind == "coverage"]
    assert sum(spans, timedelta()).total_seconds() == pytest.approx(12, abs=0.01)


def later(seconds, rate=10):
    def stamps(index):
        stamp = "Q", round((START_S + seconds(index) + index / rate) * 1e6)
        return {4: stamp, 20: stamp}

    return stamps


def test_a_sonar_that_records_on_motion(folder):
    (folder / "a.aris").write_bytes(aris(noise(40), frame=later(lambda n: 100 * (n >= 20))))
    (folder / "b.aris").write_bytes(aris(noise(20), frame=later(lambda n: 500)))
    assert [round(gap["seconds"]) for gap in count(folder)["gaps"]] == [100, 396]
    assert count(folder, "--triggered")["gaps"] == []
    with source(folder, records_on_motion=True) as sonar:
        covered_to(sonar, 502)
    spans = sorted((seconds(span.start), seconds(span.end)) for span in sonar.events("coverage"))
    assert all(start <= max(e for _, e in spans[:n]) for n, (start, _) in enumerate(spans) if n)


def test_a_sonar_that_has_stopped_shows_within_minutes(folder):
    for hour in range(3):  # a few seconds of each hour
        (folder / f"{hour}.aris").write_bytes(
            aris(noise(9), frame=later(lambda n, h=hour: 3600 * h))
        )
    for minutes, state in ((55, "idle"), (65, "silent")):
        for path in folder.iterdir():
            os.utime(path, (time.time() - 60 * minutes,) * 2)
        with source(folder) as sonar:
            until(lambda: sonar.context.health.state in ("idle", "silent"))
        assert sonar.context.health.state == state


@pytest.mark.slow
@pytest.mark.parametrize("version", [3, 4])
def test_a_large_lens_halves_every_length(tmp_path, version):
    lengths = {}
    for flags in (0, 0x100, 0x200, 0x8000_0301, 0x600):
        (tmp_path / "a.ddf").write_bytes(ddf(crossing(), version, master={376: flags}))
        [fish] = count_file(tmp_path / "a.ddf", CountOptions()).passages
        lengths[flags] = fish.length_cm
    assert [length / lengths[0] for length in lengths.values()] == pytest.approx(
        [1, 1, 0.5, 0.5, 1], abs=0.04
    )


def opened(path, data, zone=PACIFIC):
    path.write_bytes(data)
    file = open_sonar(path, SonarSettings(), zone)
    times = [frame.time for frame in file.frames()]
    return times, " ".join(file.warnings())


@pytest.mark.parametrize(
    ("utc", "name", "expected", "words"),
    [
        (UTC_S, "a", UTC_S, ""),
        (UTC_S + 30, "a", UTC_S, ""),
        (UTC_S + 3600, "a", UTC_S + 3600, "60 minutes behind"),  # it missed daylight saving
        (START_S, "a", START_S, "7.0 hours ahead"),  # it was set to UTC
        (UTC_S + 400 * 86_400, "a", UTC_S + 400 * 86_400, "computer's was used"),
        (UTC_S - 9000 * 86_400, "2025-09-01_060000_HF", UTC_S, "sonar's was used"),
    ],
)
def test_a_didsons_two_clocks_are_checked(tmp_path, utc, name, expected, words):
    data = ddf(noise(40), frame=lambda index: {4: int(utc + index / 10)})
    times, warnings = opened(tmp_path / f"{name}.ddf", data)
    assert times[0] == pytest.approx(expected, abs=1)
    assert words in warnings and bool(warnings) == bool(words)


def test_a_didson_with_only_its_utc_stamp_is_not_moved_by_the_zone(tmp_path):
    data = ddf(noise(40), frame=lambda index: NO_CLOCK | {4: int(UTC_S + index / 10)})
    assert opened(tmp_path / "a.ddf", data)[0][0] == pytest.approx(UTC_S, abs=1)


def test_with_no_zone_a_whole_number_of_hours_is_no_fault(tmp_path):
    for off, fault in ((0, False), (400, True)):
        data = ddf(noise(40), frame=lambda index, off=off: {4: int(UTC_S + off + index / 10)})
        times, warnings = opened(tmp_path / "a.ddf", data, None)
        assert (times[0], bool(warnings)) == (START_S, fault)


def test_the_utc_stamp_settles_the_repeated_hour(tmp_path):
    utc = datetime(2025, 11, 2, 1, 0, fold=1, tzinfo=PACIFIC).timestamp()
    data = ddf(noise(40), frame=lambda n: {4: int(utc + n / 10), 24: 11, 28: 2, 32: 1})
    times, warnings = opened(tmp_path / "a.ddf", data)
    assert (times[0], warnings) == (utc, "")


@pytest.mark.parametrize("jumping", ["sonar", "computer"])
def test_one_clock_that_jumps_in_a_file_is_no_pause(tmp_path, jumping):
    def stamps(index):
        jump = index >= 60
        hour = START.hour + (jump and jumping == "sonar")
        return {4: int(UTC_S + index / 10 - 900 * (jump and jumping != "sonar")), 32: hour}

    times, warnings = opened(tmp_path / "a.ddf", ddf(noise(100), frame=stamps))
    assert times[-1] - times[0] == pytest.approx(9.9, abs=1) and "jumps" in warnings

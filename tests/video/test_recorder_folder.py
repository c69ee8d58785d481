"""A station that follows a recorder's folder counts as the command line does."""

import os
import shutil
import time
from datetime import UTC

import pytest

from tests.edge.harness import running
from tests.video.recorders import FISH, START, about, saved
from tests.video.scenes import until
from weirwatch_edge.sources import video_folder
from weirwatch_edge.sources.recorder_folder import usual_wait
from weirwatch_edge.sources.video_config import VideoFolderConfig

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    made = tmp_path_factory.mktemp("clips")

    def clip(start, end):
        path = made / f"{start}-{end}.mp4"
        return path if path.exists() else saved(path, start, end)

    return clip


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "recorder").mkdir()
    return tmp_path / "recorder"


@pytest.fixture
def deliver(clip, folder):
    def deliver(start, end, at=None):
        minute, second = divmod(300 + int(start if at is None else at), 60)
        return shutil.copy(clip(start, end), folder / f"20250930_14{minute:02}{second:02}.mp4")

    return deliver


def source(folder, **settings):
    settings = {"poll_s": 0.02, "settle_s": 0.05, "quiet_chance": 0} | settings
    config = VideoFolderConfig(kind="video_folder", device="window", folder=folder, **settings)
    return running(config, folder.parent / "data")


def seconds(moment):
    return round((moment - START.replace(tzinfo=UTC)).total_seconds(), 1)


def fish(station):
    found = [(one.direction, seconds(one.time)) for one in station.events("passage")]
    return sorted(found, key=lambda one: one[1])


def watched(station):
    joined = []
    for start, end in sorted(
        (seconds(s.start), seconds(s.end)) for s in station.events("coverage")
    ):
        if joined and start <= joined[-1][1]:
            start, end = joined[-1][0], max(end, joined.pop()[1])
        joined.append((start, end))
    return joined


def was_read(station, path):
    return until(lambda: (station.context.recall(f"file:{path.name}") or {}).get("read"))


def test_files_that_are_all_there_in_any_order_of_copying(folder, deliver):
    for span in [(10.8, 14), (2.9, 7.1), (6, 10.8), (0, 2.9)]:
        deliver(*span)
    with source(folder) as station:
        until(lambda: watched(station) == [(0, 14)])
    assert (fish(station), station.events("outage")) == (about(FISH), [])


def test_files_that_come_one_by_one_with_restarts_between(folder, deliver, monkeypatch):
    # However slow this machine is, the next file comes in time.
    monkeypatch.setattr(video_folder.VideoFolder, "_waited_enough", lambda self, file: False)
    for span in [(0, 2.9), (2.9, 7.6), (6, 10.8), (10.8, 14)]:
        path = deliver(*span)
        with source(folder) as station:
            was_read(station, path)
    assert (fish(station), watched(station)) == (about(FISH), [(0, 14)])


def test_a_fish_in_view_at_the_end_is_counted_when_no_file_follows(folder, deliver):
    deliver(1.5, 3.7, at=0)
    with source(folder) as station:
        until(lambda: watched(station))
    assert (fish(station), watched(station)) == (about([("up", 1.5)]), [(0, 2.2)])


def test_a_file_that_fails_is_reported_and_tried_again_and_joins_its_neighbours(
    folder, deliver, monkeypatch
):
    _, middle, last = deliver(0, 2.9), deliver(2.9, 7.6), deliver(6, 14)
    describe, failing = video_folder.describe, [True]

    def flaky(path, *arguments):
        if path == middle and failing:
            raise MemoryError
        return describe(path, *arguments)

    monkeypatch.setattr(video_folder, "describe", flaky)
    with source(folder) as station:
        was_read(station, last)
        until(lambda: middle.name in station.context.health.attention)
        assert "read" not in station.context.recall(f"file:{middle.name}")
        failing.clear()
        was_read(station, middle)
        until(lambda: not station.context.health.attention)
    [notice] = [notice for notice in station.events("notice") if middle.name in notice.text]
    assert "tried again" in notice.text
    assert [way for way, _ in fish(station)] == ["up", "down", "up"]


def test_a_file_that_grows_after_it_was_counted(folder, clip):
    path, whole = folder / "20250930_140500.ts", saved(folder.parent / "whole.ts").read_bytes()
    path.write_bytes(whole[: len(whole) // 188 * 6 // 10 * 188])
    with source(folder) as station:
        was_read(station, path)
        path.write_bytes(whole)
        until(lambda: watched(station) == [(0, 14)])
    assert fish(station) == about(FISH)


@pytest.mark.parametrize(
    ("on_motion", "expected"),
    [(False, [(0, 1), (60, 61), (200, 201)]), (True, [(0, 61), (200, 201)])],
)
def test_pauses_are_watched_if_it_records_on_motion_but_not_around_a_bad_file(
    folder, deliver, on_motion, expected
):
    *_, last = (deliver(0, 1, at) for at in (0, 60, 200))
    (folder / "20250930_140700.mp4").write_bytes(b"\xff" * 9000)
    with source(folder, records_on_motion=on_motion) as station:
        was_read(station, last)
    assert watched(station) == expected


def test_a_recorder_that_has_stopped_is_silent_until_it_goes_on(folder, deliver):
    os.utime(deliver(0, 1), (time.time() - 600,) * 2)
    with source(folder) as station:
        until(lambda: "overdue" in station.context.health.detail)
        assert station.context.health.state == "silent"
        deliver(0, 1, at=600)
        until(lambda: station.context.health.state == "idle")


@pytest.mark.parametrize(
    ("starts", "length", "writing_s", "minutes"),
    [
        ([0, 30, 60], 30, 1700, 0),  # written live, without a break
        ([0, 30, 60], 30, 5, 30),  # copied in whole
        ([0, 60, 120], 10, 590, 50),  # ten minutes of each hour
        ([0, 20, 60, 80, 120], 10, 590, 30),
        ([0, 15, 30, 900, 915], 15, 0, 15),  # one breakdown is no schedule
    ],
)
def test_when_the_next_file_is_due(starts, length, writing_s, minutes):
    recorded = [(60 * start, 60 * (start + length)) for start in starts]
    assert usual_wait(recorded, writing_s) == 60 * minutes

import shutil
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import av
import cv2
import numpy as np
import pytest

from tests.sonar.files import NO_CLOCK, START, START_S, aris, crossing, ddf, noise
from tests.sonar.scenes import recording, straight, through
from weirwatch.clip_tracks import read_clip_tracks
from weirwatch.errors import InputError
from weirwatch_edge.batch.results import CountOptions
from weirwatch_edge.simulate.sonar_files import Recorder
from weirwatch_edge.simulate.sonar_scene import Fish, Scene
from weirwatch_edge.sonar.fan import fan_of
from weirwatch_edge.tools.count_sonar import count_file
from weirwatch_edge.vision.frame import frame_of
from weirwatch_edge.vision.writer import ClipWriter

BEGAN = START.replace(tzinfo=UTC)


@pytest.fixture
def count(tmp_path):
    def count_bytes(data, name="river.aris", **options):
        (tmp_path / name).write_bytes(data)
        return count_file(tmp_path / name, CountOptions(**options))

    return count_bytes


def ways(result):
    return sorted(passage.direction for passage in result.passages)


def gaps(result):
    spans = [(gap.start - result.start, gap.end - result.start) for gap in result.gaps]
    return [(round(a.total_seconds(), 1), round(b.total_seconds(), 1)) for a, b in spans]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "expected"),
    [("sample.aris", []), ("lamprey4.avi", ["up"]), ("sonaris_eel.gif", ["up"])],
)
def test_real_recordings(real_data, name, expected):
    result = count_file(real_data / "sonar" / name, CountOptions())
    assert (ways(result), result.gaps) == (expected, [])
    assert all(passage.length_cm is None for passage in result.passages)  # a video has no scale


@pytest.mark.slow
@pytest.mark.parametrize(
    "style",
    [
        {},
        {"telephoto": True},
        {"water": "rayleigh", "beams": 128},
        {"water": "calm", "body": "beads", "beams": 96},
        {"water": "black", "beams": 64},
    ],
    ids=str,
)
def test_time_range_length_and_speed(count, style):
    [passage] = count(recording([straight(4, 7)], seconds=8, **style)).passages
    assert passage.direction == "up"
    assert (passage.time - BEGAN).total_seconds() == pytest.approx(4, abs=0.15)
    assert passage.range_m == pytest.approx(7, abs=0.1)
    assert passage.length_cm == pytest.approx(70, abs=7)
    assert passage.speed_m_s == pytest.approx(0.8, abs=0.08)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("paths", "options", "expected"),
    [
        pytest.param([straight(6, 7), straight(6, 7.05, 0.8)], {}, ["down", "up"], id="head on"),
        pytest.param([straight(6, 7), straight(6, 7.3)], {}, ["up", "up"], id="abreast"),
        pytest.param([straight(5, 7), straight(6.3, 7)], {}, ["up", "up"], id="nose to tail"),
        pytest.param([through([1, 5, 9], [2.5, -0.6, 2.5], 7)], {}, [], id="turns back"),
        pytest.param([straight(1, 6, -1)], {"seconds": 2}, ["up"], id="in the first frame"),
        pytest.param([straight(6, 6, 2)], {"rate": 4}, ["down"], id="fast, at a slow rate"),
        pytest.param([straight(6, 9, 0.5, 0.08)], {"level": 150}, [], id="a twig"),
        pytest.param(
            [through([12, 15, 75, 78], [2.5, 0.3, 0.3, -2.5], 7)],
            {"seconds": 80, "rate": 4},
            ["up"],
            id="holds for a minute",
        ),
    ],
)
def test_behaviour(count, paths, options, expected):
    assert ways(count(recording(paths, **options))) == expected


def test_a_fish_wider_than_the_fan_has_no_length(count):
    [passage] = count(recording([straight(6, 3.4, -0.6, 1.2)], telephoto=True)).passages
    assert (passage.length_cm, passage.flags) == (None, ["length_cut"])


def test_a_bright_fish_that_leaks_into_every_beam(count):
    def leak(frames):
        frames += 25 * (frames.max(axis=2, keepdims=True) > 180).astype(np.uint8)

    [passage] = count(recording([straight(6, 7)], edit=leak, water="calm", level=160)).passages
    assert passage.length_cm == pytest.approx(70, abs=8)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"upstream": "right"}, ["down", "down"]),
        ({"settings": {"max_range_m": 6}}, ["up"]),
        ({"settings": {"masks": [[(0, 0), (1, 0), (1, 0.5), (0, 0.5)]]}}, ["up"]),
        ({"settings": {"min_length_cm": 60}}, ["up"]),
        ({"line": 0.05}, []),
    ],
)
def test_settings(count, options, expected):
    paths = [straight(3, 5, -0.5, 0.4), straight(3, 9)]
    assert ways(count(recording(paths, seconds=4.5), **options)) == expected


def test_a_misspelled_setting(count):
    with pytest.raises(InputError, match="is it `threshold`"):
        count(aris(noise(3)), settings={"treshold": 5})


@pytest.mark.parametrize(
    ("data", "way", "warning"),
    [
        pytest.param(ddf(crossing(), 4, {40: 1}), "down", None, id="lens down"),
        pytest.param(ddf(crossing(), 3, {4: 0}), "up", "says 0 frames", id="frame count 0"),
        pytest.param(ddf(crossing(), 4, {8: 0}), "up", None, id="no rate"),
        pytest.param(
            ddf(crossing(), 3, {8: 0}, lambda i: NO_CLOCK), "up", "assumed", id="no rate or clock"
        ),
        pytest.param(aris(crossing())[:-6000], "up", "cut short", id="half a last frame"),
        pytest.param(aris(crossing(), frame=lambda i: {456: 0}), "up", None, id="a wrong flag"),
        pytest.param(
            aris(crossing(), frame=lambda i: {464: ("f", 1480 + i / 100)}), "up", None, id="warming"
        ),
    ],
)
def test_odd_files_still_count(count, data, way, warning):
    result = count(data)
    assert (ways(result), result.gaps) == ([way], [])
    assert warning in result.warnings[0] if warning else result.warnings == []


def test_times_are_on_the_sites_clock_or_else_in_the_name(count):
    zone = ZoneInfo("America/Los_Angeles")
    assert count(aris(noise(3)), zone=zone).start == BEGAN + timedelta(hours=7)
    undated = ddf(noise(3), frame=lambda index: NO_CLOCK)
    named = count(undated, "2024-05-06_070000_HF.ddf", zone=zone)
    assert named.start == datetime(2024, 5, 6, 14, tzinfo=UTC)


def test_damaged_frames_are_a_gap_and_the_fish_is_followed_through(count):
    result = count(recording([straight(6, 7)], lambda i: {12: 0} if 44 <= i < 48 else {}))
    assert (ways(result), gaps(result)) == (["up"], [(5.5, 6)])


def test_a_pause_and_a_new_window(count):
    def later(index):
        stamp = ("Q", round((START_S + 100 + index / 8) * 1e6))
        return {4: stamp, 20: stamp, 476: 8000} if index >= 48 else {}

    result = count(recording([straight(3, 7), straight(9, 7)], later))
    assert [round(passage.range_m) for passage in result.passages] == [7, 10]
    assert gaps(result) == [(6, 106)]


def test_a_frozen_picture_and_a_silent_transmitter_are_gaps(count):
    def freeze(frames):
        frames[16:80] = frames[15]

    result = count(recording([], lambda index: {456: int(index < 96)}, freeze, seconds=16))
    assert gaps(result) == [(2, 10), (12, 16)]
    assert "frozen" in result.gaps[0].reason and "transmitter" in result.gaps[1].reason


def test_a_sonar_that_is_knocked_learns_its_new_view(count):
    def knock(frames):
        frames[96:] += np.random.default_rng(1).integers(0, 90, frames[0].shape, np.uint8)

    result = count(recording([straight(22, 7)], edit=knock, seconds=28, water="calm"))
    [(start, end)] = gaps(result)
    assert (ways(result), start) == (["up"], 12) and end < 16


@pytest.mark.slow
def test_clips_and_annotation(count, tmp_path):
    options = {"clips": tmp_path / "clips", "clip_video": True, "annotate": tmp_path / "seen.mp4"}
    [passage] = count(recording([straight(5, 7)], seconds=9, level=150), **options).passages
    folder = tmp_path / "clips" / passage.clip_id
    boxes = read_clip_tracks(folder).of_passage(passage.id).boxes
    time, left, top, right, bottom = boxes[len(boxes) // 3]
    with av.open(folder / "clip.mp4") as clip:
        frame = next(frame for frame in clip.decode(video=0) if frame.time >= time - 0.01)
    x, y = cv2.minMaxLoc(cv2.blur(frame.to_ndarray(format="gray"), (15, 5)))[3]
    assert left < x / frame.width < right and top < y / frame.height < bottom
    assert cv2.imread(str(folder / "echogram.png")).max() > 200
    with av.open(tmp_path / "seen.mp4") as video:
        assert video.streams.video[0].frames == 72


@pytest.mark.slow
@pytest.mark.parametrize("apart_s", [0, 1.5])
def test_a_clip_marks_the_fish_that_have_clips_of_their_own(count, tmp_path, apart_s):
    fish = [straight(5, 5), straight(5 + apart_s, 7)]
    passages = count(recording(fish, seconds=12), clips=tmp_path, clip_video=True).passages
    assert len(passages) == 2
    for passage in passages:
        own, other = read_clip_tracks(tmp_path / passage.clip_id).tracks
        assert (own.passage_id, other.passage_id) == (passage.id, None)
        assert abs(own.boxes[0][2] - other.boxes[0][2]) > 0.1


@pytest.mark.slow
@pytest.mark.parametrize(("upside_down", "repeats"), [(False, 3), (True, 1)])
def test_an_exported_fan_with_a_scale(tmp_path, upside_down, repeats):
    geometry = Recorder(beams=48, samples=256, length=6).geometry
    scene, fan = Scene(geometry), fan_of(geometry, 300)
    with ClipWriter(tmp_path / "fan.mp4", quality=20) as writer:
        for index in range(48):
            picture = fan.draw(scene.frame(index / 8, [Fish(3, 5, contrast=90)]))
            picture = np.pad(picture[:: -1 if upside_down else 1], 20)
            for repeat in range(repeats):
                writer.add(frame_of((index + repeat / repeats) / 8, picture))
    options = CountOptions(settings={"fan_range_m": geometry.end})
    [passage] = count_file(tmp_path / "fan.mp4", options).passages
    assert passage.direction == "up"
    assert (passage.range_m, passage.length_cm) == pytest.approx((5, 70), rel=0.12)


@pytest.mark.slow
def test_a_damaged_export_is_read_on(real_data, tmp_path):
    path = shutil.copyfile(real_data / "sonar" / "lamprey3.avi", tmp_path / "damaged.avi")
    with path.open("r+b") as file:
        file.seek(300_000)
        file.write(bytes(40_000))
    result = count_file(path, CountOptions())
    assert result.gaps and result.details["frames"] > 150


def test_a_cameras_video_is_refused(tmp_path):
    with ClipWriter(tmp_path / "camera.mp4") as writer:
        for index, picture in enumerate(noise(3, 120, 160)):
            writer.add(frame_of(index / 10, picture))
    with pytest.raises(InputError, match=r"camera\.mp4: no sonar fan"):
        count_file(tmp_path / "camera.mp4", CountOptions())

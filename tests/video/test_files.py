import json
import shutil
from datetime import UTC, datetime
from pathlib import PurePath

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.video.scenes import counted, offsets, recording, scene, times
from weirwatch.errors import InputError
from weirwatch.triggered import FRAMES_MISSING
from weirwatch_edge.simulate.video_cases import film
from weirwatch_edge.simulate.video_scene import crossing
from weirwatch_edge.vision.reader import VideoFile
from weirwatch_edge.vision.start_time import time_in_name
from weirwatch_edge.vision.timeline import DAMAGED
from weirwatch_edge.vision.triggered_clip import make_clip

pytestmark = pytest.mark.slow

FISH = crossing(1, 2), crossing(9, 2)


@pytest.fixture(scope="module")
def two_fish(tmp_path_factory):
    return recording(tmp_path_factory.mktemp("video") / "2025-09-30_14-05-00.mp4", 12, *FISH)


def converted(source, target, codec, layout="yuv420p", **options):
    with av.open(str(source)) as before, av.open(str(target), "w") as after:
        stream = after.add_stream(codec, 10, options)
        stream.width, stream.height, stream.pix_fmt = 320, 180, layout
        for picture in before.decode(video=0):
            after.mux(stream.encode(av.VideoFrame.from_ndarray(picture.to_ndarray(), "yuv420p")))
        after.mux(stream.encode())
    return target


def seconds(result):
    return [
        ((gap.start - result.start).total_seconds(), (gap.end - result.start).total_seconds())
        for gap in result.gaps
    ]


@pytest.mark.parametrize(
    ("name", "codec", "layout", "options"),
    [
        ("a.mkv", "libx264", "yuv444p", {"bf": "3", "preset": "veryfast"}),
        ("a.ts", "mpeg2video", "yuv420p", {"b": "1M"}),
        ("a.avi", "mjpeg", "yuvj420p", {"b": "2M"}),
        ("a.wmv", "wmv2", "yuv420p", {"b": "1M"}),
    ],
)
def test_other_formats_give_the_same_fish(two_fish, tmp_path, name, codec, layout, options):
    result = counted(converted(two_fish, tmp_path / name, codec, layout, **options))
    assert (offsets(result), result.gaps) == (pytest.approx([2, 10], abs=0.15), [])


def test_times_stay_right_when_the_frame_rate_drops_at_night(tmp_path):
    moments = times(4, rate=20) + times(20, start=4, rate=4)
    result = counted(film(scene(FISH[0], crossing(14, 4)), moments, tmp_path / "night.mp4"))
    assert (offsets(result), result.gaps) == (pytest.approx([2, 16], abs=0.15), [])


def test_missing_frames_are_a_gap(tmp_path):
    result = counted(film(scene(*FISH), times(4) + times(12, start=8), tmp_path / "a.mp4"))
    assert offsets(result) == pytest.approx([2, 10], abs=0.15)
    assert (seconds(result), result.gaps[0].reason) == ([pytest.approx((4, 8))], FRAMES_MISSING)


def test_a_decode_error_mid_file_is_a_gap_and_the_rest_is_read(two_fish, tmp_path):
    data, rng = bytearray(two_fish.read_bytes()), np.random.default_rng(0)
    with av.open(str(two_fish)) as file:
        for packet in file.demux():
            if packet.size and 5 <= packet.pts * packet.time_base < 7:
                data[packet.pos : packet.pos + packet.size] = rng.bytes(packet.size)
    (tmp_path / "a.mp4").write_bytes(data)
    result = counted(tmp_path / "a.mp4")
    assert offsets(result) == pytest.approx([2, 10], abs=0.15)
    [(start, end)] = seconds(result)
    assert start == pytest.approx(5, abs=0.2) and 7 <= end <= 8.1
    assert any(DAMAGED in warning for warning in result.warnings)


def test_a_file_that_is_cut_short(two_fish, tmp_path):
    (tmp_path / "a.mp4").write_bytes(two_fish.read_bytes()[: two_fish.stat().st_size // 2])
    result = counted(tmp_path / "a.mp4")
    assert len(result.passages) == 1 and seconds(result)[-1][1] == pytest.approx(12, abs=0.2)


def test_one_corrupt_file_in_a_batch_stops_no_other(two_fish, tmp_path, weirwatch):
    for name in ("a.mp4", "c.mp4"):
        shutil.copy(two_fish, tmp_path / name)
    (tmp_path / "b.mp4").write_bytes(b"\xff" * 9000)
    done = weirwatch("count", *sorted(tmp_path.iterdir()), "--kind", "video", "--json")
    result = json.loads(done.stdout)
    assert (result["up"], result["down"], result["net"]) == (4, 0, 4)
    assert any("b.mp4: it is not a video" in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    "content", ["", "time,count\n" * 200, "ffconcat version 1.0\nfile a.mp4\n"]
)
def test_what_is_no_video_is_refused_by_name(two_fish, tmp_path, content):
    shutil.copy(two_fish, tmp_path / "a.mp4")
    (tmp_path / "b.mp4").write_text(content)
    with pytest.raises(InputError, match=r"b\.mp4: (the file is empty|it is not a video)"):
        counted(tmp_path / "b.mp4")


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    return recording(tmp_path_factory.mktemp("short") / "a.mp4", 1)


@settings(max_examples=100)
@given(st.lists(st.tuples(st.floats(0, 1), st.binary(min_size=1, max_size=30)), max_size=4))
def test_any_damage_gives_frames_in_order_or_one_clear_error(short, damage):
    data, path = bytearray(short.read_bytes()), short.with_name("damaged.mp4")
    for share, junk in damage:
        at = int(share**2 * len(data))  # mostly in the header
        data[at : at + len(junk)] = junk
    path.write_bytes(data)
    try:
        with VideoFile(path) as video:
            moments = [frame.time for frame in video]
    except InputError as error:
        assert str(error).startswith(f"{path}: ")
    else:
        assert moments and moments == sorted(set(moments))


def test_a_passage_has_a_playable_clip_with_pre_roll_a_track_and_crops(two_fish, tmp_path):
    result = counted(two_fish, clips=tmp_path, clip_video=True, settings={"view_width_cm": 200})
    passage = result.passages[1]
    assert passage.time.replace(microsecond=0) in {
        datetime(2025, 9, 30, 14, 5, second, tzinfo=UTC) for second in (9, 10)
    }
    assert (passage.length_cm, passage.speed_m_s) == pytest.approx((60, 1.34), rel=0.12)
    folder = tmp_path / passage.clip_id
    [track] = json.loads((folder / "track.json").read_text())["tracks"]
    assert track["passage_id"] == passage.id and track["boxes"][0][0] >= 1.8
    assert track["crops"] and all((folder / crop["file"]).stat().st_size for crop in track["crops"])
    data = (folder / "clip.mp4").read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")
    with av.open(str(folder / "clip.mp4")) as clip:
        pictures = list(clip.decode(video=0))
        assert (clip.streams.video[0].codec.name, pictures[0].format.name) == ("h264", "yuv420p")
    assert pictures[-1].time >= track["boxes"][-1][0]


def test_annotate_draws_the_line_on_every_frame(two_fish, tmp_path):
    counted(two_fish, annotate=tmp_path / "seen.mp4", line=0.25)
    with VideoFile(tmp_path / "seen.mp4") as video:
        blues = [frame.bgr()[40:140, :, 0].mean(axis=0) for frame in video]
    assert len(blues) == 120 and abs(np.mean(blues, axis=0).argmin() - 80) <= 1
    with pytest.raises(InputError, match="would overwrite"):
        counted(two_fish, annotate=two_fish)


def test_a_clip_that_another_device_triggered(tmp_path):
    source = recording(tmp_path / "vaki.mp4", 4, FISH[0])
    assert make_clip(source, tmp_path, "a" * 32, direction="up") == pytest.approx(4, abs=0.1)
    [track] = json.loads((tmp_path / "track.json").read_text())["tracks"]
    assert track["facing"] == "left" and track["crops"] and (tmp_path / "clip.mp4").exists()


@pytest.mark.parametrize(
    ("name", "order", "expected"),
    [
        ("ch01_20250930140500.mp4", None, "2025-09-30 14:05:00"),
        ("weir 2025-09-30 02.05.00 PM.avi", None, "2025-09-30 14:05:00"),
        ("09-30-2025 14-05-00 M.m4v", None, "2025-09-30 14:05:00"),
        ("2025-09-30/001/14.05.00-14.20.00.dav", None, "2025-09-30 14:05:00"),
        ("20250930T140500Z.mkv", None, "2025-09-30 14:05:00+00:00"),
        ("03-04-2025 14-05-00.mp4", "dmy", "2025-04-03 14:05:00"),
        ("03-04-2025 14-05-00.mp4", None, "None"),
        ("1920x1080_clip_12.mp4", None, "None"),
    ],
)
def test_the_start_is_read_from_the_name(name, order, expected):
    assert str(time_in_name(PurePath(name), order)) == expected

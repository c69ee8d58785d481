"""A recorder's faults, in other containers and codecs than the real cases have."""

import os
import pickle
import shutil
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.video.recorders import FISH, about, count, crossings, gaps, picture, saved
from weirwatch.wire import Passage
from weirwatch_edge.batch.video import count_piece
from weirwatch_edge.vision.reader import VideoFile
from weirwatch_edge.vision.recordings.joins import Join, join
from weirwatch_edge.vision.recordings.plan import cut_into_pieces, plan_recordings
from weirwatch_edge.vision.recordings.recorded_file import describe
from weirwatch_edge.vision.recordings.settings import VideoFileSettings
from weirwatch_edge.vision.start_time import camera_in_name, length_in_name
from weirwatch_edge.vision.timeline import Timeline

NAME = "20250930_140500"
SETTINGS = VideoFileSettings()


def read(path):
    """The times of its frames, its gaps and its length, as they would be counted."""
    with describe(path, SETTINGS, None).open() as video:
        times = [frame.time for frame in video]
    return times, [gap[:2] for gap in video.gaps], video.duration


def warned(result, words):
    return any(words in warning for warning in result["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "codec", "pause"),
    [
        ("mkv", "libx264", (1, 2)),
        ("ts", "libx265", (1.5, 4.4)),
        ("avi", "mjpeg", (2, 3.5)),
        ("mpg", "mpeg2video", (0.5, 2.5)),
        ("flv", "libx264", (3, 5)),
    ],
)
def test_a_pause_is_a_gap_and_moves_no_frame(tmp_path, suffix, codec, pause):
    times, lost, seconds = read(saved(tmp_path / f"a.{suffix}", 0, 6, codec, leave=pause))
    assert times == pytest.approx(
        [n / 10 for n in range(60) if not pause[0] <= n / 10 < pause[1]], abs=0.01
    )
    assert (lost, seconds) == ([pytest.approx(pause, abs=0.01)], pytest.approx(6, abs=0.01))


@given(st.lists(st.sampled_from([1, 1, 1, 1, 2, 12, 25, 400]), max_size=40), st.integers(2, 45))
def test_any_pauses_and_one_wild_stamp_leave_the_other_times_alone(steps, wild):
    stamps = np.cumsum([0, 1, 1, *steps, 1]) / 10
    given = stamps + 5000 * (np.arange(len(stamps)) == min(wild, len(stamps) - 2))
    timeline, blank = Timeline(10), av.VideoFrame(16, 16)
    frames = [frame for stamp in given for frame in timeline.place(blank, 7 + stamp)]
    times = np.array([frame.time for frame in frames + timeline.flush()])
    assert (np.diff(times) > 0).all()
    assert times[given == stamps] == pytest.approx(stamps[given == stamps], abs=0.002)


FAULTS = {
    "cut key frame": lambda time, data: data[: len(data) // 3] if time == 2 else data,
    "lost key frame": lambda time, data: None if time == 2 else data,
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "codec", "fault"),
    [
        ("mp4", "libx265", "cut key frame"),
        ("mkv", "libx265", "lost key frame"),
        ("ts", "libx265", "cut key frame"),
        ("h265", "libx265", "cut key frame"),
        ("ts", "libx264", "cut key frame"),
        ("ts", "mpeg2video", "cut key frame"),
    ],
)
def test_a_damaged_key_frame_is_an_outage_until_the_next(tmp_path, suffix, codec, fault):
    options = {"format": "hevc"} if suffix == "h265" else {}
    path = saved(tmp_path / f"a.{suffix}", 0, 6, codec, spoil=FAULTS[fault], **options)
    times, lost, seconds = read(path)
    assert (lost, seconds) == ([pytest.approx((2, 4), abs=0.35)], pytest.approx(6, abs=0.11))
    assert not [time for time in times if 2.05 < time < 3.85]


def test_a_cameras_own_malformed_messages_are_no_damage(tmp_path):
    message = b"\x00\x00\x01\x4e\x01\x05\xff\xff\x40junk\x80"  # says that it is longer than it is

    def with_message(time, data):
        at = data.rfind(b"\x00\x00\x01")
        return data[:at] + message + data[at:]

    times, lost, _ = read(saved(tmp_path / "a.ts", 0, 3, "libx265", spoil=with_message))
    assert (len(times), lost) == (30, [])


@pytest.mark.parametrize(("codec", "format"), [("libx264", "h264"), ("libx265", "hevc")])
def test_a_bare_stream_keeps_its_own_rate(tmp_path, codec, format):
    times, lost, seconds = read(saved(tmp_path / "a.264", 0, 3, codec, format=format))
    assert (times, lost) == (pytest.approx(np.arange(30) / 10, abs=0.01), [])
    assert seconds == pytest.approx(3, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "codec", "rate", "words"),
    [
        ("ch1_20250930140500_20250930140514.mp4", "libx264", 25, "at 10 frames"),
        ("2025-09-30/14.05.00-14.05.14[R][0@0][0].mkv", "mpeg4", 4, "at 10 frames"),
        ("Rec_20250930_140500_140514_6D28808.ts", "libx264", 30, "at 10 frames"),
        ("ch1_20250930140500_20250930140514.avi", "libx264", 10, None),
    ],
)
def test_a_wrong_rate_is_mended_from_the_name(tmp_path, name, codec, rate, words):
    file = describe(saved(tmp_path / name, codec=codec, rate=rate), SETTINGS, None)
    assert file.seconds == pytest.approx(14, abs=0.05)
    assert [words in warning for warning in file.warnings] == [True] * bool(words)
    with file.open(since=7) as video:
        assert [frame.time for frame in video] == pytest.approx(np.arange(70, 140) / 10, abs=0.11)


def test_a_stream_that_lost_its_end_is_not_stretched_and_the_user_may_give_the_rate(tmp_path):
    path = saved(tmp_path / "ch1_20250930140500_20250930140800.ts", 0, 4)
    file = describe(path, SETTINGS, None)
    assert file.seconds == pytest.approx(4) and "set frame_rate" in file.warnings[0]
    assert describe(path, VideoFileSettings(frame_rate=2), None).seconds == pytest.approx(20)


@pytest.mark.parametrize(
    ("name", "seconds"),
    [
        ("2025-09-30 23-55-00_2025-10-01 00-05-00.mp4", 600),
        ("20250930/23.55.00-00.10.00[M][0@0][0].dav", 900),
        ("20250930_140500_000123.mp4", None),
        ("20250930_140500_1920x1080.mp4", None),
    ],
)
def test_the_length_is_read_from_the_name(name, seconds):
    assert length_in_name(Path(name)) == seconds


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("ch1_20250930140500_0007.mp4", "ch1_20250930141000_0008.mp4", True),
        ("ch1_20250930140500.mp4", "ch2_20250930140500.mp4", False),
        ("a/2025-09-30/23/23.55.00[M].dav", "a/2025-10-01/00/00.00.00[R].dav", True),
        ("left/20250930_140500.mp4", "right/20250930_140500.mp4", False),
        ("100GOPRO/GOPR0123.MP4", "101GOPRO/GP010123.MP4", True),
    ],
)
def test_cameras_are_told_apart_by_name(one, other, same):
    assert (camera_in_name(Path(one)) == camera_in_name(Path(other))) == same


def test_the_repeated_autumn_hour_is_settled_by_when_the_file_was_closed(tmp_path):
    path = saved(tmp_path / "20251102_013000.mp4", 0, 1)
    for hour in (8, 9):
        start = datetime(2025, 11, 2, hour, 30, tzinfo=UTC).timestamp()
        os.utime(path, (start + 1, start + 1))
        assert describe(path, SETTINGS, ZoneInfo("America/Los_Angeles")).start == start


def test_an_interlaced_picture_shows_one_moment(tmp_path):
    with VideoFile(saved(tmp_path / "a.ts", 2.5, 3.5, "mpeg2video", interlaced=True)) as video:
        assert all((frame.luma[::2] == frame.luma[1::2]).all() for frame in video)
    assert video.interlaced and video.frames_read == 10


def test_a_title_that_is_not_utf8(tmp_path):
    path = saved(tmp_path / "a.mkv", 0, 1, metadata={"title": "Ellidaar"})
    path.write_bytes(path.read_bytes().replace(b"Ellidaar", b"Elli\xf0a\xe1r"))
    assert len(read(path)[0]) == 10


def name_at(seconds, suffix="mp4", camera="ch1"):
    return f"{camera}_20250930_1405{int(seconds):02}.{suffix}"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "codec", "spans"),
    [
        ("mkv", "libx264", [(0, 2.9), (2.9, 7.1), (7.1, 10.8), (10.8, 14)]),
        ("ts", "libx265", [(0, 8.4), (5.7, 12), (10.5, 14)]),
        ("avi", "mpeg4", [(0, 7.4), (6.7, 14), (9, 13), (1, 4)]),
    ],
    ids=["split", "overlapping", "within one another"],
)
def test_files_are_one_recording(tmp_path, suffix, codec, spans):
    files = [saved(tmp_path / name_at(start, suffix), start, end, codec) for start, end in spans]
    result = count(*reversed(files))
    assert (crossings(result), gaps(result)) == (about(FISH), [])
    fresh = sum(file["seconds"] - file["repeated_s"] for file in result["files"])
    assert fresh == pytest.approx(14, abs=0.11)


@pytest.fixture(scope="module")
def halves(tmp_path_factory):
    """Cut as the second fish crosses."""
    folder, header = tmp_path_factory.mktemp("halves"), {"creation_time": "2025-09-30T14:05:00Z"}
    return [saved(folder / f"{at}.mp4", at, at + 7, metadata=header) for at in (0, 7)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "zone"),
    [(["GX010123.MP4", "GX020123.MP4"], "America/Los_Angeles"), (["p9.mp4", "p10.mp4"], "UTC")],
)
def test_chapters_that_all_carry_the_first_ones_time(halves, tmp_path, names, zone):
    for half, name in zip(halves, names, strict=True):
        shutil.copy(half, tmp_path / name)
    assert crossings(count(tmp_path, "--zone", zone)) == about(FISH)


def test_a_gopros_chapter_is_dated_from_those_beside_it(halves, tmp_path):
    later = shutil.copy(halves[1], tmp_path / "GP010123.MP4")
    assert "not all the earlier ones" in describe(later, SETTINGS, None).warnings[0]
    first = describe(shutil.copy(halves[0], tmp_path / "GOPR0123.MP4"), SETTINGS, None)
    second = describe(later, SETTINGS, None)
    assert (second.start - first.start, second.warnings) == (pytest.approx(7), ())


def test_undated_files_join_only_where_a_fish_swims_from_one_to_the_next(tmp_path):
    spans = [(0, 3), (3, 5), (9, 11)]
    files = [saved(tmp_path / f"part{n}.mp4", *span) for n, span in enumerate(spans)]
    recordings = plan_recordings(describe(path, SETTINGS, None) for path in files)
    assert sorted(len(recording.parts) for recording in recordings) == [1, 2]


@pytest.mark.slow
def test_two_cameras_in_one_folder_stay_apart(halves, tmp_path):
    def mirrored(hundredths):
        return np.ascontiguousarray(picture(hundredths)[::-1, ::-1])

    for at, half in zip((0, 7), halves, strict=True):
        shutil.copy(half, tmp_path / name_at(at, camera="cam101"))
        saved(tmp_path / name_at(at, camera="cam102"), at, at + 7, draw=mirrored)
    recordings = plan_recordings(describe(path, SETTINGS, None) for path in tmp_path.iterdir())
    cameras = sorted([part.file.path.name[:6] for part in one.parts] for one in recordings)
    assert cameras == [["cam101"] * 2, ["cam102"] * 2]


@pytest.mark.slow
def test_a_clock_that_was_set_back_loses_no_fish(tmp_path):
    saved(tmp_path / name_at(0), 0, 9)
    saved(tmp_path / name_at(4), 9.5, 14)
    result = count(tmp_path)
    assert (result["up"], result["down"]) == (2, 1) and warned(result, "other pictures")


@pytest.mark.slow
def test_the_time_between_clips_is_an_outage_unless_motion_sets_them_off(tmp_path):
    for start in (0, 9):
        saved(tmp_path / name_at(2 * start), start, start + 5, leave=(0.2, 1.5))
    assert gaps(count(tmp_path)) == [pytest.approx((0.2, 1.5), abs=0.01), (5, 18)]
    result = count(tmp_path, "--triggered")
    assert (result["up"], gaps(result)) == (2, [])
    (tmp_path / name_at(10)).write_bytes(b"\xff" * 9000)
    assert gaps(count(tmp_path, "--triggered")) == [(5, 18)]


@pytest.mark.slow
def test_pieces_are_counted_apart_and_add_up(halves, tmp_path):
    files = [shutil.copy(half, tmp_path / name_at(7 * n)) for n, half in enumerate(halves)]
    [recording] = plan_recordings(describe(path, SETTINGS, None) for path in files)
    pieces = pickle.loads(pickle.dumps(cut_into_pieces(recording, 7)))  # cut as a fish crosses
    counts = [count_piece(piece, SETTINGS, "window") for piece in reversed(pieces)]
    fish = sorted((e.time, e.direction) for c in counts for e in c.events if isinstance(e, Passage))
    assert (len(pieces), [way for _, way in fish]) == (2, ["up", "down", "up"])
    assert count_piece(pieces[1], SETTINGS, "window").events == counts[0].events


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "codec"), [("mp4", "libx264"), ("avi", "mpeg4"), ("ts", "libx264")]
)
def test_reading_from_the_middle_gives_the_same_times(tmp_path, suffix, codec):
    path = saved(tmp_path / f"a.{suffix}", 0, 8, codec, rate=1)
    with VideoFile(path) as whole, VideoFile(path, since=47) as rest:
        expected = [(frame.time, frame.luma.sum()) for frame in whole][47:]
        assert [(frame.time, frame.luma.sum()) for frame in rest] == expected
    assert (rest.gaps, rest.duration) == ([], pytest.approx(80))


def test_a_header_that_disagrees_with_the_camera_gives_a_warning(tmp_path):
    source, path = saved(tmp_path / "a.mkv", 0, 2), tmp_path / f"{NAME}.mp4"
    with av.open(str(source)) as before, av.open(str(path), "w") as after:
        stream = after.add_stream_from_template(before.streams.video[0])
        for packet in before.demux():
            if packet.size:
                packet.time_base, packet.stream = packet.time_base * 2 / 5, stream
                after.mux(packet)
    [warning] = describe(path, SETTINGS, None).warnings
    assert "25 frames a second, but its camera wrote 10" in warning


def test_a_fish_that_comes_just_after_a_join_is_no_sign_of_an_overlap(tmp_path):
    spans = [(4.6, 5.4), (5.4, 8)]  # the water is empty until 6 s
    files = [saved(tmp_path / name_at(n), *span) for n, span in enumerate(spans)]
    first, second = (describe(path, SETTINGS, None) for path in files)
    assert join(first, replace(second, start=first.end - 0.4), sure=True) == Join()

import tracemalloc

import numpy as np
import pytest

from tests.sonar.files import NO_CLOCK, START_S, aris, ddf, noise
from weirwatch.errors import InputError
from weirwatch_edge.sonar.ping import Ping, Unreadable
from weirwatch_edge.sonar.recording import NoFramesError, Recording


@pytest.fixture
def read(tmp_path):
    def open_bytes(data):
        (tmp_path / "river.ddf").write_bytes(data)
        return Recording(tmp_path / "river.ddf")

    return open_bytes


def seconds(recording):
    return [frame.time - START_S for frame in recording.frames()]


def test_the_real_aris_sample(real_data):
    recording = Recording(real_data / "sonar" / "sample.aris")
    frames = list(recording.frames())
    assert [frame.echo.shape for frame in frames] == [(2000, 48)] * 6
    assert recording.geometry.start == pytest.approx(3.298, abs=0.001)
    assert recording.geometry.end == pytest.approx(23.401, abs=0.001)
    assert recording.geometry.degrees[-1] == pytest.approx(7.339, abs=0.01)  # telephoto
    assert np.diff([frame.time for frame in frames]) == pytest.approx([0.153] * 5, abs=0.001)
    assert recording.warnings() == []


@pytest.mark.parametrize(
    ("build", "mirrored"),
    [
        (lambda stored: ddf(stored, 3), True),
        (lambda stored: ddf(stored, 4), True),
        (lambda stored: ddf(stored, 3, {40: 1}), False),
        (lambda stored: ddf(stored, 4, {40: 0xCCCCCC00}), True),  # a one-byte flag
        (aris, True),
        (lambda stored: aris(stored, {40: 1}), True),  # the flag is obsolete in ARIS files
    ],
)
def test_frames_come_in_viewing_order(read, build, mirrored):
    stored = noise(3)
    echoes = np.array([frame.echo for frame in read(build(stored)).frames()])
    assert np.array_equal(echoes, stored[:, :, ::-1] if mirrored else stored)


@pytest.mark.parametrize(
    ("configuration", "mode", "code", "serial", "start", "length"),
    [
        (0, 3, 0, 400, 2.095, 1.25),
        (0, 2, 3, 400, 4.19, 40),
        (1, 3, 2, 400, 1.875, 4.5),
        (0x101, 2, 0, 400, 3.75, 4.5),
        (2, 2, 3, 400, 4.19, 80),
        (3, 3, 1, 400, 1.875, 4.5),
        (0, 3, 3, 12, 1.875, 9),
        (0, 3, 3, 15, 1.875, 18),
    ],
)
def test_didson_windows(read, configuration, mode, code, serial, start, length):
    fields = {192: configuration, 48: mode, 56: code}
    geometry = read(ddf(noise(2), 4, {44: serial}, lambda index: fields)).geometry
    assert (geometry.start, geometry.length) == pytest.approx((start, length))


@pytest.mark.parametrize(
    ("beams", "telephoto", "left", "right"),
    [
        (48, 0, -13.574, 13.574),
        (96, 0, -13.876, 13.749),
        (64, 0, -14.887, 14.887),
        (128, 0, -15.016, 15.007),
        (96, 1, -7.419, 7.419),
    ],
)
def test_aris_lenses(read, beams, telephoto, left, right):
    degrees = read(aris(noise(1, beams=beams), frame=lambda i: {480: telephoto})).geometry.degrees
    assert (degrees[0], degrees[-1]) == pytest.approx((left, right), abs=0.1)


def test_didson_beams_crowd_towards_the_edges(read):
    degrees = read(ddf(noise(1, beams=96))).geometry.degrees
    assert degrees[-1] - degrees[0] == pytest.approx(28.4, abs=0.5)
    assert np.diff(degrees)[48] > 1.5 * np.diff(degrees)[0]


@pytest.mark.parametrize("build", [ddf, aris])
def test_frame_count_zero_and_half_a_last_frame(read, build):
    recording = read(build(noise(5), master={4: 0})[:-1500])
    assert len(list(recording.frames())) == 4
    assert "cut short" in recording.warnings()[0]
    assert "says 0 frames; 4 were found" in recording.warnings()[1]


@pytest.mark.parametrize("build", [ddf, aris])
def test_a_master_header_that_is_still_empty(read, build):
    recording = read(build(noise(3, 512), master={4: 0, 8: 0, 16: 0, 24: 0}))
    assert (recording.shape, recording.count()) == ((512, 48), 3)


def test_no_frame_rate_takes_the_pace_from_the_clock(read):
    recording = read(ddf(noise(20), master={8: 0}, rate=5))
    assert seconds(recording) == pytest.approx(np.arange(20) / 5, abs=0.011)
    assert recording.warnings() == []


def test_a_clock_of_whole_seconds(read):
    recording = read(ddf(noise(60), master={8: 0}, frame=lambda index: {44: 0}, rate=7))
    assert seconds(recording) == pytest.approx(np.arange(60) / 7, abs=0.02)


def test_a_stuck_clock(read):
    recording = read(ddf(noise(90), frame=lambda index: {40: 0, 44: 0}))
    assert seconds(recording) == pytest.approx(np.arange(90) / 10, abs=0.01)


def test_no_frame_rate_and_no_clock(read):
    recording = read(ddf(noise(9), master={8: 0}, frame=lambda index: NO_CLOCK))
    assert [frame.time for frame in recording.frames()] == pytest.approx(np.arange(9) / 8)
    assert "8 a second was assumed" in recording.warnings()[0]


@pytest.mark.parametrize("corrupt", [0, 3, 7])
def test_one_corrupt_stamp_is_ignored(read, corrupt):
    recording = read(ddf(noise(8), frame=lambda index: {20: 2077} if index == corrupt else {}))
    assert seconds(recording) == pytest.approx(np.arange(8) / 10, abs=0.011)


def test_a_pause_is_kept(read):
    recording = read(ddf(noise(6), frame=lambda index: {36: 5} if index >= 3 else {}))
    assert seconds(recording) == pytest.approx([0, 0.1, 0.2, 300.3, 300.4, 300.5], abs=0.011)


@pytest.mark.parametrize("damaged", [0, 2])
def test_a_damaged_frame_costs_only_itself(read, damaged):
    data = aris(noise(5), frame=lambda i: {12: 7, 436: 9, 468: 77} if i == damaged else {})
    kinds = [type(frame) for frame in read(data).frames()]
    assert kinds == [Unreadable if index == damaged else Ping for index in range(5)]


def test_samples_in_channel_order_are_put_right_and_a_wrong_flag_is_not_believed(read):
    picture = noise(2, 64, 96) + (np.arange(64)[:, None] + np.arange(96)).astype(np.uint8)
    order = [10, 2, 14, 6, 8, 0, 12, 4, 11, 3, 15, 7, 9, 1, 13, 5]
    beams = [[channel * 6 + ping for channel in order] for ping in range(6)]
    shuffled = np.stack([picture[:, :, row] for row in beams], axis=1).reshape(picture.shape)
    for stored in (shuffled, picture):
        first = next(read(aris(stored, frame=lambda index: {516: 0})).frames())
        assert np.array_equal(first.echo, picture[0, :, ::-1])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "holds no frames"),
        (b"RIFF" + bytes(5000), "not a DIDSON or ARIS file"),
        (b"DDF\x02" + bytes(5000), "version 2"),
        (ddf(noise(1))[:-1], "no whole frame"),
        (ddf(noise(3), master={16: 2**32 - 1}), "4294967295 beams"),
        (ddf(noise(3), master={24: 2**31}), "2147483648 samples"),
        (ddf(noise(9), master={24: 63}), "do not fit the file"),
        (ddf(noise(3), frame=lambda index: {56: 9}), "window codes"),
        (aris(noise(3), frame=lambda index: {452: 2**31}), "not possible"),
        (aris(noise(3), frame=lambda index: {452: 0, 56: ("f", np.nan)}), "not possible"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_file_and_the_cause(read, data, cause):
    with pytest.raises(InputError, match=rf"river\.ddf: .*{cause}"):
        read(data)


def test_a_growing_file(read):
    data = aris(noise(6), master={4: 0})
    with pytest.raises(NoFramesError):
        read(data[:3000])
    recording = read(data[:12_000])
    assert [frame.index for frame in recording.frames()] == [0, 1]
    recording.path.write_bytes(data)
    assert [frame.index for frame in recording.frames(2)] == [2, 3, 4, 5]


@pytest.mark.slow
def test_memory_does_not_grow_with_the_file(read):
    recording = read(ddf(noise(600, 512, 96)))
    tracemalloc.start()
    assert sum(1 for _ in recording.frames()) == 600
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6e6 < recording.path.stat().st_size / 4

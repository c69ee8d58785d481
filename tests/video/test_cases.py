"""The real clips on which a recorder's habits once gave wrong counts and times."""

from datetime import datetime

import pytest

from tests.video.recorders import count, crossings, gaps

pytestmark = pytest.mark.slow
WHOLE = [("up", 3.2), ("down", 6.0), ("down", 9.2)]


@pytest.fixture
def cases(real_data):
    return real_data.parent / "cases" / "video"


@pytest.mark.parametrize(
    ("name", "hidden", "outage"),
    [
        ("hevc_whole.ts", False, None),
        ("raw.h265", False, None),
        ("pause.mp4", False, (0.3, 2.3)),
        ("hevc_cut_key_frame.ts", True, (2, 4)),
        ("hevc_lost_key_frame.ts", True, (2, 4)),
        ("hevc_lost_frame.ts", None, (2.5, 4)),  # the fish is seen on both sides of the outage
    ],
)
def test_one_recording_saved_in_many_ways(cases, name, hidden, outage):
    result = count(cases / f"20250930_140500_{name}")
    if hidden is None:
        hidden = not result["up"]
    assert crossings(result) == [(way, pytest.approx(at, abs=0.2)) for way, at in WHOLE[hidden:]]
    assert gaps(result) == ([pytest.approx(outage, abs=0.11)] if outage else [])
    assert result["files"][0]["seconds"] == pytest.approx(11.1, abs=0.01)


def test_a_gopro_writes_local_time(cases):
    result = count(cases / "GX010123.MP4", "--zone", "America/Los_Angeles")
    start = datetime.fromisoformat(result["files"][0]["start"])
    assert start == datetime.fromisoformat("2025-09-30T14:05:00-07:00")
    assert crossings(result) == [(way, pytest.approx(at, abs=0.2)) for way, at in WHOLE]


@pytest.mark.parametrize(
    ("folder", "warning"),
    [("split", ""), ("overlap", ""), ("header-rate", "at 30 frames"), ("interlaced", "interlaced")],
)
def test_one_fish_counts_once_and_on_time(cases, folder, warning):
    result = count(cases / folder)
    assert (crossings(result), gaps(result)) == ([("up", pytest.approx(6.3, abs=0.2))], [])
    assert not warning or any(warning in text for text in result["warnings"])

import threading
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from tests.edge.harness import running
from tests.video.scenes import coded, recording, scene, times, until
from weirwatch_edge.simulate.camera import SimulatedCamera, paced
from weirwatch_edge.simulate.rtsp import RtspServer
from weirwatch_edge.simulate.video_scene import Mover, crossing
from weirwatch_edge.sources.kinds import check_source
from weirwatch_edge.sources.video_config import CameraConfig, VideoFolderConfig
from weirwatch_edge.sources.video_stream import KEY_FRAME_WAIT_S, StreamClock
from weirwatch_edge.vision.audit_sampling import DOUBTS_AN_HOUR, DoubtSample, drawn

START = datetime(2025, 9, 30, 14, 5, tzinfo=UTC)


def camera(url, **settings):
    settings = {"retry_s": 0.1, "return_s": 0} | settings
    return CameraConfig(kind="camera", device="window", url=url, **settings)


def recorder(folder, **settings):
    settings = {"poll_s": 0.02, "settle_s": 0.1} | settings
    return VideoFolderConfig(kind="video_folder", device="window", folder=folder, **settings)


def serving(key_frame, *connections):
    """Each client gets the next of these, and any later one is hung up on."""
    waiting = iter(connections)
    return RtspServer(lambda: next(waiting, ()), key_frame)


def seconds(moment):
    return round((moment - START).total_seconds(), 1)


@pytest.fixture(scope="module")
def one_fish():
    return coded(scene(crossing(0.5, 2)), times(3))


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["stalled", "hung up"])
def test_a_lost_camera_is_an_outage_and_resumes_by_itself(one_fish, tmp_path, fault):
    over = threading.Event()

    def first():
        yield from paced(iter(one_fish))
        if fault == "stalled":
            over.wait(600)  # the socket stays open, and says nothing

    with (
        serving(one_fish[0], first(), paced(iter(one_fish))) as server,
        running(camera(server.url, stall_s=3), tmp_path) as source,
    ):
        until(lambda: len(source.events("passage")) == 2)
        over.set()
    before, after = source.events("passage")
    outage = source.events("outage")[0]
    assert outage.reason == f"the camera {fault}"
    assert before.time < outage.start <= outage.end < after.time
    assert (outage.end - outage.start).total_seconds() >= (2.9 if fault == "stalled" else 0)
    assert len(source.events("coverage")) >= 2


def test_by_default_silence_or_nonsense_is_noticed_within_20_seconds():
    assert camera("rtsp://127.0.0.1/").stall_s + KEY_FRAME_WAIT_S < 20


@pytest.mark.slow
def test_a_distorted_picture_after_a_reconnect_makes_no_fish(one_fish, tmp_path):
    # It resumes between key frames, with the moves of a fish that it has no picture of.
    rng, stream = np.random.default_rng(0), coded(scene(crossing(-0.4, 1.4)), times(5))[1:]
    for at in range(12, 36, 3):
        data = stream[at].data
        stream[at] = stream[at]._replace(data=data[:12] + rng.bytes(len(data) + 40))
    connections = [paced(iter(frames)) for frames in (one_fish[:5], stream, one_fish)]
    with (
        serving(one_fish[0], *connections) as server,
        running(camera(server.url), tmp_path) as source,
    ):
        until(lambda: connections[2].gi_frame is None and source.context.health.state == "silent")
        until(lambda: source.events("passage"))
    [passage] = source.events("passage")
    [damage, *_] = [gap for gap in source.events("outage") if "damaged" in gap.reason]
    assert passage.direction == "up" and passage.time > damage.end


@given(st.lists(st.sampled_from([1 / 25, 1 / 4, 1]), min_size=2, max_size=200), st.integers(0, 99))
def test_a_stream_keeps_its_own_pace_through_rate_changes_and_hiccups(steps, seed):
    stamps, clock = np.cumsum(steps), StreamClock()
    delays = np.random.default_rng(seed).choice([0, 0, 0, 0, 0.02, 1.5], len(stamps))
    arrivals = np.maximum.accumulate(100 + stamps + delays * (stamps > stamps[0]))
    placed = [clock.place(*pair) for pair in zip(stamps, arrivals, strict=True)]
    assert all(one < other for one, other in pairwise(placed))
    errors = np.array(placed) - 100 - stamps
    assert np.median(np.abs(errors)) < 0.3 and np.abs(errors).max() < 1.6


def test_a_camera_whose_clock_drifts_is_followed():
    clock = StreamClock()
    placed = [clock.place(arrival * 0.99, arrival) for arrival in times(600)]
    assert placed[-1] == pytest.approx(599.9, abs=0.2)


@pytest.mark.slow
def test_check_tells_of_the_picture_and_never_of_the_password():
    with SimulatedCamera(size=(320, 180)).server() as server:
        config = camera(server.url.replace("//", "//admin:hunter2@"))
        found = check_source(config)
    assert all(finding.ok for finding in found) and "320 x 180" in found[0].text
    with serving(next(SimulatedCamera(size=(320, 180)).frames())) as server:
        [lost] = check_source(camera(server.url.replace("//", "//admin:hunter2@")))
    assert not lost.ok and lost.fix and "hunter2" not in f"{found} {lost} {config}"


@pytest.mark.slow
@pytest.mark.parametrize("url", [None, "file:a.mp4", "rtsp://", "rtsp://a:b#c@127.0.0.1:x/"])
def test_a_camera_needs_an_rtsp_address(url):
    with pytest.raises(ValidationError, match="`url`"):
        camera(url)


@pytest.mark.slow
def test_a_recorders_folder_with_a_corrupt_file_and_a_restart(tmp_path):
    (folder := tmp_path / "recorder").mkdir()
    recording(folder / "2025-09-30_14-05-00.mp4", 4, crossing(1, 2))
    (folder / "2025-09-30_14-05-30.mp4").write_bytes(b"\xff" * 9000)
    with running(recorder(folder), tmp_path / "data") as source:
        until(lambda: source.events("coverage") and source.events("notice"))
    recording(folder / "2025-09-30_14-06-00.mp4", 4, crossing(1, 2, leftward=False))
    with running(recorder(folder), tmp_path / "data") as source:
        until(lambda: len(source.events("coverage")) == 2)
    passages = [(p.direction, round(seconds(p.time))) for p in source.events("passage")]
    assert passages == [("up", 2), ("down", 62)]
    assert [(seconds(s.start), seconds(s.end)) for s in source.events("coverage")] == [
        (0, 4),
        (60, 64),
    ]
    assert "14-05-30.mp4: it is not a video" in source.events("notice")[0].text


@pytest.mark.slow
def test_doubtful_motion_and_quiet_spans_reach_the_outbox(tmp_path):
    (folder := tmp_path / "recorder").mkdir()
    turns_back = Mover(((22, 1.2, 0.5), (24, 0.35, 0.5), (26, 1.2, 0.5)), 0.3)
    recording(folder / "2025-09-30_14-05-00.mp4", 30, crossing(2, 2), turns_back)
    with running(recorder(folder, quiet_chance=1), tmp_path / "data") as source:
        until(lambda: source.events("coverage"))
    clips = {clip.reason: clip for clip in source.events("clip")}
    assert len(source.events("clip")) == 3
    assert [passage.clip_id for passage in source.events("passage")] == [clips["passage"].id]
    assert clips["doubtful"].flagged and seconds(clips["doubtful"].start) < 22
    assert (seconds(clips["quiet"].start), seconds(clips["quiet"].end)) == (10, 19.9)
    assert all(c.chance == 1 and "clip.mp4" in [f.name for f in c.files] for c in clips.values())


def test_draws_have_their_stated_chance():
    assert sum(drawn(0.1, "window", slot) for slot in range(5000)) == pytest.approx(500, abs=65)


def test_a_flood_of_doubtful_motion_is_thinned_for_an_hour():
    doubts = DoubtSample()
    chances = [doubts.chance(time) for time in range(1000)]
    assert set(chances[:DOUBTS_AN_HOUR]) == {1} and sum(chances) < 5 * DOUBTS_AN_HOUR
    assert doubts.chance(5000) == 1

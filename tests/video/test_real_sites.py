"""Default settings and the stock network, on real cameras."""

import cv2
import numpy as np
import pytest

from benchmarks.video_overlay import overlaid, real_fish, swims
from benchmarks.video_tunnel import ALTERATIONS, frames_of, set_aside, tunnel_clips, watched
from tests.video.recorders import count
from tests.video.scenes import counted
from weirwatch_edge.simulate.video_cases import random_case, true_count
from weirwatch_edge.vision.frame import frame_of

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("real_data")]


def test_the_tunnel_gives_its_two_salmon_and_few_doubts():
    clips = tunnel_clips()
    files = count(*(path for path, _, _ in clips), "--upstream", "right")["files"]
    assert len(files) == 41
    assert [(file["up"], file["down"]) for file in files] == [truth for _, truth, _ in clips]
    assert sum(bool(file["doubtful"]) for file in files) <= 6


def test_sun_rays_give_nothing(real_data):
    result = counted(real_data / "video" / "other" / "sun_rays_no_fish.h264")
    assert (result.passages, result.gaps) == ([], [])


@pytest.mark.parametrize("name", ["reversed", "dim"])
def test_the_bright_salmon_counts_once_in_other_forms(name):
    path = next(path for path, truth, _ in tunnel_clips() if truth == (1, 0))
    ways, _ = watched(frames_of(path, **ALTERATIONS[name]))
    assert ways == ((0, 1) if name == "reversed" else (1, 0))


@pytest.fixture(scope="module")
def trout(real_data):
    return real_fish(real_data / "video" / "species")[1]


@pytest.mark.parametrize("manner", ["dark", "near", "partly seen", "through the weed"])
def test_a_real_fish_laid_over_the_empty_tunnel(trout, manner):
    fish, truth = swims(manner, trout, np.random.default_rng(0))
    assert watched(overlaid(set_aside()[4][0], fish))[0] == truth


def test_a_fish_that_comes_in_pieces_on_a_coarse_recording_is_one(real_data):
    def coarse(picture, at):
        return cv2.imdecode(cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, 30])[1], 1)

    bass = real_data / "video" / "ladder" / "hybrid_striped_bass.mp4"
    assert watched(frames_of(bass, coarse), "left")[0] == (1, 0)


def test_an_overtaking_pair_that_never_parts_is_two():
    view, seconds = random_case("overtaking", 9)
    frames = (frame_of(at, view.draw(at)) for at in np.arange(0, seconds, 1 / 15).tolist())
    assert watched(frames, "left")[0] == true_count(view) == (2, 0)

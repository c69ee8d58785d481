import json

import cv2
import numpy as np
import pytest

from tests.video.scenes import follow, scene
from weirwatch_edge.vision.reader import VideoFile
from weirwatch_edge.vision.view_quality import DIRTY, MUD

pytestmark = pytest.mark.slow

VIEW = scene(backboard="gravel", noise=0)


def fouled(picture, blur=0, contrast=1.0):
    soft = cv2.GaussianBlur(picture, (0, 0), blur) if blur else picture
    return cv2.convertScaleAbs(soft, alpha=contrast, beta=128 * (1 - contrast))


def filmed(picture):
    """With a sensor's noise and a burnt-in clock, which no dirt can hide."""

    def draw(time):
        grain = np.random.default_rng(round(time * 100)).integers(-3, 4, (*picture.shape[:2], 1))
        noisy = (picture + grain).clip(0, 255).astype(np.uint8)
        return cv2.putText(noisy, "14:05", (2, 8), cv2.FONT_HERSHEY_PLAIN, 0.6, (255, 255, 255))

    return draw


@pytest.fixture(scope="module")
def clean():
    return json.loads(json.dumps(follow(filmed(VIEW.draw(0)), 2)[2].memory()))


@pytest.mark.parametrize("name", ["shad", "white_sucker_clip"])
@pytest.mark.parametrize("contrast", [0.05, 1])
def test_a_real_window_that_is_fouled_from_the_start_is_an_outage(real_data, name, contrast):
    with VideoFile(real_data / "video" / "ladder" / f"{name}.mp4") as video:
        pictures = [cv2.resize(frame.bgr(), (180, 180)) for frame in video]
    _, gaps, _ = follow(lambda time: fouled(pictures[round(time * 10)], 12, contrast), 2)
    assert gaps == [(0, 2, MUD)]


@pytest.mark.parametrize("known", [False, True])
def test_noise_and_a_clock_do_not_hide_that_a_window_is_blind(clean, known):
    _, gaps, counter = follow(filmed(fouled(VIEW.draw(0), 12, 0.05)), 2, clean if known else None)
    assert (gaps, counter.warnings) == ([(0, 2, MUD)], [])


def test_a_window_that_has_lost_detail_since_its_clean_picture_calls_the_technician(clean):
    draw = filmed(fouled(VIEW.draw(0), 1, 0.5))
    assert follow(draw, 3)[2].warnings == []
    _, gaps, counter = follow(draw, 3, clean)
    assert (gaps, counter.warnings) == ([], [DIRTY])
    assert follow(draw, 3, counter.memory())[2].warnings == [DIRTY]  # dirt is not learnt as usual


def test_dirt_on_half_of_the_window_is_noticed(clean):
    picture = VIEW.draw(0)
    picture[:, :180] = fouled(picture, 3, 0.8)[:, :180]
    assert follow(filmed(picture), 3, clean)[2].warnings == [DIRTY]


@pytest.mark.parametrize(
    "picture", [VIEW.draw(0) // 2, scene(seed=5).draw(0)], ids=["dim", "moved"]
)
def test_less_light_or_another_view_is_no_dirt(clean, picture):
    _, gaps, counter = follow(filmed(picture), 3, clean)
    assert (gaps, counter.warnings) == ([], [])


@pytest.mark.parametrize("memory", [{}, {"detail": 0.1}, {"clean": "?", "restless": 7}])
def test_a_memory_that_cannot_be_used_is_left_aside(memory):
    assert follow(filmed(VIEW.draw(0)), 1, memory)[1] == []

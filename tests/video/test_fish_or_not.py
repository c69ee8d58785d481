import json
from dataclasses import replace

import cv2
import numpy as np
import pytest

from tests.video.scenes import follow, scene, watch, ways
from weirwatch.pretrained.weights import MissingWeightsError
from weirwatch_edge.simulate.video_scene import Mover, crossing
from weirwatch_edge.vision.appearance import BURST, Appearance, AppearanceJudge
from weirwatch_edge.vision.clip_files import Cutout
from weirwatch_edge.vision.fish_or_not import DIVER
from weirwatch_edge.vision.restless import RestlessPlaces
from weirwatch_edge.vision.tracks import Box


class Says:
    def __init__(self, fish, diver=-5.0):
        self.answer, self.asked = Appearance(fish, diver), 0

    def score(self, crop):
        self.asked += 1
        return self.answer


class Absent:
    def score(self, crop):
        raise MissingWeightsError("the weights are not here")


def restless(memory):
    return RestlessPlaces((256, 144), json.loads(json.dumps(memory))).mask


@pytest.mark.slow
def test_weed_is_learnt_carried_over_and_forgotten_once_it_has_gone():
    verdicts, _, counter = follow(scene(weed=(0.5,)).draw, 6, scorer=Absent())
    assert not any(verdict.crossing or verdict.doubt for verdict in verdicts)
    mask = restless(counter.memory())  # near its root a strand hardly sways
    assert mask[72, 45:110].all() and not mask[:, 180:].any() and not mask[:40].any()
    still = scene()
    assert restless(follow(still.draw, 1, counter.memory())[2].memory())[72, 45:110].all()
    assert not restless(follow(still.draw, 40, counter.memory())[2].memory()).any()


@pytest.mark.slow
@pytest.mark.parametrize("leftward", [True, False])
def test_a_fish_that_crosses_behind_the_weed_counts_once_with_no_network(leftward):
    view = scene(crossing(3, 3, 0.25, leftward=leftward), weed=(0.47, 0.53))
    assert ways(watch(view.draw, 7, scorer=Absent())[0]) == ["up" if leftward else "down"]


@pytest.mark.slow
def test_a_busy_lane_is_not_learnt_as_weed():
    view = scene(*(crossing(1 + 0.9 * n, 2, 0.15) for n in range(8)))
    verdicts, _, counter = follow(view.draw, 10, scorer=Absent())
    assert ways(verdicts) == ["up"] * 8 and not restless(counter.memory()).any()


def test_a_camera_that_stops_down_for_a_fish_sees_one_fish():
    view = scene(crossing(2, 3, 0.5), backboard="gravel")

    def draw(time):
        levels, gain = np.arange(256), 1 - 0.5 * np.exp(-((time - 3.5) ** 2))
        return cv2.LUT(view.draw(time), (levels * gain ** (levels / 170)).astype(np.uint8))

    verdicts, _ = watch(draw, 6, scorer=Absent())
    assert (ways(verdicts), len(verdicts)) == (["up"], 1)


@pytest.mark.slow
def test_a_fish_that_held_from_the_first_frame_is_traced_back_to_where_it_lay():
    holding = Mover(((0, 0.68, 0.5), (6, 0.68, 0.5), (8, -0.3, 0.5)), 0.5)
    assert ways(watch(scene(holding).draw, 9)[0]) == ["up"]


def test_fish_nose_to_tail_are_two():
    first = crossing(1, 3, 0.25)
    second = replace(first, path=tuple((time + 0.55, x, y) for time, x, y in first.path))
    assert ways(watch(scene(first, second).draw, 5, scorer=Absent())[0]) == ["up", "up"]


STICK = scene(crossing(2.5, 2, 0.25, leftward=False, kind="stick"))
FISH = scene(crossing(1, 2))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("view", "scorer", "counts", "doubt", "not_fish"),
    [
        (STICK, Absent(), [], "debris", False),
        (STICK, Says(-6), [], "", True),
        (STICK, Says(6), ["down"], "", False),
        (FISH, Says(-6), ["up"], "", False),  # the network's word alone drops nothing
        (FISH, Says(-6, diver=4), [], DIVER, False),
    ],
)
def test_look_and_outline_decide_together(view, scorer, counts, doubt, not_fish):
    [verdict], _ = watch(view.draw, 5, scorer=scorer)
    assert (ways([verdict]), verdict.doubt, verdict.not_fish) == (counts, doubt, not_fish)


@pytest.mark.slow
def test_with_no_weights_fish_are_counted_and_the_lack_is_told(tmp_path, monkeypatch):
    monkeypatch.setenv("WEIRWATCH_WEIGHTS", str(tmp_path))
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    verdicts, _, counter = follow(FISH.draw, 4)
    [warning] = counter.warnings
    assert ways(verdicts) == ["up"] and "outline alone" in warning and str(tmp_path) in warning


def test_a_storm_of_tracks_cannot_stall_the_counter():
    scorer = Says(-6)
    judge = AppearanceJudge(scorer)
    crops = [Cutout(0, np.zeros((8, 8, 3), np.uint8), Box(0, 0, 1, 1), True) for _ in range(200)]
    answers = [judge.of([crop], 0) for crop in crops]
    assert scorer.asked == BURST and answers[-1] is None
    assert judge.of(crops[-1:], 1) == scorer.answer

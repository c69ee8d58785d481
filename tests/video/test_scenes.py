import csv
from dataclasses import replace

import cv2
import numpy as np
import pytest

from tests.video.scenes import counted, recording, scene, watch, ways
from weirwatch.clip_tracks import read_clip_tracks
from weirwatch_edge.simulate.video_cases import TROUBLES, random_case, true_count
from weirwatch_edge.simulate.video_scene import Mover, crossing
from weirwatch_edge.vision.view_quality import DARK, FROZEN, MUD

pytestmark = pytest.mark.slow

CROWDED = ("overtaking", "school", "bubbles", "debris")  # in which silhouettes may never part


@pytest.mark.parametrize("trouble", [name for name in TROUBLES if name not in CROWDED])
def test_each_trouble(trouble):
    view, seconds = random_case(trouble, 0, (320, 180))
    counts = ways(watch(view.draw, seconds)[0])
    assert (counts.count("up"), counts.count("down")) == true_count(view)


@pytest.mark.parametrize("trouble", CROWDED)
def test_a_crowded_scene_is_right_or_put_before_a_reader(trouble):
    view, seconds = random_case(trouble, 0, (320, 180))
    verdicts, _ = watch(view.draw, seconds)
    counts, (up, down) = ways(verdicts), true_count(view)
    raised = sum(
        v.doubt == "milling" or bool(v.crossing and "overlap" in v.flags) for v in verdicts
    )
    assert counts.count("up") <= up and counts.count("down") <= down
    assert up - counts.count("up") <= raised


@pytest.mark.parametrize(
    ("view", "fish"),
    [
        (scene(crossing(1, 7, 0.25), crossing(3.7, 2.5, 0.25, 0.55)), 2),
        (scene(*(crossing(1 + n / 3, 3, 0.2, 0.2 + 0.2 * n) for n in range(4))), 4),
        (scene(crossing(2, 3), bubbles=30), 1),
        (scene(crossing(2, 3), crossing(2, 3, 0.08, leftward=False, kind="leaf")), 1),
    ],
    ids=CROWDED,
)
def test_fish_that_are_seen_apart_are_counted_in_a_crowd(view, fish):
    assert ways(watch(view.draw, view.movers[0].path[-1][0] + 1.5)[0]) == ["up"] * fish


@pytest.mark.parametrize(
    "view",
    [
        scene(bubbles=60),
        scene(crossing(1, 3, 0.4, kind="shadow")),
        scene(crossing(1, 3, 0.08, leftward=False, kind="leaf")),
        scene(crossing(1, 3, 0.25, leftward=False, kind="stick")),
        scene(exposure=((2, 1), (2.1, 0.5), (4, 0.5), (5, 1.3))),
        scene(lamp_on=3),
        scene(ripple=0.15),
    ],
    ids=["bubbles", "shadow", "leaf", "stick", "exposure", "lamp", "ripple"],
)
def test_what_is_no_fish(view):
    verdicts, gaps = watch(view.draw, 6)
    assert (ways(verdicts), gaps) == ([], [])


def test_a_black_first_frame_and_a_fish_already_in_view():
    view = scene(crossing(-0.5, 3))
    verdicts, gaps = watch(lambda time: view.draw(time) * (time > 0), 3)
    assert (ways(verdicts), gaps) == (["up"], [])


@pytest.mark.parametrize("knock", [2.5, 7])
def test_a_knock_to_the_camera_loses_no_fish_and_makes_none(knock):
    view = scene(crossing(knock - 2.2, 2), crossing(knock + 0.3, 2), backboard="gravel")
    verdicts, _ = watch(lambda time: np.roll(view.draw(time), 9 * (time >= knock), 0), knock + 4)
    assert (ways(verdicts), len(verdicts)) == (["up", "up"], 2)


def test_a_fish_that_holds_on_the_line_does_not_become_background():
    path = ((1, 1.2, 0.5), (3, 0.5, 0.5), (23, 0.5, 0.5), (25, -0.2, 0.5))
    [verdict] = watch(scene(Mover(path, 0.3)).draw, 26)[0]
    assert ways([verdict]) == ["up"] and verdict.track.end - verdict.track.start > 22


def test_a_fish_that_turns_back_is_doubtful():
    path = ((1, 1.2, 0.5), (3, 0.35, 0.5), (5, 1.2, 0.5))
    [verdict] = watch(scene(Mover(path, 0.3)).draw, 6)[0]
    assert (verdict.crossing, verdict.doubt) == (None, "milling")


def test_length_speed_time_and_visibility():
    clear = scene(crossing(1, 4, 0.3))
    murky = replace(clear, water=replace(clear.water, turbidity=0.75))
    [plain], [faint] = (watch(view.draw, 6)[0] for view in (clear, murky))
    assert plain.length == pytest.approx(0.3, rel=0.1)
    assert plain.speed == pytest.approx(1.34 / 4, rel=0.1)
    assert plain.time == pytest.approx(3, abs=0.1)
    assert faint.visibility < 0.8 * plain.visibility


def test_masks_the_line_and_upstream_are_obeyed():
    short = Mover(((1, 1.2, 0.75), (3, 0.65, 0.75), (4, 0.65, 1.2)), 0.25)
    draw, top = scene(crossing(1, 3, 0.25, 0.2), short).draw, [(0, 0), (1, 0), (1, 0.4), (0, 0.4)]
    assert ways(watch(draw, 5)[0]) == ["up"]
    assert ways(watch(draw, 5, masks=[top])[0]) == []
    assert ways(watch(draw, 5, line=0.8, upstream="right")[0]) == ["down", "down"]


def test_fish_that_travel_up_the_picture():
    view = scene(crossing(1, 3))
    assert ways(watch(lambda time: view.draw(time).swapaxes(0, 1), 5, upstream="up")[0]) == ["up"]


@pytest.mark.parametrize("reason", [DARK, MUD, FROZEN])
def test_an_unusable_picture_is_an_outage_and_counting_resumes(reason):
    view = scene(crossing(14, 3), backboard="gravel")
    mud = replace(view, water=replace(view.water, turbidity=1))
    blind = {
        DARK: lambda time: view.draw(time) // 30,
        MUD: mud.draw,
        FROZEN: lambda time: view.draw(4),
    }[reason]
    verdicts, [gap] = watch(lambda time: (blind if 4 <= time < 12 else view.draw)(time), 18)
    assert (ways(verdicts), gap.reason) == (["up"], reason)
    assert np.allclose(gap[:2], (4, 12), atol=1)


def noiseless(level):
    def draw(time):
        picture = np.full((180, 320, 3), level, np.uint8)
        return cv2.ellipse(picture, ((480 - 150 * time, 90), (70, 20), 0), (210, 210, 210), -1)

    return draw


def test_a_plain_picture_with_no_noise_is_not_frozen_once_a_fish_has_shown():
    verdicts, gaps = watch(noiseless(120), 12)
    assert (ways(verdicts), gaps) == (["up"], [])


def test_lit_fish_against_black_need_the_dark_level_off():
    assert [gap.reason for gap in watch(noiseless(2), 5)[1]] == [DARK]
    verdicts, gaps = watch(noiseless(2), 5, dark_level=0)
    assert (ways(verdicts), gaps) == (["up"], [])


def test_the_clear_ladder_clips(real_data):
    folder = real_data / "video" / "ladder"
    with (folder / "labels.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["certainty"] == "clear"]
    counts = {
        row["file"]: [p.direction for p in counted(folder / row["file"]).passages] for row in rows
    }
    assert rows and counts == {row["file"]: ["up"] * int(row["fish_up"]) for row in rows}


def test_a_clip_marks_only_the_other_fish_that_have_clips_of_their_own(tmp_path):
    """A reader leaves out whatever is marked."""
    first, second = crossing(6, 3, 0.3, 0.2), crossing(6.5, 3, 0.3, 0.5)
    peeping = replace(first, path=((6, 1.2, 0.82), (7.5, 0.85, 0.82), (9, 1.2, 0.82)))
    path = recording(tmp_path / "three.mp4", 12, first, second, peeping)
    passages = counted(path, clips=tmp_path).passages
    assert [len(read_clip_tracks(tmp_path / p.clip_id).tracks) for p in passages] == [2, 2]

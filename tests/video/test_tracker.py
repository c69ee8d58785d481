from itertools import pairwise
from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from weirwatch_edge.vision.counting_rule import Rule
from weirwatch_edge.vision.track_stitching import TrackStitcher
from weirwatch_edge.vision.tracker import Tracker, TrackerSettings
from weirwatch_edge.vision.tracks import Box, Detection


def fish(times, places, height=0.5, length=0.25, depth=0.12):
    def box(time):
        x = float(np.interp(time, times, places))
        left, right = max(x - length / 2, 0), min(x + length / 2, 1)
        seen = times[0] <= time <= times[-1] and right - left > 0.02
        return Box(left, height - depth / 2, right, height + depth / 2) if seen else None

    return box


def merged(boxes):
    """As a silhouette shows two fish that touch."""
    return [boxes[0].joined(boxes[1])] if len(boxes) == 2 and boxes[0].common(boxes[1]) else boxes


def follow(school, seconds, detect=list, rate=15, within_s=30):
    tracker, tracks = Tracker(TrackerSettings(end_axis=0)), []
    for time in np.arange(0, seconds, 1 / rate).tolist():
        boxes = detect([box for one in school if (box := one(time))])
        tracks += tracker.update(time, [Detection(box, None) for box in boxes])
    return TrackStitcher(0, within_s).update(inf, tracks + tracker.finish(), [])


def ways(tracks):
    return sorted(crossing.direction for track in tracks if (crossing := Rule().crossing(track)))


swims = st.tuples(st.floats(0, 2), st.floats(1.5, 4), st.booleans())


@given(st.lists(swims, min_size=1, max_size=4), st.sampled_from([8, 15, 30]), st.integers(0, 99))
def test_fish_at_their_own_depths_count_once_through_dropped_and_jittered_boxes(plans, rate, seed):
    rng = np.random.default_rng(seed)
    school = [
        fish([start, start + seconds], [1.2, -0.2][:: 1 if up else -1], 0.12 + 0.25 * lane)
        for lane, (start, seconds, up) in enumerate(plans)
    ]

    def spoil(boxes):
        errors = (rng.normal(0, 0.03, 4) * ([box.width, box.height] * 2) for box in boxes)
        moved = [
            Box(*np.clip(box + e, 0, 1).tolist()) for box, e in zip(boxes, errors, strict=True)
        ]
        return [box for box in moved if rng.random() > 0.1]

    expected = sorted("up" if up else "down" for *_, up in plans)
    assert ways(follow(school, 6.5, spoil, rate, within_s=0)) == expected


@pytest.mark.slow
@given(st.lists(st.floats(0.3, 0.7), max_size=4), st.booleans())
def test_milling_cancels(turns, goes_on):
    places = [1.2, *turns, -0.2 if goes_on else 1.2]
    tracks = follow([fish([2.0 * n for n in range(len(places))], places)], 2 * len(places))
    assert ways(tracks) == ["up"] * goes_on


spans = st.tuples(st.floats(0, 1), st.floats(0, 1)).map(sorted)
boxes = st.builds(lambda x, y: Box(x[0], y[0], x[1], y[1]), spans, spans)


@pytest.mark.slow
@given(st.lists(st.tuples(st.floats(0.001, 3), st.lists(boxes, max_size=4)), max_size=25))
def test_any_boxes_give_orderly_tracks_and_no_box_is_used_twice(frames):
    tracker, tracks, time = Tracker(TrackerSettings(min_sightings=1, end_axis=0)), [], 0.0
    for step, found in frames:
        time += step
        tracks += tracker.update(time, [Detection(b, (time, n)) for n, b in enumerate(found)])
    tracks += tracker.finish()
    notes = [sighting.note for track in tracks for sighting in track.alone]
    assert len(notes) == len(set(notes)) and not tracker.active
    assert bool(tracks) == any(found for _, found in frames)
    for track in tracks:
        assert all(a.time < b.time for a, b in pairwise(track.sightings))
        assert all(0 <= edge <= 1 for sighting in track.sightings for edge in sighting.box)


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        (fish([0, 6], [-0.2, 1.2], 0.55), ["down", "up"]),
        (fish([1.5, 4.5], [1.2, -0.2], 0.55), ["up", "up"]),
    ],
    ids=["head on", "overtaking"],
)
def test_two_fish_are_followed_through_one_silhouette(other, expected):
    tracks = follow([fish([0, 6], [1.2, -0.2]), other], 6.5, merged)
    assert ways(tracks) == expected
    assert all(len(track.alone) < len(track.sightings) for track in tracks)


def test_a_fish_hidden_as_it_crosses_the_line_is_counted():
    def post(boxes):
        return [box for box in boxes if abs(box.centre[0] - 0.5) > 0.12]

    assert ways(follow([fish([0, 5], [1.2, -0.2])], 5, post, within_s=0)) == ["up"]


@pytest.mark.parametrize(
    ("away", "depth", "expected"),
    [(5, 0.12, []), (40, 0.12, ["down", "up"]), (5, 0.06, ["down", "up"])],
    ids=["soon", "too late", "another size"],
)
def test_a_fish_that_falls_back_into_view(away, depth, expected):
    back = fish([3 + away, 6 + away], [-0.2, 1.2], depth=depth)
    assert ways(follow([fish([0, 3], [1.2, -0.2]), back], 7 + away)) == expected


def test_a_fish_that_comes_nearer_and_turns_at_the_end_is_one_fish():
    def nearing(time):
        depth = float(np.interp(time, [2, 3.5], [0.12, 0.3]))
        return fish([0, 3.5, 7], [1.2, 0, 1.2], depth=depth)(time)

    [track] = follow([nearing], 7)
    assert (ways([track]), len(track.parts)) == ([], 2)


def test_a_file_of_fish_nose_to_tail():
    school = [fish([start, start + 3], [1.2, -0.2]) for start in np.arange(8) * 0.8]
    assert ways(follow(school, 10)) == ["up"] * 8

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from weirwatch_edge.vision.counting_rule import OPPOSITE, Rule
from weirwatch_edge.vision.tracks import MAX_SIGHTINGS, Box, Sighting, Track

shares = st.integers(5, 95).map(lambda hundredths: (hundredths + 0.5) / 100)
paths = st.lists(st.tuples(shares, shares), min_size=2, max_size=12)
rules = st.builds(Rule, st.sampled_from(list(OPPOSITE)), st.sampled_from([0.3, 0.5, 0.8]))


def track(path):
    boxes = [Box(x - 0.03, y - 0.02, x + 0.03, y + 0.02) for x, y in path]
    return Track(1, [Sighting(float(time), box, None) for time, box in enumerate(boxes)])


def net(rule, path):
    crossing = rule.crossing(track(path))
    return {"up": 1, "down": -1}[crossing.direction] if crossing else 0


@pytest.mark.parametrize(
    ("upstream", "direction"), [("left", "up"), ("right", "down"), ("up", "down"), ("down", "up")]
)
def test_a_fish_that_goes_to_the_bottom_left(upstream, direction):
    crossing = Rule(upstream).crossing(track([(0.9, 0.1), (0.7, 0.3), (0.3, 0.7)]))
    assert (crossing.direction, crossing.time) == (direction, pytest.approx(1.5))


@given(rules, paths)
def test_only_the_ends_decide(rule, path):
    assert net(rule, path) == net(rule, [path[0], path[-1]])


@given(rules, paths)
def test_reversing_the_swim_or_the_river_reverses_the_count(rule, path):
    mirrored = Rule(OPPOSITE[rule.upstream], rule.line)
    assert net(rule, path) == -net(rule, path[::-1]) == -net(mirrored, path)


@given(rules, paths, paths)
def test_cutting_a_track_leaves_the_net_count(rule, first, second):
    exact = Rule(rule.upstream, rule.line, min_travel=0)
    assert net(exact, first + second) == net(exact, first) + net(exact, first[-1:] + second)


@pytest.mark.slow
@given(rules, paths)
def test_the_time_is_that_of_the_last_crossing(rule, path):
    fish = track(path)
    assume(crossing := rule.crossing(fish))
    sides = [(s.time > crossing.time, rule.beyond(s.box) > 0) for s in fish.sightings]
    assert {side for later, side in sides if later} == {crossing.direction == "up"}
    assert [side for later, side in sides if not later][-1] == (crossing.direction == "down")


def test_swaying_on_the_line_is_no_crossing():
    assert net(Rule(), [(0.52, 0.5), (0.48, 0.5)]) == 0


def test_a_track_of_hours_stays_small_and_keeps_its_ends():
    fish = track([(0.9, 0.5)])
    for time in range(1, 20_001):
        fish.add(Sighting(float(time), Box(0.1, 0.4, 0.2, 0.6), None))
    assert len(fish.sightings) <= MAX_SIGHTINGS
    assert (fish.start, fish.end, Rule().crossing(fish).direction) == (0, 20_000, "up")

from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from tests.edge.harness import waiting_events
from tests.server.events import passage
from weirwatch_edge.clock import StationClock
from weirwatch_edge.sources.context import SourceContext
from weirwatch_edge.sources.vaki_config import VakiSerialConfig
from weirwatch_edge.station import Station

NOON = datetime(2026, 10, 1, 12, tzinfo=UTC)
DAY_S = 86_400


class Computer:
    """It starts at noon. `wrong` is its system clock's error in seconds."""

    def __init__(self, wrong=0.0):
        self.up, self.wrong = 0.0, wrong
        self.clock = StationClock(
            last_known=NOON.timestamp() - DAY_S,
            system=lambda: self.truth.timestamp() + self.wrong,
            steady=lambda: self.up,
        )

    @property
    def truth(self):
        return NOON + timedelta(seconds=self.up)


@pytest.fixture
def start(tmp_path, request):
    def start(computer):
        station = Station(tmp_path, clock=computer.clock)
        request.addfinalizer(station.outbox.close)
        return station, SourceContext(VakiSerialConfig(device="vaki", port="COM3"), station)

    return start


def watch(computer, context, seconds):
    for _ in range(seconds):
        context.watching()
        computer.up += 1
    context.watching()


def spans(station):
    found = waiting_events(station, "coverage")
    return [tuple((time - NOON).total_seconds() for time in (s.start, s.end)) for s in found]


@pytest.mark.parametrize("set_by", ["server", "technician"])
def test_fish_seen_after_a_start_in_1970_get_their_true_times(start, set_by):
    computer = Computer(wrong=-NOON.timestamp())
    station, context = start(computer)
    watch(computer, context, 5)
    context.commit([passage(1, time=context.now())], live=True)
    context.commit([passage(2)])  # by its device's own clock
    assert waiting_events(station, "passage")[0].flags == ["clock_unset"]

    computer.up += 3
    if set_by == "server":
        computer.clock.hear_server(computer.truth, 0)
    else:
        computer.wrong = 0
    watch(computer, context, 2)
    context.end_watching()
    station.correct_times()
    live, stamped = waiting_events(station, "passage")
    assert (live.time, live.flags) == (NOON + timedelta(seconds=5), [])
    assert stamped == passage(2)
    assert spans(station) == [(0, 5), (8, 10)]


def test_once_the_server_has_answered_a_jump_is_ignored_and_told():
    computer = Computer()
    computer.clock.hear_server(computer.truth, 0.2)
    computer.up, computer.wrong = 60, 365 * DAY_S
    assert computer.clock.now() == computer.truth
    assert "ignored" in computer.clock.news()[0]


def test_a_slow_receipt_does_not_move_a_right_clock():
    computer = Computer()
    computer.up = 200
    computer.clock.hear_server(NOON, 200)
    assert computer.clock.now() == computer.truth


def test_a_jump_or_a_sleep_is_never_claimed_as_watched(start):
    computer = Computer()
    station, context = start(computer)
    watch(computer, context, 5)
    computer.up += 3600
    watch(computer, context, 5)
    computer.wrong = DAY_S
    watch(computer, context, 5)
    context.end_watching()
    assert [end - begin for begin, end in spans(station)] == [5, 5, 5]


def test_a_power_cut_costs_at_most_half_a_minute_of_coverage(start):
    computer = Computer()
    station, context = start(computer)
    with closing(station.outbox):
        watch(computer, context, 4150)
    assert 4120 <= spans(start(computer)[0])[-1][1] < 4150


def test_coverage_is_told_soon_after_a_start_and_then_every_five_minutes(start):
    computer = Computer()
    station, context = start(computer)
    watch(computer, context, 4000)
    found = spans(station)
    assert all(end - begin <= 12 + begin / 10 for begin, end in found)
    assert found[-1][1] - found[-1][0] == 300


def test_coverage_by_a_clock_that_was_never_set_does_not_outlive_a_restart(start):
    station, context = start(computer := Computer(wrong=-NOON.timestamp()))
    station.retiming.begin_run()
    with closing(station.outbox):
        context.commit([passage(1, time=context.now())], live=True)
        watch(computer, context, 415)
        assert spans(station)
    station, _ = start(Computer())
    station.retiming.begin_run()
    (fish,) = waiting_events(station)
    assert fish.flags == ["clock_unset"]


def run_once(start, computer, *, heard=False):
    """Sees one fish in ten seconds of watching. Returns the fish's true time."""
    station, context = start(computer)
    station.retiming.begin_run()
    if heard:
        computer.clock.hear_server(computer.truth, 0)
        station.correct_times()
    seen = computer.truth
    context.commit([passage(round(computer.up), time=context.now())], live=True)
    watch(computer, context, 9)
    context.end_watching()
    return station, seen


def restarted(up, wrong):
    computer = Computer(wrong)
    computer.up = up
    computer.clock = StationClock(
        system=lambda: computer.truth.timestamp() + wrong, steady=lambda: computer.up
    )
    return computer


YEAR_S = 365 * DAY_S


@pytest.mark.parametrize(
    ("wrongs", "outcome"),
    [
        ((0, 0, 0), "right"),
        ((0, YEAR_S, YEAR_S), "right"),
        ((0, -YEAR_S, -YEAR_S), "right"),
        ((0, 0, YEAR_S), "right"),
        ((7200, 7200, 7200), "right"),
        ((0, YEAR_S, 0), "flagged"),
        ((0, -3600, -7200), "flagged"),  # no clock battery: each power cut loses its length
    ],
)
def test_a_run_that_never_heard_the_server_is_corrected_or_flagged(start, wrongs, outcome):
    """The server answers the first and third of three runs, a day apart."""
    for day, wrong in enumerate(wrongs):
        station, seen = run_once(start, restarted(day * DAY_S, wrong), heard=day != 1)
    first, second, third = waiting_events(station, "passage")
    assert (first.time, third.time, first.flags, third.flags) == (NOON, seen, [], [])
    if outcome == "right":
        assert (second.time, second.flags) == (NOON + timedelta(1), [])
        assert (DAY_S, DAY_S + 9) in spans(station)
    else:
        assert first.time < second.time <= third.time and second.flags == ["clock_unset"]
        assert spans(station) == [(0, 9), (2 * DAY_S, 2 * DAY_S + 9)]

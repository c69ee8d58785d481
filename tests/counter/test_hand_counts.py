"""Daily counts made while the counter was out take the place of the fill, and of nothing else."""

import pandas as pd
import pytest

from tests.counter.cases import daily, day, estimate, passages, span, trials, warned

OUT = span(10, 13)


def counter(device="vaki"):
    """Ten fish a day for 30 days, but for the three on which it was out."""
    fish = passages(300, 30, device, id=[f"{device}{n}" for n in range(300)])
    return fish[~fish["time"].between(day(10), day(13))]


def by_hand(device="", days=(10, 11, 12), count=50, **columns):
    return pd.DataFrame({"date": day(list(days)), "count": count, "device": device} | columns)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ledger", "plan"])
@pytest.mark.parametrize("device", ["", "vaki", "by hand"])
@pytest.mark.parametrize("outage", [OUT, OUT[:0]], ids=["entered", "not entered"])
def test_they_stand_in_under_any_name(method, device, outage):
    result = estimate({"method": method}, passages=counter(), outages=outage, daily=by_hand(device))
    assert result.estimate == pytest.approx(270 + 150)
    assert {one.method for one in result.days} == {"counted"}
    assert warned(result, "stand in for the counter on 3 days")


def test_the_counters_misses_do_not_apply_to_them():
    tried = trials([1000] * 6, [500] * 6)
    result = estimate(passages=counter(), outages=OUT, daily=by_hand(), trials=tried)
    assert result.estimate == pytest.approx(540 + 150, rel=0.01)
    assert (result.days[11].low, result.days[11].high) == (50, 50)


def test_a_day_that_the_counter_watched_keeps_its_count():
    result = estimate(passages=counter(), outages=OUT, daily=by_hand(days=(10, 11, 12, 20)))
    assert result.estimate == pytest.approx(420)
    assert warned(result, "left out on 1 day")


def test_a_part_day_by_hand_is_expanded():
    half = by_hand(operating_fraction=0.5)
    assert estimate(passages=counter(), outages=OUT, daily=half).estimate == pytest.approx(570)


def test_the_counters_own_summary_does_not_zero_its_outage():
    summary = daily([10] * 10 + [0] * 3 + [10] * 17)
    result = estimate(passages=counter(), outages=OUT, daily=summary)
    assert result.estimate == pytest.approx(300, abs=6)


@pytest.mark.parametrize(("own", "hand"), [("weir", ""), ("weir", "hand"), ("", "hand")])
def test_they_fill_the_holes_of_daily_counts(own, hand):
    counts = daily([10] * 10 + [None] * 3 + [10] * 17, device=own)
    assert estimate(daily=[counts, by_hand(hand)]).estimate == pytest.approx(420)


def test_a_ladder_counted_by_hand_all_season_is_added():
    south = daily([5] * 30, device="south")
    assert estimate(passages=passages(300, 30), daily=south).estimate == pytest.approx(450)


def test_at_two_ladders_they_go_to_the_one_that_they_name():
    both = {"passages": [counter("north"), passages(150, 30, "south")]}
    both["outages"] = span(10, 13, device="north")
    assert estimate(**both, daily=by_hand("north")).estimate == pytest.approx(570)
    unnamed = estimate(**both, daily=by_hand())
    assert unnamed.estimate == pytest.approx(450, abs=8)
    assert warned(unnamed, "name the device that it stands in for")


def test_they_can_carry_most_of_a_season():
    fish, long = passages(300, 30), range(5, 25)
    ends = fish[~fish["time"].between(day(5), day(25))]
    result = estimate(passages=ends, outages=span(5, 25), daily=by_hand("hand", long))
    assert result.estimate == pytest.approx(100 + 1000)
    ladders = [daily([5] * 5 + [None] * 20 + [5] * 5, device=name) for name in ("north", "south")]
    assert estimate(daily=[*ladders, by_hand("", long)]).estimate == pytest.approx(100 + 1000)

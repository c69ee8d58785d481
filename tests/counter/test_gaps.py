"""Part days, outages, breaches and records of several years."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.counter.cases import RUN, START, daily, day, earlier, estimate, passages, span, warned
from weirwatch.errors import NotEstimableError


def hidden(counts, days):
    shown = np.array(counts, float)
    shown[days] = np.nan
    return shown


def test_a_part_day_is_expanded_by_the_daily_rhythm():
    """Three of every four fish pass before noon, so an afternoon stands for four times itself."""
    hours = np.r_[np.arange(36) / 3 + 0.1, np.arange(12) + 12.5]
    time = (np.arange(30)[:, None] + hours / 24).ravel()
    time = time[(time < 10) | (time > 10.5)]
    result = estimate(passages=passages(len(time), time=day(time)), outages=span(10, 10.5))
    assert (result.days[10].method, result.days[9].method) == ("filled", "counted")
    assert result.days[10].watched == approx(0.25, abs=0.01)
    assert result.days[10].estimate == approx(48, rel=0.05)


def test_a_daily_count_is_expanded_by_its_operating_fraction():
    result = estimate(daily=daily([100, 50, 100], operating_fraction=[1, 0.5, 1]))
    assert (result.days[1].method, result.days[1].estimate) == ("expanded", approx(100))
    assert 50 <= result.days[1].low < 100 < result.days[1].high


def test_part_days_that_are_as_full_as_whole_ones_stretch_the_interval_down():
    uptime = np.where(np.arange(90) % 3 == 1, 0.5, 1)
    honest = estimate(daily=daily(RUN * uptime, operating_fraction=uptime))
    assert honest.estimate == approx(RUN.sum())
    assert not warned(honest, "Part days hold more fish")
    full = estimate(daily=daily(RUN, operating_fraction=uptime))
    assert full.estimate == approx((RUN / uptime).sum())
    assert full.low == approx(RUN.sum(), rel=0.01)
    assert warned(full, "Part days hold more fish")


@pytest.mark.parametrize("method", ["gam", "predictive", "both"])
def test_a_week_on_the_rising_limb_is_filled(method):
    result = estimate({"gap_method": method}, daily=daily(hidden(RUN, slice(28, 35))))
    assert result.parts["outages"] == approx(RUN[28:35].sum(), rel=0.05)
    assert result.low < RUN.sum() < result.high
    assert [d.method for d in result.days].count("filled") == 7


def test_flow_tells_of_a_pulse_within_a_gap():
    flow = np.where(np.arange(90) % 9 == 4, 1500, 300)
    conditions = pd.DataFrame({"date": day(np.arange(90)), "flow_cfs": flow})
    shown = daily(hidden(flow / 10, slice(48, 51)))
    assert estimate(daily=shown, conditions=conditions).days[49].estimate == approx(150, rel=0.15)
    assert estimate(daily=shown).days[49].estimate < 60


def test_earlier_seasons_shape_a_lost_end():
    counts = np.r_[np.full(140, 100), np.linspace(100, 250, 40)]
    history = [daily(counts * 2, date=day(np.arange(180) - back)) for back in (365, 730)]
    shown, lost = daily(hidden(counts, slice(135, 180))), counts[135:].sum()
    assert estimate(daily=shown, history=history).parts["outages"] == approx(lost, rel=0.15)
    assert estimate(daily=shown).parts["outages"] < lost / 2


def test_a_run_is_not_carried_on_for_ever_after_the_last_watched_day():
    result = estimate(daily=daily(hidden(np.full(300, 50), slice(200, 300))))
    assert result.days[201].estimate == approx(50, rel=0.1)
    assert result.days[-1].estimate < 5
    assert warned(result, "passed in gaps")


def test_a_count_on_a_day_with_no_uptime_is_a_floor():
    counts, uptime = np.full(30, 10), np.ones(30)
    counts[12], uptime[12] = 45, 0
    result = estimate(daily=daily(counts, operating_fraction=uptime))
    assert (result.days[12].method, result.days[12].low) == ("filled", approx(45, abs=0.5))
    assert warned(result, "their count is a floor")


def test_a_breach_is_filled_under_bypassed():
    counts = np.full(30, 100)
    counts[10:12] = 20
    result = estimate(daily=daily(counts), breaches=span(10, 12))
    assert result.ledger.bypassed == approx(160, rel=0.05)
    assert (result.days[10].method, result.ledger.missed) == ("breach", None)


def test_a_paired_device_covers_its_partner_s_outage():
    time = day(np.sort(np.random.default_rng(2).uniform(0, 7, 200))).round("s")
    camera = passages(200, device="camera", id=np.arange(200, 400), time=time)
    vaki = passages(200, time=time)[(time < day(2)) | (time > day(4))]
    result = estimate(passages=[vaki, camera], outages=span(2, 4, device="vaki"))
    assert result.estimate == approx(200)
    assert {d.method for d in result.days} == {"counted"}


def test_one_season_is_taken_from_a_record_of_several():
    years = [daily(RUN * size, date=day(np.arange(90) + 365 * size)) for size in (1, 2, 3)]
    chosen = estimate({"start": date(2026, 7, 1), "end": date(2027, 1, 31)}, daily=years)
    assert chosen.estimate == 2 * RUN.sum()
    whole = estimate(daily=years)
    assert whole.estimate == 6 * RUN.sum()
    assert warned(whole, "more than a year")
    with pytest.raises(NotEstimableError, match="nothing was counted on the chosen days"):
        estimate({"start": date(2026, 3, 1), "end": date(2026, 4, 1)}, daily=years)


def test_a_silence_between_busy_days_is_warned_of_unless_it_is_an_outage():
    rows = passages(1000, 20)
    rows = rows[~rows.time.between(day(8), day(11))]
    assert warned(estimate(passages=rows), "between busy days: 2024-09-10 to 2024-09-12")
    explained = estimate(passages=rows, outages=span(8, 11))
    assert not warned(explained, "between busy days")
    assert warned(explained, "end on a busy day")


def test_a_stations_first_minutes_give_an_estimate():
    """Its latest fish are always ahead of the span that it last reported."""
    time = day(0.5 + np.arange(12) / 1440)
    result = estimate(passages=passages(12, time=time), watched=span(0.5, 0.5 + 10 / 1440))
    assert result.days[0].method == "expanded"
    assert result.estimate == approx(12, abs=1)


@pytest.mark.parametrize(("minutes", "fish"), [(6, 35), (30, 150), (120, 60)])
def test_a_short_busy_record_is_paired_only_if_the_moments_agree(minutes, fish):
    one, other = 0.5 + np.sort(np.random.default_rng(1).random((2, fish))) * minutes / 1440
    camera = passages(fish, device="camera", time=day(one))
    for times, total in ((other, 2 * fish), (one + 3 / 86_400, fish)):
        sonar = passages(fish, device="sonar", time=day(times), id=np.arange(fish) + fish)
        assert estimate(passages=[camera, sonar]).estimate == approx(total, rel=0.03)


@pytest.mark.parametrize(("count", "whole_day"), [(2, 100), (400, 1600)])
def test_a_few_hours_of_a_daily_count_are_expanded_unless_nearly_empty(count, whole_day):
    """Those were most likely the hours in which no fish move."""
    counts, operating = np.full(21, 100), np.ones(21)
    counts[10], operating[10] = count, 0.25
    result = estimate(daily=daily(counts, operating_fraction=operating))
    assert result.days[10].estimate == approx(whole_day, rel=0.05)


def test_ten_minutes_of_each_hour_are_expanded_as_a_sample():
    hours = np.arange(14 * 24) / 24
    watched = pd.DataFrame({"start": day(hours), "end": day(hours + 1 / 144)})
    timed = {"passages": passages(len(hours), time=day(hours + 1 / 300)), "watched": watched}
    for tables in (timed, {"daily": daily([24] * 14, operating_fraction=1 / 6)}):
        result = estimate(**tables)
        assert result.estimate == approx(14 * 24 * 6, rel=0.01)
        assert result.low < 0.95 * result.estimate and warned(result, "expanded as a sample")


def test_the_first_hours_after_an_outage_are_only_a_floor():
    counts, operating = hidden(np.full(21, 100), [9]), np.ones(21)
    counts[10], operating[10] = 150, 0.25
    result = estimate(daily=daily(counts, operating_fraction=operating))
    assert (result.days[10].method, result.days[10].estimate) == ("filled", approx(150, rel=0.05))


def test_busy_days_that_were_half_read_are_believed():
    busy = np.isin(np.arange(60), np.arange(4, 58, 4))
    counts, read = np.where(busy, 300, 200), np.where(busy, 0.5, 1)
    result = estimate(daily=daily(counts, operating_fraction=read))
    assert result.estimate == approx(17_600)
    assert result.low > 16_500 and not warned(result, "operating time")


def test_peak_days_that_were_subsampled_are_expanded():
    counts, read = RUN * 6, np.ones(90)
    counts[[38, 42, 45, 49]], read[[38, 42, 45, 49]] = [909, 1419, 1479, 1200], 1 / 6
    result = estimate(daily=daily(counts, operating_fraction=read))
    assert result.estimate == approx((counts / read).sum())
    assert "filled" not in {d.method for d in result.days}


def test_daily_counts_of_daylight_say_nothing_of_the_night():
    """3,000 passed, 7% of them in the eight hours of night."""
    result = estimate(daily=daily([93] * 30, operating_fraction=0.667))
    assert 2790 <= result.low < 3000 and result.high > 6000
    assert warned(result, "says nothing of the night")


def test_blank_days_around_a_run_are_not_an_outage():
    sheet = np.r_[[np.nan] * 40, RUN, [np.nan] * 100]
    for history in ({}, {"history": earlier(day(40), 3)}):
        result = estimate(daily=daily(sheet), **history)
        assert RUN.sum() <= result.estimate <= result.high < 1.02 * RUN.sum()
        assert result.end <= day(155).date()
        assert warned(result, "had ended") and warned(result, "had not begun")
    entered = estimate(daily=daily(sheet[:140]), outages=span(130, 140))
    assert (entered.end, entered.days[-1].method) == (day(139).date(), "filled")


def test_blank_days_are_filled_where_earlier_years_had_a_second_run():
    twice = np.r_[RUN, RUN]
    history = [daily(twice, date=day(np.arange(180) - back)) for back in (365, 730)]
    result = estimate(daily=daily(hidden(twice, slice(90, 180))), history=history)
    assert result.estimate == approx(twice.sum(), rel=0.15)


@pytest.mark.parametrize("late", [-8, 8])
def test_a_lost_end_follows_the_season_s_own_timing(late):
    counts = np.roll(RUN, late)
    result = estimate(daily=daily(hidden(counts, slice(55, 90))), history=earlier(START, 8))
    by_timing = counts[:55].sum() * RUN.sum() / RUN[:55].sum()
    assert abs(result.estimate - RUN.sum()) < 0.7 * abs(by_timing - RUN.sum())
    assert result.low < RUN.sum() < result.high < 1.6 * RUN.sum()


def test_most_of_a_run_can_be_filled_only_from_earlier_years():
    shown = daily(hidden(RUN, slice(40, 90)))
    with pytest.raises(NotEstimableError, match="give earlier years"):
        estimate(daily=shown)
    result = estimate(daily=shown, history=earlier(START, 5))
    assert result.low < RUN.sum() < result.high and warned(result, "more a forecast than a count")
    other_seed = estimate({"seed": 5}, daily=shown, history=earlier(START, 5))
    assert other_seed.estimate == result.estimate


def test_later_years_of_a_record_do_not_move_a_season():
    days = {"start": START.date(), "end": day(89).date()}
    record = [*earlier(START, 3), daily(hidden(RUN, slice(50, 60)))]
    later = daily(RUN[::-1] * 5, date=day(np.arange(90) + 380))
    assert estimate(days, daily=[*record, later]).high == estimate(days, daily=record).high


def test_a_rough_log_of_uptime_is_believed_but_the_interval_reaches_the_whole_days():
    uptime = np.ones(90)
    uptime[[20, 30, 40, 50, 60]] = 0.375, 0.625, 0.125, 0.5, 0.875
    result = estimate(daily=daily(RUN, operating_fraction=uptime))
    assert result.estimate == approx((RUN / uptime).sum())
    assert result.low < 1.01 * RUN.sum() and warned(result, "Part days hold more fish")

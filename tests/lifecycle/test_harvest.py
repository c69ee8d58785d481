import datetime as dt
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from weirwatch.errors import InputError, NotEstimableError
from weirwatch_server.estimate.harvest import (
    Creel,
    HarvestSettings,
    Interview,
    SurveyDay,
    estimate_harvest,
)
from weirwatch_server.estimate.harvest.daily import hourly_rates
from weirwatch_server.imports.harvest import read_creel
from weirwatch_server.simulate.anglers import simulate_fishery

MONDAY = dt.date(2024, 9, 9)
WEEK = HarvestSettings(start=MONDAY, end=MONDAY + dt.timedelta(4))
ROVING = [Interview(1, 0), Interview(2, 1), Interview(4, 1)]
ACCESS = [Interview(2, 0, finished=True), Interview(6, 2, finished=True)]


def day(number, counts, interviews, section="Upper"):
    return SurveyDay(section, MONDAY + dt.timedelta(number), 10, counts, interviews)


def kept_rate(interviews, **options):
    rates = hourly_rates(interviews, **options)
    return pytest.approx((rates.value[0], rates.variance[0]))


def test_rates_worked_by_hand():
    # Roving: 0, 0.5 and 0.25 an hour. Access: 2 fish in 8 hours, with residuals of 0.5.
    assert kept_rate(ROVING) == (0.25, 0.125 / 6)
    assert kept_rate(ROVING, systematic=True) == (0.25, (0.25 + 0.0625) / 12)
    assert kept_rate(ACCESS) == (0.25, 0.5 / (4**2 * 2))
    assert kept_rate(ROVING + ACCESS) == (0.25, (9 * 0.125 / 6 + 4 / 64) / 25)


def test_a_party_counts_as_its_anglers():
    assert hourly_rates([Interview(2, 3, anglers=3), Interview(1, 0)]).value[0] == 1.5 / 4


def test_a_week_worked_by_hand():
    # Monday: 40 hours (variance 100), 10 fish. Tuesday: 80 hours (variance 400), 20 fish.
    monday = 40**2 * 0.125 / 6 + 0.25**2 * 100 - 100 * 0.125 / 6
    tuesday = 80**2 / 64 + 0.25**2 * 400 - 400 / 64
    result = estimate_harvest(Creel([day(0, [3, 5], ROVING), day(1, [6, 10], ACCESS)]), WEEK)
    assert result.estimate == pytest.approx(75)
    assert result.se**2 == pytest.approx(5 * 3 * 50 / 2 + 5 / 2 * (monday + tuesday))
    assert result.effort_hours.estimate == pytest.approx(300)
    assert result.effort_hours.se**2 == pytest.approx(5 * 3 * 800 / 2 + 5 / 2 * 500)
    assert result.complete and not result.warnings


def test_with_one_count_a_day_the_days_are_taken_as_drawn_with_replacement():
    result = estimate_harvest(Creel([day(0, [4], ROVING), day(1, [8], ACCESS)]), WEEK)
    assert result.se**2 == pytest.approx(25 * 50 / 2)


def test_holidays_and_closures_change_the_strata_and_unsampled_ones_are_not_zero():
    creel = Creel([day(0, [4, 4], ROVING), day(1, [8, 8], ACCESS)])
    settings = HarvestSettings(holidays=[dt.date(2024, 9, 2)], closed=[dt.date(2024, 9, 30)])
    result = estimate_harvest(creel, settings)
    assert [(s.day_type, s.days) for s in result.strata] == [("weekday", 19), ("weekend", 10)]
    assert result.estimate == pytest.approx(19 * 15)
    assert result.strata[1].kept is None and not result.complete
    assert "counts only to 2024-09-10" in result.warnings[0] and "floor" in result.warnings[1]


def test_a_day_with_no_interview_borrows_a_rate_and_short_trips_are_left_out():
    days = [day(0, [4, 4], ROVING), day(1, [8, 8], [Interview(0.1, 1)])]
    result = estimate_harvest(Creel(days), WEEK)
    assert result.estimate == pytest.approx(75)
    assert "1 interview made under 0.5" in result.warnings[0]
    assert "Upper 2024-09-10" in result.warnings[1]


def test_no_catch_still_has_an_upper_limit():
    blank = [Interview(5, 0), Interview(5, 0)]
    result = estimate_harvest(Creel([day(0, [4, 4], blank), day(1, [4, 4], blank)]), WEEK)
    assert (result.estimate, result.high) == (0, pytest.approx(-math.log(0.05) * 200 / 20))


def test_one_day_alone_is_refused():
    with pytest.raises(NotEstimableError, match="no variance"):
        estimate_harvest(Creel([day(0, [4, 5], ROVING)]), WEEK)


interviews = st.builds(Interview, st.floats(0, 12), st.integers(0, 3), finished=st.booleans())
surveyed = st.tuples(
    st.lists(st.integers(0, 50), min_size=1, max_size=3), st.lists(interviews, max_size=4)
)


@given(st.dictionaries(st.tuples(st.integers(0, 40), st.sampled_from("AB")), surveyed, min_size=4))
def test_parts_add_up_to_the_total(found):
    creel = Creel([day(number, *seen, section) for (number, section), seen in found.items()])
    try:
        result = estimate_harvest(creel)
    except NotEstimableError:
        return
    assert 0 <= result.low <= result.estimate <= result.high < math.inf
    for parts in (result.sections, result.months, result.day_types, result.strata):
        kept = [part.kept for part in parts if part.kept]
        assert sum(one.estimate for one in kept) == pytest.approx(result.estimate)
        assert sum(one.se**2 for one in kept) == pytest.approx(result.se**2)


def test_rows_by_species_make_one_interview(table):
    counts = table("Date,Reach,Count", "2024-09-09,Upper,4", "2024-09-09,upper,6")
    talks = table(
        "date,interview,hours fished,species,kept,target,trip complete",
        "2024-09-09,1,4,Chinook salmon,2,Chinook,yes",
        "2024-09-09,1,4,Steelhead,1,Chinook,yes",
        "2024-09-09,2,3,,0,Bass,no",
        "2024-09-10,3,3,,0,Bass,no",
    )
    creel = read_creel(counts, talks, day_hours=10)
    both = [Interview(4, 2, finished=True), Interview(3, 0, targeting=False)]
    assert creel.days == [day(0, [4, 6], both)]
    assert not creel.has_released and "days with no count" in creel.warnings[0]
    with pytest.raises(InputError, match=r"row 2.*--day-hours"):
        read_creel(counts, talks)


def test_the_command_on_a_simulated_fishery(weirwatch_json, tmp_path):
    fishery = simulate_fishery(np.random.default_rng(0), days_sampled=8)
    (tmp_path / "counts.csv").write_bytes(fishery.counts)
    (tmp_path / "talks.csv").write_bytes(fishery.interviews)
    result = weirwatch_json(
        *("estimate", "harvest", "--counts", tmp_path / "counts.csv"),
        *("--interviews", tmp_path / "talks.csv", "--strata", tmp_path / "strata.csv"),
    )
    assert abs(result["estimate"] - fishery.kept) < 3 * result["se"] < 0.5 * fishery.kept
    assert [part["name"] for part in result["sections"]] == ["Lower", "Upper"]
    assert len((tmp_path / "strata.csv").read_text().splitlines()) == 1 + 2 * 2 * 2

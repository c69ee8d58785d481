from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from weirwatch.errors import InputError, NotEstimableError
from weirwatch_server.estimate.carcass.composition import Lengths, share
from weirwatch_server.estimate.carcass.result import Period
from weirwatch_server.estimate.reconcile import Passage, ReconcileSettings, Sources, reconcile
from weirwatch_server.estimate.reconcile.sources import Amount, PassageDay
from weirwatch_server.estimate.replicates import Interval
from weirwatch_server.imports.reconcile.saved import survey_from
from weirwatch_server.report.reconciliation import reconciliation_sections

FIRST = date(2024, 9, 1)
Z = 1.6449


def passage(total, se, first=FIRST, outage=10, **more):
    """Twenty equal days, of which one was not watched and holds most of the error."""
    errors = np.full(20, 0.1 * se)
    errors[outage] = se * np.sqrt(1 - 0.19)
    days = [
        PassageDay(
            first + timedelta(days=n),
            total / 20,
            max(0, total / 20 - Z * error),
            total / 20 + Z * error,
            "filled" if n == outage else "counted",
            error**2,
        )
        for n, error in enumerate(errors)
    ]
    return Passage(total, se, total - Z * se, total + Z * se, days=days, **more)


def survey(total, se, lag=None, found=0, **traits):
    made = survey_from("survey", {"estimate": total, "se": se})
    days = [FIRST + timedelta(days=n) for n in range(0, 70, 5)] if lag is not None else []
    dead = [(total or found) * np.clip(((day - FIRST).days - lag + 0.5) / 20, 0, 1) for day in days]
    new = np.diff(np.round(dead), prepend=0)
    periods = [
        Period(n, day, 0, int(new[n]), 0, 0, cumulative=total and dead[n], cumulative_se=5)
        for n, day in enumerate(days)
    ]
    composition = replace(made.composition, **traits)
    return replace(made, periods=periods, carcasses=found, composition=composition)


def of(count, sample):
    return share([(True, count), (False, sample - count)], 0.9)


def run(settings=None, **sources):
    return reconcile(Sources(**sources), settings or ReconcileSettings())


def said(result, kind):
    return " ".join(finding.text for finding in result.findings if finding.kind == kind)


def test_sources_that_agree_are_combined_by_precision():
    result = run(counter=passage(10_000, 200), carcasses=[survey(10_300, 400)])
    assert (result.agree, result.basis) == (True, "combined")
    assert result.estimate == approx((10_000 * 4 + 10_300) / 5, rel=0.001)
    assert result.se == approx((200**-2 + 400**-2) ** -0.5, rel=0.01)


def test_fish_taken_above_are_subtracted_and_spawners_below_are_added():
    result = run(
        counter=passage(5000, 100),
        harvest=[Amount(400, 50)],
        hatchery_take=[Amount(600)],
        carcasses=[survey(2500, 100), survey(1500, 100)],
        below=[Amount(700, 80)],
    )
    assert (result.above_weir.estimate, result.estimate) == approx((4000, 4700))
    assert result.se == approx(np.hypot(result.above_weir.se, 80))
    assert result.passage.estimate == approx(5000)


def test_the_chance_in_how_many_carcasses_were_found_is_added_once():
    dead = replace(survey(2000, 30, found=1000), low=1951, high=2050)
    assert run(carcasses=[dead]).se == 30
    (listed,) = run(carcasses=[replace(dead, fixed_total=True)]).sources
    assert listed.se == approx(np.sqrt(30**2 + 2000))
    assert listed.high - listed.low == approx(2 * Z * listed.se, rel=0.01)


def test_sources_that_disagree_are_not_combined_and_the_unmeasured_error_is_named():
    counter = passage(3000, 60, ledger={"bypassed": None}, parts={"fallback": None})
    low = run(counter=counter, carcasses=[survey(4000, 150)])
    assert (low.estimate, low.agree) == (None, False)
    assert "Bypass was not measured: 25%" in low.comparison.explanations[0]
    assert not any(day.adjustment for day in low.days)
    assert (
        "Fallback" in run(counter=counter, carcasses=[survey(2000, 80)]).comparison.explanations[0]
    )
    measured = run(counter=passage(3000, 60, ledger={"bypassed": 9}), carcasses=[survey(4000, 150)])
    assert "Bypass" not in " ".join(measured.comparison.explanations)


@pytest.mark.parametrize("stored", [True, False])
def test_outage_days_move_and_watched_days_barely_do(stored):
    counter = passage(4000, 100)
    if not stored:
        counter = replace(counter, days=[replace(day, covariance=None) for day in counter.days])
    result = run(counter=counter, carcasses=[survey(4150, 100)])
    moved = [day.adjustment for day in result.days]
    assert sum(day.estimate for day in result.days) == approx(result.estimate)
    assert moved[10] == approx(0.81 * sum(moved), rel=0.02) and 0 < moved[0] < 1
    assert result.days[10].high - result.days[10].low < 0.85 * 2 * Z * 90


def test_no_day_is_moved_below_zero():
    result = run(counter=passage(1000, 200), carcasses=[survey(800, 10)])
    assert result.days[10].estimate == 0
    assert sum(day.estimate for day in result.days) == approx(result.estimate)


@pytest.mark.parametrize("lag", [8, 30])
def test_the_lag_is_found(lag):
    result = run(counter=passage(4000, 100), carcasses=[survey(4000, 100, lag)])
    assert result.lag_days.estimate == approx(lag, abs=1) and not said(result, "flag")


def test_carcasses_before_their_fish_are_flagged():
    counter = passage(4000, 100, first=FIRST + timedelta(days=12))
    result = run(counter=counter, carcasses=[survey(4000, 100, lag=1)])
    assert result.agree and result.periods[1].too_many and not result.periods[-1].too_many
    assert "more carcasses than fish had passed on 2024-09-06" in said(result, "flag")


def test_untagged_carcasses_are_a_floor():
    enough = run(counter=passage(500, 10), carcasses=[survey(None, None, found=80)])
    assert (enough.estimate, enough.agree) == (500, None)
    too_many = run(counter=passage(50, 2), carcasses=[survey(None, None, found=80)])
    assert too_many.estimate is None and "found 80 carcasses" in said(too_many, "flag")


@pytest.mark.parametrize(("clipped", "mm", "agree"), [(100, 790, True), (160, 900, False)])
def test_clip_share_and_lengths_are_compared(clipped, mm, agree):
    counter = passage(
        4000, 100, clip_share=Interval(0.25, 0.01, 0.23, 0.27), lengths={70: 500, 80: 500}
    )
    dead = survey(4000, 100, clipped=of(clipped, 400), lengths=Lengths(mm, 80, 400))
    result = run(counter=counter, carcasses=[dead])
    assert [trait.agree for trait in result.composition] == [agree, agree]


def young(fish, **more):
    dead = survey(
        1000,
        50,
        female=of(240, 400),
        prespawn_deaths=of(24, 240),
        female_lengths=Lengths(800, 60, 240),
    )
    return run(carcasses=[dead], trap=passage(fish, fish / 20, date(2025, 1, 10)), **more)


def test_eggs_and_survival():
    juveniles = young(300_000).juveniles
    eggs = 1000 * 0.6 * 0.9 * (11.14 * 800 - 3066)
    assert (juveniles.eggs.estimate, juveniles.survival.estimate) == approx((eggs, 300_000 / eggs))
    parts = np.linalg.norm([0.05, 0.05, 0.0408, 0.0215, 0.0074])
    assert juveniles.survival.se / juveniles.survival.estimate == approx(parts, rel=0.1)
    assert not juveniles.assumed


@pytest.mark.parametrize(
    ("fish", "verdict"),
    [(300_000, "usual"), (2e6, "unusual"), (2e4, "unusual"), (9e6, "impossible")],
)
def test_the_trap_flags_an_escapement_and_never_changes_it(fish, verdict):
    result = young(fish, other_survival=dict(enumerate([0.07, 0.1, 0.12, 0.09, 0.14], 2019)))
    assert (result.juveniles.verdict, result.estimate) == (verdict, 1000)
    assert bool(said(result, "flag")) == (verdict != "usual")


def test_emergence_follows_the_delay_and_the_degree_days():
    warm = {FIRST + timedelta(days=n): 10.0 for n in range(0, 300, 3)}
    sources = {"counter": passage(1000, 10), "trap": passage(1e5, 1e4, date(2025, 1, 1))}
    settings = ReconcileSettings(spawning_delay_days=20, degree_days=900)
    emergence = run(settings, temperature_c=warm, **sources).emergence
    assert (emergence.predicted_median - FIRST).days == approx(9.5 + 20 + 90, abs=0.5)
    assert sum(day.predicted for day in emergence.days) == approx(1)
    broken = {day: c for day, c in warm.items() if day.month != 11}
    result = run(settings, temperature_c=broken, **sources)
    assert result.emergence is None and "follow only 0%" in said(result, "limit")


def test_refusals():
    with pytest.raises(NotEstimableError, match="nothing to reconcile"):
        run()
    with pytest.raises(InputError, match="not of one brood year"):
        run(counter=passage(100, 5), trap=passage(1e4, 1e3, date(2024, 2, 1)))
    with pytest.raises(InputError, match="degree days must be"):
        ReconcileSettings(degree_days=float("nan"))


_FISH = st.tuples(st.sampled_from([0, 1, 40, 4000]), st.sampled_from([0, 0.05, 0.5, 2])).map(
    lambda pair: (pair[0], pair[0] * pair[1])
)


@given(*[st.none() | _FISH] * 5, st.none() | st.sampled_from([0, 30]))
def test_any_mix_of_sources_gives_a_result_that_can_be_shown(
    counter, dead, taken, below, trap, redds
):
    result = run(
        counter=counter and passage(*counter),
        carcasses=[survey(*dead, lag=10, found=dead[0] // 4)] if dead else [],
        harvest=[Amount(*taken)] if taken else [],
        below=[Amount(*(below or (5,)))],
        trap=trap and passage(*trap, date(2025, 1, 1)),
        redds=redds,
    )
    assert reconciliation_sections(result) and result.findings
    if result.low is not None:
        assert result.low <= result.estimate <= result.high
    if result.passage:
        assert sum(day.estimate for day in result.days) == approx(result.passage.estimate)

"""On simulated surveys, and on ones small enough to work by hand."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from weirwatch.errors import InputError, NotEstimableError
from weirwatch.json_values import plain
from weirwatch_server.estimate.carcass import CarcassSettings, Survey, classic, estimate_carcasses
from weirwatch_server.estimate.carcass.composition import composition
from weirwatch_server.estimate.carcass.survey import Specimen
from weirwatch_server.estimate.histories import first_and_last, history_probabilities
from weirwatch_server.report.carcass import carcass_sections
from weirwatch_server.simulate.carcasses import bell, simulate_survey


def simulated(fish=3000, seed=0, **how):
    rng = np.random.default_rng(seed)
    return simulate_survey(rng.multinomial(fish, bell(11)).tolist(), rng, **how)


def estimate(survey, bootstrap=0, **settings):
    return estimate_carcasses(survey, CarcassSettings(bootstrap=bootstrap, **settings))


@pytest.mark.slow
@pytest.mark.parametrize("model", ["constant", "jolly-seber"])
@pytest.mark.parametrize("chop_recaptures", [True, False])
def test_a_large_survey_finds_the_truth(model, chop_recaptures):
    result = estimate(simulated(60_000, chop_recaptures=chop_recaptures), model=model)
    assert result.estimate == pytest.approx(60_000, rel=0.025)
    assert result.periods[5].capture == pytest.approx(0.4, abs=0.03)
    assert result.periods[5].survival == pytest.approx(0.6, abs=0.04)
    assert result.periods[-2].cumulative == pytest.approx(result.estimate)


@pytest.mark.slow
def test_the_standard_error_is_the_spread_between_surveys():
    results = [estimate(simulated(1500, seed), bootstrap=60) for seed in range(40)]
    spread = np.std([result.estimate for result in results], ddof=1)
    assert np.mean([result.se for result in results]) == pytest.approx(spread, rel=0.3)


@pytest.mark.slow
def test_the_interval_allows_for_chance_in_the_number_found():
    survey = simulated(2000)
    usual, fixed = estimate(survey, 2000), estimate(survey, 2000, fixed_total=True)
    fish, handled = usual.estimate, usual.carcasses
    assert usual.se**2 - fixed.se**2 == pytest.approx(fish * (fish - handled) / handled, rel=0.25)


@pytest.mark.slow
def test_results_repeat_and_the_seed_moves_only_the_interval():
    survey = simulated(500)
    first, again, other = (estimate(survey, 100, seed=seed) for seed in (1, 1, 2))
    assert plain(first) == plain(again)
    assert other.estimate == first.estimate
    assert other.low != first.low


def test_the_likelihood_is_that_of_the_histories_one_by_one():
    spans = np.array([1, 2, 1, 0.5, 1, 1, 3, 1, 1, 1])
    survey = replace(simulated(800, chop_recaptures=False), intervals=spans.tolist())
    fit = estimate(survey).models[0]
    p, phi = (1 / (1 + np.exp(-term.value)) for term in fit.coefficients)
    last = survey.histories[np.arange(len(survey.histories)), first_and_last(survey.histories)[1]]
    each = history_probabilities(
        survey.histories.clip(0, 1), (phi**spans)[:, None, None], np.full((10, 1), p), last == 2
    )
    assert fit.log_likelihood == pytest.approx(np.log(each).sum())


@pytest.mark.slow
def test_a_covariate_of_capture_is_chosen_and_removes_the_bias():
    parts = [
        simulated(10_000, seed, capture=p, chop_recaptures=False)
        for seed, p in ((1, 0.6), (2, 0.15))
    ]
    # Chops have no sex on record, so each is given a history of its own.
    rows = [
        np.vstack([s.histories, 2 * np.eye(11, dtype=int).repeat(s.chops, axis=0)]) for s in parts
    ]
    sexes = ["F"] * len(rows[0]) + ["M"] * len(rows[1])
    result = estimate(Survey(np.vstack(rows), np.zeros(11, int), covariates={"sex": sexes}))
    assert result.models[0].capture == "sex"
    assert result.estimate == pytest.approx(20_000, rel=0.06)
    assert next(fit.estimate for fit in result.models if fit.model == 1) < 16_500


@pytest.mark.slow
def test_handling_every_third_carcass_in_some_periods_is_allowed_for():
    every = np.array([1, 1, 1, 1, 3, 3, 3, 1, 1, 1, 1])
    survey = simulated(40_000, capture=0.5 / every)
    allowed = estimate(replace(survey, subsampling=every.tolist()))
    assert allowed.estimate == pytest.approx(40_000, rel=0.04)
    assert allowed.log_likelihood > estimate(survey).log_likelihood + 100


@pytest.mark.slow
@pytest.mark.parametrize("model", ["constant", "jolly-seber"])
def test_passing_over_only_untagged_carcasses_is_allowed_for(model):
    rng, every = np.random.default_rng(0), np.array([1, 1, 1, 1, 3, 3, 3, 1, 1, 1, 1])
    died = rng.choice(11, 40_000, p=bell(11)) - rng.random(40_000)
    age = np.arange(11) - died[:, None]
    lasts = rng.exponential(-1 / np.log(0.6), (40_000, 1))
    found = (age > 0) & (age < lasts) & (rng.random(age.shape) < 0.5)
    tagged = (found & (rng.random(age.shape) < 1 / every)).cumsum(axis=1) > 0
    survey = Survey((found & tagged).astype(int), np.zeros(11, int), subsampling=every.tolist())
    result = estimate(survey, model=model, subsampled="untagged")
    assert result.estimate == pytest.approx(40_000, rel=0.03)


def test_the_old_estimators_by_hand():
    histories = np.array([[1, 2, 0]] * 4 + [[1, 0, 0]] * 6 + [[0, 1, 2]] * 5 + [[0, 1, 0]] * 15)
    survey = Survey(histories, np.array([0, 6, 10]))
    # 10 and 20 were tagged; 30 and 15 were then examined, of which 4 and 5 had tags.
    assert classic.pooled_petersen(survey) == pytest.approx(31 * 46 / 10 - 1)
    assert classic.modified_schaefer(survey) == pytest.approx(10 * 30 / 4 + 20 * 15 / 5 - 20)
    marked = {other.method: other.biased for other in estimate(simulated()).other_estimates}
    assert marked == {"Jolly-Seber": False, "pooled Petersen": True, "modified Schaefer": True}


def test_a_boundary_is_named():
    result = estimate(simulated(400, capture=1.0))
    assert any("on a boundary, near 1: capture" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("histories", "cause"), [([[1, 1]], "3 survey periods"), ([[1, 0, 0], [0, 2, 0]], "seen again")]
)
def test_too_little_evidence_is_refused(histories, cause):
    with pytest.raises(NotEstimableError, match=cause):
        estimate(Survey(np.array(histories), np.zeros(len(histories[0]), int)))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"model": "10"}, "not one of"),
        ({"model": "4"}, "no covariate 'sex'"),
        ({"model": "2", "capture": "time"}, "not both"),
        ({"bootstrap": 10**6}, "from 0 to"),
    ],
)
def test_a_model_that_cannot_be_had_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        estimate(simulated(300), **settings)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@given(
    st.integers(3, 6).flatmap(
        lambda periods: st.tuples(
            arrays(
                int,
                st.tuples(st.integers(1, 25), st.just(periods)),
                elements=st.integers(0, 2),
                fill=st.nothing(),
            ),
            arrays(int, periods, elements=st.integers(0, 50)),
        )
    )
)
def test_any_survey_gives_a_sane_number_or_a_reason(tables):
    try:
        result = estimate(Survey(*tables), bootstrap=10)
    except NotEstimableError:
        return
    assert 0 < result.estimate < 200 * result.carcasses
    assert result.low is None or result.low <= result.estimate <= result.high
    assert carcass_sections(result)


def test_composition_is_of_fresh_carcasses_and_of_what_was_known():
    fish = [
        Specimen(True, 800, clipped=True, fresh=True, spawned=True, count=12),
        Specimen(True, 590, clipped=False, fresh=True, spawned=False, count=3),
        Specimen(False, 660, fresh=True, spawned=False, count=5),
        Specimen(False, 900, clipped=True, fresh=False, count=100),
    ]
    found = composition(fish, 0.95, 600, 670)
    shares = found.female, found.clipped, found.grilse, found.prespawn_deaths
    assert [(one.count, one.sample) for one in shares] == [(15, 20), (12, 15), (8, 20), (3, 15)]
    assert (found.female.low, found.female.high) == pytest.approx((0.531, 0.888), abs=1e-3)
    assert found.female_lengths.mean_mm == 758
    assert [(one.from_mm, one.male) for one in found.histogram if one.male] == [(660, 5)]


WEEKLY_CAPTURE = np.array([0.4, 0.6, 0.55, 0.5, 0.2, 0.2, 0.25, 0.5, 0.6, 0.5, 0.4])
WEEKLY_SURVIVAL = np.array([0.6, 0.7, 0.7, 0.7, 0.5, 0.4, 0.5, 0.7, 0.75, 0.7, 0.6])


@pytest.mark.slow
def test_periods_that_differ_are_followed_and_the_numbered_models_stay():
    survey = simulated(40_000, 1, capture=WEEKLY_CAPTURE, survival=WEEKLY_SURVIVAL)
    result, constant = estimate(survey, 100), estimate(survey, 100, model="1")
    assert result.low < 40_000 < result.high and constant.high < 38_000
    assert [one.capture for one in result.periods[3:8]] == pytest.approx(
        WEEKLY_CAPTURE[3:8], abs=0.04
    )
    assert result.models[0].estimate == constant.estimate
    assert result.variation.used and constant.variation is None
    assert estimate(survey, 0, model="best").estimate == constant.estimate
    assert f"gives {constant.estimate:,.0f}" in result.warnings[0]


@pytest.mark.slow
def test_periods_that_do_not_differ_leave_the_constant_estimate():
    survey = simulated(3000)
    result, constant = estimate(survey, 400), estimate(survey, 400, model="constant")
    assert result.estimate == constant.estimate and not result.variation.used
    assert result.se == pytest.approx(constant.se, rel=0.2)


@pytest.mark.slow
def test_the_interval_covers_where_capture_and_survival_vary_by_week():
    covered = 0
    for seed in range(25):
        capture, survival = np.random.default_rng(seed).uniform([0.2, 0.4], [0.6, 0.8], (11, 2)).T
        result = estimate(simulated(10_000, seed, capture=capture, survival=survival), 60)
        covered += result.low <= 10_000 <= result.high
    assert covered >= 19

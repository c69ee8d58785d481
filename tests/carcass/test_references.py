"""Real surveys, against mra, escapeMR and an independent fit."""

import numpy as np
import pytest

from benchmarks.carcass_references import SURVEYS, differences, dipper_fits, expected, read
from weirwatch.errors import NotEstimableError
from weirwatch.tables import TableFile
from weirwatch_server.estimate.carcass import CarcassSettings, describe_survey, estimate_carcasses
from weirwatch_server.imports.carcass import read_carcasses


@pytest.fixture
def root(real_data):
    return real_data / "carcass"


@pytest.mark.slow
@pytest.mark.parametrize("name", SURVEYS)
def test_every_model_matches_the_independent_fit(root, name):
    survey, models = read(root / name), expected(root / name)["models"]
    likelihood, escapement, count, timed = differences(survey, models)
    assert count >= 4
    assert likelihood < 1e-4
    assert escapement < 1e-4
    assert -1e-4 < timed < 1e-3  # on a boundary, one optimiser goes further than another
    result = estimate_carcasses(survey, CarcassSettings(model="constant", fixed_total=True))
    assert result.c_hat == pytest.approx(models["p(c)_phi(c)"]["mra"]["c_hat"])
    check = expected(root / name)["bootstrap_constant_model_check"]
    assert result.se == pytest.approx(check["sd"], rel=0.15)
    assert [result.low, result.high] == pytest.approx(check["ci90"], abs=0.45 * check["sd"])


def test_butte_with_its_intervals_gives_what_escapemr_saved(root):
    survey = read(root / "butte_2022", intervals="demo_Intervals.csv")
    result = estimate_carcasses(survey, CarcassSettings(model="1", bootstrap=0))
    assert result.rounded_up == 1635
    assert result.models[0].qaicc == pytest.approx(181.8316, abs=1e-4)
    assert [doubt.tag for doubt in result.doubts] == ["163", "2795"]


def test_dipper_matches_mra(root):
    for name, fit, present, theirs in dipper_fits(root):
        assert fit.log_likelihood == pytest.approx(theirs["loglik"], abs=1e-5), name
        assert present[:-1] == pytest.approx(theirs["N_hat"][1:-1], rel=1e-4), name
    _, constant, _, theirs = next(dipper_fits(root))
    errors = [theirs["capture_se"], theirs["survival_se"]]
    assert constant.standard_errors == pytest.approx(errors, rel=1e-3)


def test_an_exploding_fit_is_explained_and_gives_way_to_jolly_seber(root):
    settings = CarcassSettings(capture="time", bootstrap=50)
    result = estimate_carcasses(read(root / "american_2021"), settings)
    assert result.method == "jolly-seber"
    assert 8_000 < result.estimate < 16_000
    assert any("explodes" in one and "capture (period 3)" in one for one in result.warnings)


def test_the_subsampling_schedule_is_read(root):
    survey = read(root / "american_2025", subsampling="LAR_subsampling_schedule.csv")
    assert np.flatnonzero(survey.every == 2).tolist() == [5, 6, 7]


def test_real_field_records_of_first_sightings_are_described_but_not_estimated(root):
    records = {"records": TableFile(root / "sacramento_winter_field_records.csv")}
    survey = read_carcasses(records, year=2019)
    described = describe_survey(survey, CarcassSettings())
    assert described.carcasses == 1380
    assert described.composition.clipped.count == 0
    with pytest.raises(NotEstimableError, match="was seen again"):
        estimate_carcasses(survey, CarcassSettings())

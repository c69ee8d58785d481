import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from weirwatch.errors import InputError, NotEstimableError
from weirwatch.tables import TableFile
from weirwatch_server.estimate.information import aic_weights
from weirwatch_server.estimate.lifestage import Years, estimate_lifestage
from weirwatch_server.imports.lifestage import read_years


def years(y, *x, share=False):
    names = ["adults", "flow"][: len(x)]
    labels = [str(2000 + n) for n in range(len(y))]
    return Years("redds", names, labels, np.array(y, float), np.array(x, float).T, share)


def form(result, name):
    return next(model for model in result.models if model.form == name)


def test_battle_creek_through_the_command(weirwatch_json, real_data, tmp_path):
    folder = real_data / "lifestage" / "battle_clear"
    result = weirwatch_json(
        *("estimate", "lifestage", folder / "battle_redd_summary.csv"),
        *("--with", folder / "battle_upstream_passage_estimates.csv"),
        *("--response", "total_annual_redd_count", "--predictor", "passage_estimate"),
        *("--report", tmp_path / "fit.html"),
    )
    expected = json.loads((folder / "expected.json").read_text())
    models = {model["form"]: model for model in result["models"]}
    assert result["n"] == 24
    assert models["linear"]["coefficients"] == pytest.approx([14.399, 0.30675], rel=5e-5)
    for name in ("linear", "through_origin", "log_log"):
        for ours, theirs in (("coefficients", "coef"), ("se", "se"), ("r_squared", "r_squared")):
            assert np.allclose(models[name][ours], expected[name][theirs], rtol=1e-8)
    assert "<svg" in (tmp_path / "fit.html").read_text(encoding="utf-8")


def test_winter_run_fry_on_females(real_data):
    folder = real_data / "lifestage" / "sacramento_winter"
    file = TableFile(folder / "JPI_2002_2023.csv")
    result = estimate_lifestage(read_years([file], "fry equivalent jpi", ["estimated_females"]))
    expected = json.loads((folder / "expected.json").read_text())
    for name in ("linear", "log_log", "ricker"):
        assert form(result, name).coefficients == pytest.approx(expected[name]["coef"], rel=1e-8)
        assert form(result, name).sigma == pytest.approx(expected[name]["sigma"], rel=1e-8)


def test_merz_table_3_weights():
    printed = [0.64512264, 0.24212169, 0.10760213, 0.00393708, 0.00121645]
    assert aic_weights([12.506, 14.466, 16.088, 22.704, 25.053]) == pytest.approx(printed, abs=1e-8)


def test_a_line_worked_by_hand():
    # Sxx 10, Sxy 6, residual squares 2.4; t(3) at 0.95 is 2.35336.
    result = estimate_lifestage(years([2, 4, 5, 4, 5], [1, 2, 3, 4, 5]), forms=["linear"], at=[[4]])
    (model,), (prediction,) = result.models, result.predictions
    assert model.coefficients == pytest.approx([2.2, 0.6])
    assert model.aicc == pytest.approx(5 * (math.log(2 * math.pi * 0.48) + 1) + 6 + 24)
    half = 2.35336 * math.sqrt(0.8 * (1 + 1 / 5 + 1 / 10))
    assert [prediction.low, prediction.high] == pytest.approx([4.6 - half, 4.6 + half], rel=1e-5)


def test_likelihoods_are_on_the_scale_of_the_response():
    y, x = np.array([30.0, 80, 150, 45, 210, 95]), np.array([100.0, 220, 400, 90, 800, 300])
    model = form(estimate_lifestage(years(y, x)), "log_log")
    median = np.exp(model.coefficients[0]) * x ** model.coefficients[1]
    density = stats.lognorm.logpdf(y, model.sigma * math.sqrt(4 / 6), scale=median)
    assert model.log_likelihood == pytest.approx(density.sum())


def test_superimposition_has_merz_five_models():
    rng = np.random.default_rng(1)
    redds, flow = rng.uniform(500, 4000, 30), rng.uniform(20, 90, 30)
    share = 1 / (1 + np.exp(1 - 0.0006 * redds + 0.03 * flow + rng.normal(0, 0.1, 30)))
    result = estimate_lifestage(years(share, redds, flow, share=True), forms=["constant", "logit"])
    assert sorted(len(model.terms) for model in result.models) == [1, 2, 2, 3, 4]
    additive = next(model for model in result.models if len(model.terms) == 3)
    assert additive.coefficients == pytest.approx([-1, 0.0006, -0.03], rel=0.15)
    assert sum(model.weight for model in result.models if len(model.predictors) == 2) > 0.999


def test_the_mixed_interval_has_the_right_weight_below_each_end():
    data = years([31, 52, 58, 85, 79, 110, 96], [100, 200, 300, 400, 500, 600, 700])
    result = estimate_lifestage(data, forms=["linear", "saturating"], at=[[900]])
    assert min(model.weight for model in result.models) > 0.1
    below = 0
    for model in result.models:
        (own,) = model.predictions
        spread = (own.high - own.estimate) / stats.t.ppf(0.95, 5)
        below += model.weight * stats.t.cdf(result.predictions[0].high, 5, own.estimate, spread)
    assert below == pytest.approx(0.95)
    assert any("extrapolation" in warning for warning in result.warnings)


@pytest.mark.slow
@given(st.lists(st.tuples(st.integers(0, 100), st.integers(-3, 10**7)), min_size=3, max_size=12))
def test_shares_are_predicted_between_0_and_1(rows):
    y, x = np.array(rows).T
    try:
        result = estimate_lifestage(years(y / 100, x, share=True), at=[[5e6]])
    except NotEstimableError:
        assert np.ptp(y) == 0 or np.ptp(x) == 0
        return
    assert sum(model.weight for model in result.models) == pytest.approx(1)
    for point in result.predictions + result.curves[0]:
        assert 0 <= point.low <= point.estimate + 1e-9 <= point.high + 2e-9 <= 1 + 2e-9


def test_a_zero_leaves_out_the_log_forms_and_not_the_year():
    result = estimate_lifestage(years([0, 4, 5, 4, 9, 8], [1, 2, 3, 4, 5, 6]))
    assert result.n == 6
    assert {m.form for m in result.models} == {"constant", "linear", "through_origin", "saturating"}
    assert "log_log" in result.warnings[0]


def test_tables_join_by_year_with_a_lag_a_divisor_and_a_filter(table):
    fry = table("Year,Fry", "2002,10", "2003,40", "2004,Unk", "2005,90", "Total,140")
    eggs = table(
        "BY,stream,eggs,flow", *(f"{2000 + n},Mill,{100 * n},{n}" for n in range(1, 5)),
        "2001,Deer,7,7", name="eggs.csv",
    )  # fmt: skip
    found = read_years([fry, eggs], "fry", ["flow"], per="eggs", lag=1, where=["stream=mill"])
    assert (found.labels, found.share) == (["2001", "2002", "2004"], True)
    assert found.y.tolist() == [0.1, 0.2, 0.225]
    with pytest.raises(InputError, match=r"eggs\.csv, row 6.*2001 comes twice"):
        read_years([fry, eggs], "fry", ["flow"])


def test_per_cent_with_and_without_its_sign(table):
    file = table("year,survival,flow", "2001,12%,1", "2002,30,2", "2003,0.5,3")
    found = read_years([file], "survival", ["year"])
    assert found.y.tolist() == pytest.approx([0.12, 0.30, 0.005])
    assert found.labels == ["2001", "2002", "2003"]


def test_a_bad_cell_is_named(table):
    with pytest.raises(InputError, match="row 3, column 'redds': 'lots' is not a number"):
        read_years([table("adults,redds", "1,2", "2,lots")], "redds", ["adults"])


def test_one_column_settles_the_thousands_of_another(table):
    found = read_years([table("adults,flow", '"1,110",12.5', "900,30")], "adults", ["flow"])
    assert found.y.tolist() == [1110, 900]

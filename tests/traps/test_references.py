"""Real programmes' files, against fits made in R and the tables of Watry et al. (2008)."""

import csv
import json

import pytest
from pytest import approx

from weirwatch.tables import TableFile
from weirwatch_server.estimate.trap import TrapSettings, describe_efficiency, estimate_trap
from weirwatch_server.estimate.trap.watry import lognormal_limits
from weirwatch_server.imports.trap import Wanted, read_trap

KNIGHTS = {"catch": "catch_2015-16", "visits": "trap", "releases": "release"}
KNIGHTS |= {"recaptures": "recapture"}
# Estimate, standard error, and the printed 95% limits.
TABLE_12 = [
    (70_824, 7_848, 56_785, 88_334),
    (95_997, 11_175, 76_117, 121_068),
    (1_244_438, 193_712, 913_219, 1_695_788),
    (1_556_576, 243_144, 1_141_064, 2_123_394),
    (2_141_260, 244_269, 1_705_703, 2_688_039),
    (164_474, 17_150, 133_589, 202_499),
    (104_088, 12_239, 82_343, 131_577),
    (170_470, 22_457, 131_133, 221_606),
    (418_831, 70_297, 300_099, 584_539),
    (262_082, 37_837, 196_646, 349_293),
    (199_561, 30_923, 146_651, 271_562),
    (94_448, 15_357, 68_373, 130_467),
    (14_016, 3_015, 9_159, 21_446),
]


def expected(real_data, site):
    return json.loads((real_data / "traps" / site / "expected.json").read_text())


def knights_paths(real_data):
    folder = real_data / "traps" / "knights_landing"
    return {flag: folder / f"knights_landing_{name}.csv" for flag, name in KNIGHTS.items()}


@pytest.fixture(scope="module")
def knights(real_data):
    return read_trap(*map(TableFile, knights_paths(real_data).values()))


def assert_fit(efficiency, wanted):
    assert len(efficiency.trials) == wanted["trials"]
    assert efficiency.df_residual == wanted["df_residual"]
    assert [c.value for c in efficiency.coefficients] == approx(wanted["coef"], rel=1e-6)
    assert [c.se for c in efficiency.coefficients] == approx(wanted["se"], rel=1e-6)
    assert efficiency.dispersion == approx(wanted["dispersion_pearson"], rel=1e-6)
    for name, key in (("deviance", "sequential_deviance"), ("f", "sequential_F")):
        listed = wanted[key] if isinstance(wanted[key], list) else [wanted[key]]
        assert [getattr(row, name) for row in efficiency.deviance_table[1:]] == approx(listed)


def test_knights_landing_from_its_raw_exports(real_data, weirwatch_json):
    flags = [
        part for flag, path in knights_paths(real_data).items() for part in (f"--{flag}", path)
    ]
    result = weirwatch_json(
        "estimate", "trap", *flags, "--method", "watry", "--efficiency", "flow", "--level", 0.95
    )
    assert (round(result["estimate"]), round(result["se"])) == (4_437_238, 641_935)
    season = expected(real_data, "knights_landing")["log_flow"]["season"]
    assert [result["low"], result["high"]] == approx(season["ci95"])
    with (real_data / "traps/knights_landing/expected_daily.csv").open() as stream:
        days = {
            r["date"]: float(r["passage"]) for r in csv.DictReader(stream) if r["passage"] != "NA"
        }
    assert {day["date"]: day["estimate"] for day in result["days"]} == approx(days)


@pytest.mark.slow
def test_knights_landing_with_a_constant_efficiency(real_data, knights):
    result = estimate_trap(knights, TrapSettings(method="watry", efficiency="constant"))
    season = expected(real_data, "knights_landing")["intercept_only"]["season"]
    assert (result.estimate, result.se) == approx((season["passage"], season["se"]))
    for parts in (result.life_stages, result.runs):
        assert sum(part.estimate for part in parts.values()) == approx(result.estimate)


@pytest.mark.slow
def test_the_default_makes_up_for_the_short_days_of_the_floods(knights):
    result = estimate_trap(knights, TrapSettings(replicates=200))
    whole = estimate_trap(knights, TrapSettings(replicates=200, whole_days=True))
    short = next(day for day in result.days if str(day.date) == "2016-01-21")
    assert (short.method, short.effort) == ("expanded", approx(3.75 / 24, rel=0.05))
    regression = estimate_trap(knights, TrapSettings(efficiency="flow", whole_days=True))
    assert regression.estimate == approx(4_437_238)
    assert whole.estimate == approx(regression.estimate, rel=0.2)
    assert result.estimate > 1.2 * whole.estimate
    assert any("every day as whole" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("traps", "name", "fit", "model"),
    [
        *[
            ([trap], f"trap_{trap}", "log_flow", "flow")
            for trap in ("1002", "1003", "1004", "1005")
        ],
        (["1004"], "trap_1004", "log_flow_length", "flow+length"),
        (["1005"], "trap_1005", "log_flow_length", "flow+length"),
        (["1004", "1005"], "north_plus_south", "log_flow", "flow"),
        (["1004", "1005"], "north_plus_south", "watry_model", "flow+length+year"),
    ],
)
def test_caswell(real_data, traps, name, fit, model):
    file = TableFile(real_data / "traps/caswell/caswell_efficiency_trials.csv")
    season = read_trap(None, None, file, None, wanted=Wanted(traps=traps))
    described = describe_efficiency(season, TrapSettings(efficiency=model))
    assert_fit(described.efficiency, expected(real_data, "caswell")[name][fit])


@pytest.mark.parametrize("site", ["lower clear creek", "upper clear creek", "upper battle creek"])
def test_battle_and_clear_creeks(real_data, site):
    files = [TableFile(real_data / f"traps/battle_clear/{n}.csv") for n in ("release", "recapture")]
    season = read_trap(None, None, *files, wanted=Wanted(sites=[site]))
    described = describe_efficiency(season, TrapSettings(efficiency="flow"))
    assert_fit(described.efficiency, expected(real_data, "battle_clear")[site]["log_flow"])


@pytest.mark.parametrize(("estimate", "se", "low", "high"), TABLE_12)
def test_table_12_follows_from_its_estimates_with_z_of_two(estimate, se, low, high):
    assert lognormal_limits(estimate, se, 2) == approx((low, high), abs=3)

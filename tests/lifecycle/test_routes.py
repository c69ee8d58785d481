import json
import math
from collections import Counter
from itertools import pairwise, product

import numpy as np
import pytest
from scipy import optimize, stats

from tests.conftest import CHECKOUT
from weirwatch.errors import InputError
from weirwatch.tables import TableFile
from weirwatch_server.estimate.histories import history_probabilities
from weirwatch_server.estimate.routes import Network, estimate_routes, fit_routes
from weirwatch_server.estimate.routes.model import Model
from weirwatch_server.estimate.routes.polynomial import Sums
from weirwatch_server.estimate.routes.tracks import Sighting
from weirwatch_server.imports.routes import read_network, read_study
from weirwatch_server.simulate.smolts import simulate_smolts, true_values

PERRY = CHECKOUT / "examples" / "routes" / "perry-2010.toml"
SUTTER = CHECKOUT / "examples" / "routes" / "sutter-bypass.toml"


def network(links, **more):
    """From text such as "R:AB A:C B:C C:E E:"."""
    stations = {link[0]: {"next": list(link[2:])} for link in links.split()}
    return Network.model_validate({"stations": stations, **more})


def fit(river, **counts):
    return fit_routes(river, {tuple(map(Sighting, seen)): n for seen, n in counts.items()})


def named(result):
    return {one.name: one for one in result.parameters}


FORK = "R:AB A:C B:C C:E E:"


def test_a_fork_with_perfect_detection_is_binomial():
    result = fit(network(FORK), R=20, RA=30, RAC=10, RACE=20, RB=15, RBCE=5)
    found = named(result)
    assert found["psi_A"].estimate == pytest.approx(0.75, abs=1e-6)
    assert found["S_B"].se == pytest.approx(math.sqrt(0.25 * 0.75 / 20), rel=1e-3)
    assert found["P_A"].status == "boundary"
    assert [route.survival.estimate for route in result.routes] == pytest.approx(
        [0.4, 0.2], abs=1e-6
    )
    assert (result.estimate, result.se) == pytest.approx(
        (0.35, math.sqrt(0.35 * 0.65 / 100)), rel=1e-3
    )


def test_profile_limits_are_those_of_the_binomial_likelihood():
    river = network(FORK, fixed={"P_A": 1, "P_B": 1, "P_C": 1})
    result = fit(river, R=20, RA=30, RAC=10, RACE=20, RB=15, RBCE=5)

    def gap(p):
        drop = stats.binom.logpmf(35, 100, 0.35) - stats.binom.logpmf(35, 100, p)
        return 2 * drop - stats.chi2.ppf(0.9, 1)

    limits = [optimize.brentq(gap, *between) for between in ((0.01, 0.35), (0.35, 0.99))]
    assert [result.low, result.high] == pytest.approx(limits, abs=1e-4)


def test_the_likelihood_is_that_of_the_general_multistate_model():
    model = Model(network(FORK))
    value = dict(zip(model.free, np.random.default_rng(0).uniform(0.2, 0.9, 99), strict=False))
    at = np.array(list(value.values()))
    transition, detection = np.zeros((3, 2, 2)), np.ones((3, 2))
    transition[0, 0] = value["S_R"] * np.array([value["psi_A"], 1 - value["psi_A"]])
    transition[1, :, 0], transition[2, 0, 0] = (value["S_A"], value["S_B"]), value["lambda"]
    detection[0], detection[1, 0] = (value["P_A"], value["P_B"]), value["P_C"]
    histories = np.array(list(product([1], [0, 1, 2], [0, 1], [0, 1])))
    for history, chance in zip(
        histories, history_probabilities(histories, transition, detection), strict=True
    ):
        seen = [
            names[state - 1]
            for names, state in zip(["R", "AB", "C", "E"], history, strict=True)
            if state
        ]
        cells = [model.step(a, Sighting(b)) for a, b in pairwise(seen)]
        assert Sums([*cells, model.lost(seen[-1])], len(at)).values(at).prod() == pytest.approx(
            chance
        )


def test_what_follows_each_station_of_the_delta_adds_up_to_one():
    river = read_network(TableFile(PERRY))
    model = Model(river)
    at = np.random.default_rng(1).uniform(0.1, 0.9, len(model.free))
    assert Counter(name[0] for name in model.free) == {"P": 13, "S": 13, "p": 4, "o": 1, "l": 1}
    for start in river.order[:-1]:
        cells = [model.lost(start)]
        for name in river.below[start]:
            states = ("open", "closed") if river.parents(name) == ["A3"] else ("",)
            cells += filter(None, (model.step(start, Sighting(name, state)) for state in states))
        assert Sums(cells, len(at)).values(at).sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("survivals", "shares", "overall"),
    [
        ((0.443, 0.263, 0.332, 0.332), (0.352, 0.296, 0.235, 0.117), 0.351),
        ((0.564, 0.561, 0.0, 0.344), (0.498, 0.414, 0.0, 0.088), 0.543),
    ],
)
def test_perry_table_1_routes_combine(survivals, shares, overall):
    fixed = {f"S_{name}": 1 for name in ("A2", "A3", "A5", "A6", "A7", "C2", "D2", "D3")}
    fixed |= dict(zip(("S_A4", "S_B1", "S_C1", "S_D1"), survivals, strict=True))
    a, b, c, _ = shares
    fixed |= {"psi_B1": b, "psi_A4": a / (1 - b), "psi_C1": c / (1 - b)}
    written = read_network(TableFile(PERRY)).model_dump() | {"fixed": fixed, "gates": {"C1": c > 0}}
    result = fit_routes(Network(**written), {(Sighting("A1"), Sighting("A2")): 9}, profile="none")
    assert [route.share.estimate for route in result.routes] == pytest.approx(shares)
    assert round(result.estimate, 3) == overall


def test_the_command_recovers_a_simulated_delta(weirwatch_json, tmp_path):
    for name, content in zip(
        ("heard", "tagged"), simulate_smolts(np.random.default_rng(0), 1500), strict=True
    ):
        (tmp_path / name).write_bytes(content)
    result = weirwatch_json(
        *("estimate", "routes", "--network", PERRY, "--profile", "routes"),
        *("--detections", tmp_path / "heard", "--releases", tmp_path / "tagged"),
    )
    found = {one["name"]: one for one in result["parameters"]} | {"overall survival": result}
    found |= {f"{w} of {r['name']}": r[w] for r in result["routes"] for w in ("share", "survival")}
    assert found.keys() == true_values().keys()
    for name, truth in true_values().items():
        assert abs(found[name]["estimate"] - truth) < 3.5 * found[name]["se"] < 0.25, name
    assert result["filtered"]["isolated"] > 300


def test_a_station_that_was_down_is_named_and_a_tie_mends_it():
    counts = {"R": 30, "RB": 20, "RBC": 10, "RBCE": 30, "RBE": 10}
    line = "R:A A:B B:C C:E E:"
    loose = fit(network(line, fixed={"P_A": 0}), **counts)
    assert loose.not_estimable == ["S_R", "S_A"]
    assert named(loose)["S_R"].high == 1 and loose.status == "estimated"
    tied = fit(network(line, fixed={"P_A": 0}, tied=[["S_R", "S_A"]]), **counts)
    assert named(tied)["S_A"].estimate == pytest.approx(math.sqrt(0.7), abs=1e-5)
    assert (tied.estimate, tied.k) == (pytest.approx(loose.estimate, abs=1e-5), loose.k)


def test_fish_missed_on_one_of_two_routes_cannot_be_assigned():
    result = fit(network(FORK), R=20, RA=30, RACE=20, RB=15, RBCE=10, RCE=8, RAE=3, RAC=4)
    assert {"psi_A", "P_A", "P_B"} <= set(result.not_estimable)
    assert result.status == "estimated"


def test_survival_to_the_last_station_needs_its_detection():
    counts = {"R": 50, "RA": 10, "RAE": 40}
    assert fit(network("R:A A:E E:", end="E"), **counts).status == "not_estimable"
    known = fit(network("R:A A:E E:", end="E", fixed={"P_E": 0.9}), **counts)
    assert known.estimate == pytest.approx(0.4 / 0.9, abs=1e-5)


def test_a_shut_gate_closes_its_route_and_a_fish_behind_it_is_an_error():
    river = network(FORK, gates={"B": False})
    result = fit(river, R=5, RA=5, RACE=10, RCE=2)
    assert (result.routes[1].survival.status, result.routes[1].note) == (
        "unused",
        "Its gate was shut.",
    )
    with pytest.raises(InputError, match="2 fish were next heard at B"):
        fit(river, RA=5, RB=2)


def sutter(real_data, year, **options):
    river = read_network(TableFile(SUTTER))
    study = read_study(river, [TableFile(real_data / "telemetry" / f"SB_Spring_{year}.csv")])
    return estimate_routes(river, study.tracks, study.gates, **options)


@pytest.mark.parametrize("year", [2016, 2017])
def test_pooled_routes_match_the_reference(real_data, year):
    expected = json.loads((real_data / "telemetry" / "expected.json").read_text())[
        f"SB_Spring_{year}"
    ]
    result, mra = sutter(real_data, year, pool=True, profile="none"), expected["mra"]
    routes = {
        None: "none",
        "Sloughs": "sutter_steamboat",
        "Sacramento": "sacramento",
        "Interior": "interior",
    }
    histories = {
        f"{routes[h.route]} 1"
        + "".join(str(int(s in h.stations)) for s in (h.route, "Chipps", "Benicia")): h.fish
        for h in result.histories
    }
    assert (result.fish, histories) == (expected["fish"], expected["histories"])
    assert result.log_likelihood == pytest.approx(mra["loglik"], abs=1e-4)
    keys = (
        "survival_release_to_routes",
        "p_routes",
        "survival_routes_to_chipps",
        "p_chipps",
        "last_product",
    )
    assert [one.estimate for one in result.parameters] == pytest.approx(
        [mra[k] for k in keys], abs=1e-4
    )


def test_the_interior_route_had_no_survivors_and_then_no_fish(real_data):
    first, second = (sutter(real_data, year, profile="routes").routes[2] for year in (2016, 2017))
    assert (first.fish, first.arrived, first.survival.estimate) == (10, 0, 0)
    assert 0 < first.survival.high < 0.05 and "Of 10 fish heard on it, none" in first.note
    assert (second.share.estimate, second.survival.status) == (0, "unused")

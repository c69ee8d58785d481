"""The four kinds of analysis, through the API and the form."""

import json

import numpy as np
import pytest

from tests.seasons.helpers import add_season, estimate, upload
from weirwatch_server.analyses.running import run_analysis
from weirwatch_server.analyses.years import stored_years
from weirwatch_server.simulate.anglers import simulate_fishery
from weirwatch_server.simulate.smolts import delta_network, simulate_smolts, true_values
from weirwatch_server.simulate.tags import simulate_tagged_run


@pytest.fixture
def analyse(context, biologist):
    def run(kind, files, **options):
        answer = biologist.post(
            "/api/v1/rivers/1/analyses",
            data={"kind": kind, "year": 2024, "options": json.dumps(options)},
            files={slot: (f"{slot}.csv", content) for slot, content in files.items()},
        )
        assert answer.status_code == 202, answer.text
        run_analysis(context, number := answer.json()["id"])
        found = biologist.get(f"/api/v1/analyses/{number}").json()
        assert found["state"] == "done", found
        return found

    return run


@pytest.mark.slow
def test_the_hatchery_share_is_compared_with_the_stored_counter(context, biologist, analyse):
    files = simulate_tagged_run(np.random.default_rng(0)).files
    assert analyse("hatchery", files)["result"]["counter"] is None
    daily = "date,count,adipose\n2024-10-01,600,clipped\n2024-10-01,400,present\n"
    upload(biologist, {"daily.csv": daily})
    estimate(context, biologist)
    found = analyse("hatchery", files)
    check = found["result"]["counter"]
    assert (check["clip_share"]["estimate"], check["agrees"]) == (pytest.approx(0.6), False)
    assert analyse("hatchery", files, counter="none")["result"]["counter"] is None
    summary = biologist.get(f"/api/v1/analyses/{found['id']}/file?name=catch-sample.csv")
    assert "number_recovered_decoded" in summary.text


@pytest.mark.slow
def test_life_stages_join_a_table_to_the_stored_seasons(context, biologist, analyse):
    for year, fish in ((2020, 100), (2021, 300), (2022, 200), (2023, 500)):
        season = add_season(biologist, str(year), f"{year}-10-01", f"{year}-10-02")
        daily = f"date,count\n{year}-10-01,{fish}\n{year}-10-02,{fish}\n"
        flows = f"date,flow_cfs\n{year}-10-01,{fish / 10}\n{year}-10-02,{fish / 10 + 2}\n"
        upload(biologist, {"daily.csv": daily, "conditions.csv": flows}, season)
        estimate(context, biologist, season)
    redds = {"tables": b"year,redds\n2020,60\n2021,160\n2022,110\n2023,260\n"}
    found = analyse("lifestage", redds, response="redds", predictors=["adults"], stored=True)
    linear = next(model for model in found["result"]["models"] if model["form"] == "linear")
    assert linear["coefficients"] == pytest.approx([10, 0.25])
    alone = analyse("lifestage", {}, response="adults", predictors=["spawning_flow_cfs"])
    assert alone["result"]["observations"][0] == {"label": "2020", "at": [11], "value": 200}
    report = biologist.get("/api/v1/seasons/1/downloads/report.html").text
    assert "redds on adults" in report and "adults on spawning_flow_cfs" in report


@pytest.mark.slow
def test_stored_years_hold_the_other_analyses(context, biologist, analyse, db):
    days, passed = np.arange("2024-09-01", "2025-01-01", dtype="datetime64[D]"), 122 * 30
    upload(biologist, {"daily.csv": "date,count\n" + "".join(f"{day},30\n" for day in days)})
    estimate(context, biologist)
    rng = np.random.default_rng(0)
    fishery = simulate_fishery(rng, trips=8)
    kept = analyse("harvest", {"counts": fishery.counts, "interviews": fishery.interviews})
    tags = analyse("hatchery", simulate_tagged_run(rng).files)
    header, (row,) = stored_years(db, 1)
    expected = {
        "year": 2024,
        "adults": passed,
        "harvest": kept["result"]["estimate"],
        "hatchery_share": tags["result"]["share"]["estimate"],
        "spawners": passed - kept["result"]["estimate"],
    }
    found = dict(zip(header, row, strict=True))
    assert 0 < found.pop("females") < found["spawners"] < found.pop("eggs")
    assert found == pytest.approx(expected, rel=1e-3)


def test_routes_with_a_tie(biologist, analyse):
    heard, tagged = simulate_smolts(np.random.default_rng(0), 200)
    files = {"network": delta_network(), "detections": heard, "releases": tagged}
    found = analyse("routes", files, tie=["S_A2=S_A3"])
    result = found["result"]
    assert abs(result["estimate"] - true_values()["overall survival"]) < 3 * result["se"]
    assert len({p["estimate"] for p in result["parameters"] if p["name"] in ("S_A2", "S_A3")}) == 1
    assert "Survival by route" in biologist.get(f"/analyses/{found['id']}").text


def test_harvest_from_the_form_with_its_boxes_left_empty(context, biologist):
    fishery = simulate_fishery(np.random.default_rng(0), sections=["<b>Pool</b>", "Riffle"])
    files = {"counts": ("c.csv", fishery.counts), "interviews": ("i.csv", fishery.interviews)}
    form = {f"option.{name}": "" for name in ("day_hours", "kind", "start", "end", "closed")}
    form |= {"kind": "harvest", "year": 2024, "option.holidays": "2024-09-02, 2024-10-14"}
    biologist.post("/rivers/1/analyses", data=form, files=files).raise_for_status()
    run_analysis(context, 1)
    days = biologist.get("/api/v1/analyses/1").json()["result"]["day_types"]
    assert [part["days"] for part in days] == [2 * 42, 2 * 19]
    assert "&lt;b&gt;Pool" in biologist.get("/analyses/1").text

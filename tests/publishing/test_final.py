"""A final number stays the number, of the fish and the run that it was made for."""

import io
from datetime import date

import numpy as np
import openpyxl
import pytest
from sqlalchemy import update

from tests.publishing.helpers import FALL, RECONCILED, grandtab, sources, text_of
from tests.reconcile.test_server import add_survey, add_trap, analyse
from tests.seasons.helpers import API, DAILY, estimate, finalised, upload
from weirwatch_server.simulate.trap import TrapPlan, simulate_trap, trap_tables
from weirwatch_server.store.models import Season

pytestmark = pytest.mark.slow

DEATHS = [0, 20, 40, 30, 10, 0]
PAGE = RECONCILED.removeprefix("/api/v1")


@pytest.fixture
def counted(context, biologist):
    upload(biologist, {"daily.csv": DAILY})
    return estimate(context, biologist)


def count_more(context, biologist):
    upload(biologist, {"more.csv": "date,count\n2024-10-11,57\n"})
    assert estimate(context, biologist)["estimate"] == 157


def places(client, path=RECONCILED):
    return {one["key"]: one["place"] for one in client.get(path).json()["analyses"]}


def test_a_season_of_one_run_publishes_that_run_alone(context, biologist, counted):
    biologist.put(API, json=FALL | {"run": "Spring-run"})
    biologist.put(f"{API}/settings", json={"runs": {"spring": "03-01", "fall": "10-04"}})
    assert estimate(context, biologist)["estimate"] == 100
    assert grandtab(biologist) == [("30", "chinook", "Spring-run", "preliminary")]
    assert sources(biologist)["counter"] == 30
    assert sum(day["estimate"] for day in biologist.get(RECONCILED).json()["result"]["days"]) == 30
    version = finalised(context, biologist)
    assert grandtab(biologist) == [("30", "chinook", "Spring-run", "final")]
    for path in ("/seasons/1", "/seasons/1/versions", f"{version}/downloads/report.html"):
        assert "Spring-run Chinook escapement 30 " in text_of(biologist.get(path)), path
    assert "Fall 2024 30 " in text_of(biologist.get("/sites/1"))
    assert biologist.get(f"{version}/estimate").json()["escapement"]["estimate"] == 30
    book = openpyxl.load_workbook(
        io.BytesIO(biologist.get(f"{version}/downloads/estimate.xlsx").content)
    )
    assert dict(book["summary"].values)["Spring-run run: estimate"] == 30


def test_a_run_that_the_settings_do_not_know_publishes_nothing(context, biologist, counted):
    biologist.put(API, json=FALL | {"run": "winter"})
    biologist.put(f"{API}/settings", json={"runs": {"spring": "03-01", "fall": "10-04"}})
    estimate(context, biologist)
    assert grandtab(biologist) == [("", "chinook", "winter", "preliminary")]
    assert "No escapement is published" in text_of(biologist.get("/seasons/1"))


def test_the_yubas_spring_run_of_2014(context, biologist, real_data):
    year = {"name": "2014", "start": "2014-03-01", "end": "2015-02-28", "run": "spring"}
    biologist.put(API, json=year)
    biologist.put(f"{API}/settings", json={"runs": {"spring": "03-01", "fall": "07-15"}})
    header, *rows = (
        (real_data / "counters/yuba_daily_uncorrected_passage.csv").read_text().splitlines()
    )
    upload(biologist, {"yuba.csv": "\n".join([header, *(r for r in rows if ",2014," in r)])})
    result = estimate(context, biologist)
    spring = round(result["splits"]["run"]["spring"]["estimate"])
    assert spring == pytest.approx(613, rel=0.05) and result["estimate"] > 9000
    assert grandtab(biologist)[0][0] == str(spring)


@pytest.mark.parametrize(
    "change", [{"species": "steelhead"}, {"run": "spring"}, {"start": "2023-12-01"}]
)
def test_a_finalised_season_keeps_its_fish_until_it_is_retracted(
    context, biologist, counted, change
):
    version = finalised(context, biologist)
    assert "Retract version 1" in biologist.put(API, json=FALL | change).json().get("detail", "")
    assert biologist.put(API, json=FALL | {"name": "Renamed"}).is_success
    assert biologist.post(f"{version}/retract", json={"reason": "Wrong fish"}).is_success
    assert biologist.put(API, json=FALL | change).is_success
    assert grandtab(biologist)[0][3] == "preliminary"


def test_chinook_are_never_published_as_steelhead(context, biologist, counted):
    biologist.put(API, json=FALL | {"species": "steelhead"})
    assert grandtab(biologist) == [("", "steelhead", "", "preliminary")]
    biologist.put(API, json=FALL)
    estimate(context, biologist)
    finalised(context, biologist)
    with context.session() as db:  # as 0.1.0 allowed
        db.execute(update(Season).values(species="steelhead"))
    estimate(context, biologist)
    assert grandtab(biologist) == [("", "steelhead", "", "preliminary")]
    assert "is of Chinook, and so is not" in text_of(biologist.get("/seasons/1/versions"))
    assert biologist.put(API, json=FALL).is_success
    assert grandtab(biologist) == [("100", "chinook", "", "final")]


def test_the_report_leaves_out_another_species_survey(context, biologist, counted):
    add_survey(context, DEATHS, name="Ours")
    add_survey(context, DEATHS, name="Theirs", species="coho")
    report = text_of(biologist.get(f"{API}/downloads/report.html"))
    assert "Ours" in report and "Theirs" not in report


def test_the_final_badge_stands_only_under_the_final_number(context, biologist, counted):
    finalised(context, biologist)
    count_more(context, biologist)
    final, latest = (text_of(biologist.get(f"/seasons/1{q}")) for q in ("", "?latest=true"))
    assert "escapement 100 " in final and "final, version 1" in final
    assert "latest estimate is 157" in final
    assert "escapement 157 " in latest and "final, version" not in latest


def test_the_reconciliation_uses_the_final_version(context, biologist, counted):
    finalised(context, biologist)
    count_more(context, biologist)
    assert sources(biologist)["counter"] == 100


def test_the_reconciliation_is_frozen_with_the_version(context, biologist, counted):
    survey = add_survey(context, DEATHS)
    first = finalised(context, biologist)
    before, report = biologist.get(RECONCILED).json(), f"{first}/downloads/report.html"
    written = text_of(biologist.get(report))
    assert "Reconciliation of brood year 2024" in written and "Carcasses handled" in written
    assert "Final version 1" in text_of(biologist.get(f"{API}/downloads/report.html"))

    biologist.post(f"/api/v1/analyses/{survey}/withdraw")
    biologist.patch(RECONCILED, json={"redds": 70})
    assert text_of(biologist.get(report)) == written
    assert biologist.get(f"{first}/reconciliation").json() == before
    assert "This is not final" in text_of(biologist.get(PAGE))
    assert "Preliminary." not in written
    assert "Preliminary" in text_of(biologist.get(f"{API}/downloads/report.html"))
    second = finalised(context, biologist)
    assert sources(biologist, f"{second}/reconciliation") == {"counter": 100, "redds": 140}


def test_saving_the_form_does_not_make_an_exclusion_last(context, biologist, counted):
    first, _ = add_trap(context, name="A"), add_trap(context, name="B")
    add_survey(context, DEATHS, species="coho")
    shown = places(biologist)
    assert shown == {"carcass:": "left_out", "trap:A": "above", "trap:B": "left_out"}
    assert biologist.post(PAGE, data={f"place.{key}": at for key, at in shown.items()}).is_success
    add_survey(context, DEATHS)
    biologist.post(f"/api/v1/analyses/{first}/withdraw")
    assert places(biologist) == {"carcass:": "above", "trap:B": "above"}


def test_an_exclusion_is_of_one_analysis_in_one_year(context, biologist):
    bad = add_trap(context)
    biologist.post(PAGE, data={"place.trap:": "left_out"})
    add_trap(context, 2025)
    assert places(biologist) == {"trap:": "left_out"}
    assert places(biologist, RECONCILED.replace("2024", "2025")) == {"trap:": "above"}
    biologist.post(f"/api/v1/analyses/{bad}/withdraw")
    add_trap(context)
    assert places(biologist) == {"trap:": "above"}


def test_a_trap_analysis_is_of_its_brood_year(context, biologist):
    plans = [
        TrapPlan(fish=n, first_day=date(y, 12, 20), days=70) for y, n in [(2022, 9e5), (2023, 1e5)]
    ]
    years = [trap_tables(simulate_trap(plan, np.random.default_rng(1))[0]) for plan in plans]
    both = years[1] | {
        slot: years[0][slot] + years[1][slot].partition(b"\n")[2]
        for slot in ("catch", "visits")
        if slot in years[0]
    }

    def run(files, year):
        number = analyse(context, "trap", files, year, replicates=100)
        return biologist.get(f"/api/v1/analyses/{number}").json()

    alone = run(years[1], 2023)["result"]["estimate"]
    assert run(both, 2023)["result"]["estimate"] == pytest.approx(alone, rel=0.02)
    for files in (both, years[1]):
        assert "no day of brood year 2015" in run(files, 2015)["refusal"]


def test_a_carcass_survey_is_one_number_everywhere(context, biologist, real_data):
    folder = real_data / "carcass" / "american_2021"
    slots = {"histories": "CH", "chops": "Chops", "covariates": "Covars"}
    files = {slot: (folder / f"AR_2021_{name}.csv").read_bytes() for slot, name in slots.items()}
    number = analyse(context, "carcass", files, model="5", bootstrap=0)
    for path in (f"/analyses/{number}", "/rivers/1/analyses", PAGE):
        page = text_of(biologist.get(path))
        assert "11,657" in page and "11,656" not in page, path


def test_a_retracted_version_says_so_and_the_one_before_stands_again(context, client, counted):
    biologist = client("biologist")
    finalised(context, biologist)
    count_more(context, biologist)
    second = finalised(context, biologist)
    assert biologist.post(f"{second}/retract", json={"reason": " "}).status_code == 422
    assert grandtab(biologist)[0][0] == "157"
    page = biologist.post("/versions/2/retract", data={"reason": "A day was typed twice"})
    assert "by biologist: A day was typed twice" in text_of(page)
    assert grandtab(biologist) == [("100", "chinook", "", "final")]
    assert sources(biologist)["counter"] == 100
    report = biologist.get(f"{second}/downloads/report.html")
    assert "RETRACTED" in report.text and "retracted" in report.headers["content-disposition"]
    assert "already" in biologist.post(f"{second}/retract", json={"reason": "x"}).json()["detail"]
    assert "season.retract" in client("admin").get("/api/v1/audit").text
    assert biologist.get(finalised(context, biologist)).json()["number"] == 3

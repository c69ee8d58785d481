"""A stored season, carcass survey and trap, reconciled on a page, in the API and in the report."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from pytest import approx

from tests.web.browser import look
from weirwatch.tables import csv_bytes
from weirwatch_server.analyses.repository import AnalysisFields, add_analysis
from weirwatch_server.analyses.running import run_analysis
from weirwatch_server.estimate.counter import CounterTables
from weirwatch_server.exports.downloads import other_sections
from weirwatch_server.seasons.estimates.cache import refresh
from weirwatch_server.seasons.uploads.importing import import_tables
from weirwatch_server.simulate.carcasses import simulate_records
from weirwatch_server.simulate.season import SeasonPlan, simulate_season
from weirwatch_server.simulate.trap import TrapPlan, simulate_trap, trap_tables
from weirwatch_server.store.models import Season

pytestmark = pytest.mark.slow

PAGE, API = "/rivers/1/reconciliation/2024", "/api/v1/rivers/1/reconciliation/2024"


def analyse(context, kind, files, year=2024, name="", **options):
    fields = AnalysisFields(kind=kind, year=year, name=name, options=options)
    sent = {slot: [(f"{slot}.csv", content)] for slot, content in files.items()}
    with context.session() as db:
        number = add_analysis(db, "test", 1, fields, sent).id
    run_analysis(context, number)
    return number


def add_survey(context, deaths, **more):
    records = simulate_records(deaths, np.random.default_rng(1), first_day=date(2024, 9, 1))
    rows = [(r.date, r.tag, r.chopped, "MF"[bool(r.specimen.female)]) for r in records]
    files = {"records": csv_bytes(("date", "tag", "chopped", "sex"), rows)}
    return analyse(context, "carcass", files, model="constant", bootstrap=100, **more)


def add_trap(context, year=2024, **more):
    plan = TrapPlan(fish=2e5, first_day=date(year, 12, 20), days=70)
    files = trap_tables(simulate_trap(plan, np.random.default_rng(year))[0])
    return analyse(context, "trap", files, year, replicates=200, **more)


@pytest.fixture
def brood(context):
    simulated = simulate_season(SeasonPlan(fish=900, days=56), 3)
    winter = pd.DataFrame({"date": pd.date_range("2024-10-27", periods=180), "temperature_c": 9.0})
    tables = simulated.tables | {"conditions": pd.concat([simulated.tables["conditions"], winter])}
    with context.session() as db:
        import_tables(db, "test", db.get_one(Season, 1), "fall", CounterTables(**tables))
    refresh(context, 1)
    weekly = np.maximum(simulated.truth_by_day, 0)[:56].reshape(8, 7).sum(axis=1)
    add_survey(context, [0, 0, 0, *map(int, weekly), 0, 0])
    add_trap(context)
    return simulated.truth


def test_the_api_and_the_report_draw_on_what_is_stored(context, client, brood):
    shown = client("reader").get(API).json()
    result = shown["result"]
    assert (shown["season_id"], result["basis"]) == (1, "combined")
    assert result["estimate"] == approx(brood, rel=0.12)
    assert result["lag_days"]["estimate"] == approx(14, abs=3) and result["emergence"]
    table = client("reader").get(f"{PAGE}/days.csv").text.splitlines()
    assert sum(float(row.split(",")[1]) for row in table[1:]) == approx(
        result["estimate"], rel=1e-3
    )
    with context.session() as db:
        titles = [part.title for part in other_sections(db, db.get_one(Season, 1))]
        assert "Reconciliation of brood year 2024" in titles
        assert other_sections(db, db.get_one(Season, 2)) == []


def test_settings_place_the_surveys_and_carry_over(context, client, brood):
    browser = client("biologist")
    before = browser.get(API).json()["result"]
    add_survey(context, [0, 60, 120, 60, 0, 0], name="Lower")
    add_survey(context, [0, 600, 900, 600, 0, 0], name="Spring", run="spring", species="chinook")
    changes = {"places": {"carcass:Lower": "below", "carcass:Spring": "left_out"}, "redds": 400}
    assert browser.patch(API, json=changes).status_code == 200
    assert browser.patch(API, json={"fecundity_slope": 0, "fecundity_intercept": 4000}).is_success
    after = browser.get(API).json()["result"]
    assert after["above_weir"] == before["above_weir"]
    assert after["estimate"] - before["estimate"] == approx(240, rel=0.3)
    assert after["juveniles"]["fecundity"]["estimate"] == 4000
    later = browser.get(API.replace("2024", "2025")).json()
    assert (later["settings"]["fecundity_intercept"], later["settings"]["redds"]) == (4000, None)
    assert "nothing to reconcile" in later["refusal"]


def test_other_years_come_from_their_own_sources(context, client, brood):
    add_trap(context, 2022)
    browser = client("biologist")
    browser.patch(API.replace("2024", "2022"), json={"redds": 500})
    other = browser.get(API.replace("2024", "2022")).json()["result"]["juveniles"]["survival"]
    assert browser.get(API).json()["result"]["juveniles"]["other_years"] == {
        "2022": other["estimate"]
    }


@pytest.mark.parametrize(
    "changes", [{"season": 2}, {"degree_days": 5}, {"fecundity_intercept": -90_000}, {"redds": -1}]
)
def test_bad_settings_change_nothing(client, changes):
    browser = client("biologist")
    before = browser.get(API).json()
    assert browser.patch(API, json=changes).status_code == 422
    assert browser.get(API).json() == before
    assert client("reader").patch(API, json={"redds": 4}).status_code == 403


def test_the_pages_at_desk_and_phone_width(context, browse, brood, tmp_path):
    trap = add_trap(context, name='<b>"Side" channel')
    page = browse("biologist")
    browse.tolerate("422")
    look(page, f"/analyses/{trap}", tmp_path / "trap")
    expect(page.get_by_text("Analysis of deviance")).to_be_visible()
    look(page, "/rivers/1/reconciliation", tmp_path / "reconciliation")
    expect(page.get_by_role("link", name='Screw trap: <b>"Side" channel')).to_be_visible()
    page.get_by_text("Settings", exact=True).click()
    page.get_by_label("Degree-days").fill("5")
    page.get_by_label("Hatchery take").fill("500")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("alert")).to_contain_text("Degree days must be from 100")
    page.get_by_label("Degree-days").fill("900")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("no total: the sources disagree")).to_be_visible()
    look(page, PAGE, tmp_path / "disagreeing")

"""An empty or mistaken river, site or season can be removed, and nothing else goes with it."""

import pytest
from sqlalchemy import func, select

from tests.publishing.helpers import text_of
from tests.seasons.helpers import API, DAILY, TRIALS, add_season, estimate, finalised, upload
from tests.server import events
from tests.server.fixtures import Clients
from tests.server.routes import ensure_row
from weirwatch_server.jobs.estimates import _attempt
from weirwatch_server.operations.removal import _delete
from weirwatch_server.store.database import all_tables

pytestmark = pytest.mark.slow


def test_an_empty_season_goes_at_once_and_the_sites_counts_stay(context, biologist):
    upload(biologist, {"daily.csv": DAILY})
    typo = add_season(biologist, "Typo", "2024-09-01", "2024-12-31")
    estimate(context, biologist, typo)
    assert biologist.delete(f"/api/v1/seasons/{typo}").status_code == 204
    _attempt(context, "season", typo)  # the job had it on its list
    assert biologist.get(f"/api/v1/seasons/{typo}").status_code == 404
    assert estimate(context, biologist)["estimate"] == 100


def test_a_mistaken_season_leaves_the_counts_that_another_uses(context, biologist):
    wrong = add_season(biologist, "Wrong", "2024-09-01", "2024-12-31")
    upload(biologist, {"daily.csv": DAILY, "trials.csv": TRIALS}, wrong)
    page = f"/seasons/{wrong}/removal"
    assert "4 rows of counts or evidence" in text_of(biologist.get(page))
    assert biologist.post(page, data={"confirm": "Fall 2024"}).status_code == 422
    assert "Wrong is removed" in text_of(biologist.post(page, data={"confirm": "wrong"}))
    assert estimate(context, biologist)["estimate"] == 100


def test_final_versions_and_recorded_fish_stop_a_removal(context, client, ingest):
    admin = client("admin")
    upload(admin, {"daily.csv": DAILY})
    estimate(context, admin)
    version = finalised(context, admin)
    names = {API: "Fall 2024", "/api/v1/sites/1": "Alder Weir", "/api/v1/rivers/1": "Alder River"}
    for path, name in names.items():
        assert "Retract" in admin.delete(path, params={"confirm": name}).json()["detail"]
    admin.post(f"{version}/retract", json={"reason": "A mistake"})
    ingest(events.passage(1))
    assert "never deleted" in admin.get("/api/v1/sites/1/removal").json()["obstacles"][0]
    assert admin.delete(API, params={"confirm": "Fall 2024"}).status_code == 204
    assert len(admin.get("/api/v1/sites/1/passages").json()["items"]) == 1


@pytest.mark.parametrize("which", ["context", "postgres_context"])
def test_a_river_goes_whole_and_the_audit_trail_keeps_it(request, app, which):
    context = app.state.context = request.getfixturevalue(which)
    root = Clients(app)("root")
    for season in (1, 2):
        upload(root, {"daily.csv": DAILY, "trials.csv": TRIALS}, season)
    root.put(API, json={"name": "Fall", "start": "2024-09-01", "end": "2024-12-31", "run": "fall"})
    estimate(context, root)
    assert "Fall 125 " in text_of(root.get("/sites/1"))
    assert "1 site, 1 season" in root.delete("/api/v1/rivers/1").json()["detail"]
    assert root.delete("/api/v1/rivers/1", params={"confirm": "Alder River"}).status_code == 204
    assert [river["name"] for river in root.get("/api/v1/rivers").json()["items"]] == [
        "Birch Creek"
    ]
    assert estimate(context, root, 2)["estimate"] == pytest.approx(125)
    assert "river.remove" in root.get("/api/v1/audit").text


def test_no_table_is_left_to_hold_a_river_back(db):
    tables = all_tables()
    for table in tables.sorted_tables:
        if "id" in table.c:
            ensure_row(db, table)
    rivers = tables.tables["rivers"]
    _delete(db, rivers, rivers.c.id == 1)
    left = {t.name: db.scalar(select(func.count()).select_from(t)) for t in tables.sorted_tables}
    assert (left["rivers"], left["seasons"], left["passages"], left["audit"]) == (1, 1, 0, 1)

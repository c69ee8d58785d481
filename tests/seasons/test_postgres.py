"""The statements that differ most between the two databases, on PostgreSQL."""

import pytest

from tests.seasons.helpers import API, DAILY, TRIALS, add_season, estimate, tables_of, upload
from weirwatch_server.jobs.estimates import work_due


@pytest.fixture
def context(postgres_context):
    return postgres_context


@pytest.mark.slow
def test_a_season_from_upload_to_final_version(context, biologist):
    files = {
        "daily.csv": DAILY + "2023-10-01,7\n",
        "trials.csv": TRIALS,
        "outages.csv": "start,end\n2024-10-03 10:00,2024-10-03 10:05\n",
        "conditions.csv": "date,flow_cfs,stage_m\n2024-10-01,300,1.5\n",
    }
    first = upload(biologist, files)
    assert upload(biologist, files)["findings"]["known"] == {"trials": 4, "outages": 1}
    biologist.post(f"/api/v1/uploads/{first['id']}/withdraw")
    estimate(context, biologist, add_season(biologist, "Fall 2023", "2023-09-01", "2023-12-31"))
    assert estimate(context, biologist)["estimate"] == pytest.approx(125, rel=0.03)
    rows = {name: len(frame) for name, frame in tables_of(context).filled().items()}
    assert rows == {"daily": 10, "trials": 4, "outages": 1, "conditions": 1, "history": 1}
    biologist.post(f"{API}/versions", json={})
    work_due(context)
    biologist.post("/api/v1/versions/1/redo")
    work_due(context)
    assert "with the same result" in biologist.get("/seasons/1/versions").text

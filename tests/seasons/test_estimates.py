"""The cached estimate, the job that keeps it, and final versions."""

import io
import json
import zipfile
from datetime import timedelta

import pytest
from sqlalchemy import event, select, update

from tests.seasons.helpers import API, DAILY, TRIALS, estimate, finalised, tables_of, upload
from tests.server import events
from weirwatch_server.jobs import estimates as worker
from weirwatch_server.seasons.archive import pack, unpack
from weirwatch_server.seasons.estimates import cache
from weirwatch_server.store.base import now
from weirwatch_server.store.models.seasons import FinalVersion, LatestEstimate

pytestmark = pytest.mark.slow


def due(context):
    with context.session() as db:
        return 1 in cache.due_seasons(db)


def checked(context, seconds_ago, took):
    values = {"checked_at": now() - timedelta(seconds=seconds_ago), "seconds": took}
    with context.session() as db:
        db.execute(update(LatestEstimate).values(values))


@pytest.fixture
def counted(context, biologist):
    upload(biologist, {"daily.csv": DAILY, "trials.csv": TRIALS})
    return estimate(context, biologist)


def test_the_estimate_follows_its_evidence(context, biologist):
    assert biologist.get(f"{API}/estimate").json()["state"] == "pending"
    refused = estimate(context, biologist)
    assert (refused["state"], "no passages" in refused["refusal"]) == ("refused", True)
    upload(biologist, {"daily.csv": DAILY})
    plain = estimate(context, biologist)
    assert (plain["state"], plain["estimate"], plain["ledger"]["bypassed"]) == (
        "current",
        100,
        None,
    )
    watch = {"date": "2024-10-02", "through": 400, "around": 100}
    added = [biologist.post(f"{API}/evidence/bypass", json=watch).json() for _ in range(3)]
    stale = biologist.get(f"{API}/estimate").json()
    assert (stale["state"], stale["estimate"]) == ("stale", 100)
    assert estimate(context, biologist)["ledger"]["bypassed"] == pytest.approx(25, abs=0.5)
    for entry in added:
        biologist.post(f"{API}/evidence/bypass/{entry['id']}/withdraw")
    assert estimate(context, biologist)["estimate"] == 100


@pytest.mark.parametrize(
    ("kind", "entry", "cause"),
    [
        ("trials", {"date": "2024-10-01", "true_count": -1, "device_count": 1}, "true_count"),
        (
            "trials",
            {"date": "2024-10-01", "true_count": 1, "device_count": 1, "device": "x"},
            "no such device",
        ),
        ("outages", {"start": "2024-10-02T10:00", "end": "2024-10-02T09:00"}, "after the start"),
        ("conditions", {"date": "2024-10-01"}, "give a flow"),
        ("conditions", {"date": "2042-10-01", "flow_cfs": 5}, "far outside this season"),
        ("trials", {"date": "2142-10-01", "true_count": 4, "device_count": 3}, "has not come"),
        ("history", {"date": "2024-10-01", "count": 5}, "is in this season"),
        ("fallback", {"ascents": 3, "repeats": 4}, "more repeats"),
    ],
)
def test_a_bad_entry_is_refused_with_its_cause(biologist, kind, entry, cause):
    answer = biologist.post(f"{API}/evidence/{kind}", json=entry)
    assert (answer.status_code, cause in answer.json()["detail"]) == (422, True)
    assert biologist.get(f"{API}/evidence/{kind}").json()["items"] == []


def test_an_entry_cannot_be_reached_through_another_rivers_season(biologist, client):
    span = {"start": "2024-10-02T10:00", "end": "2024-10-02T18:00Z"}
    entry = biologist.post(f"{API}/evidence/outages", json=span).json()
    assert (entry["start"], entry["end"]) == (
        "2024-10-02T10:00:00-07:00",
        "2024-10-02T11:00:00-07:00",
    )
    elsewhere = f"/api/v1/seasons/2/evidence/outages/{entry['id']}/withdraw"
    assert client("outsider").post(elsewhere).status_code == 404


def test_settings_reach_the_estimator(context, biologist, counted):
    assert biologist.put(f"{API}/settings", json={"runs": {"fall": "13-01"}}).status_code == 422
    biologist.put(
        f"{API}/settings", json={"level": 0.5, "runs": {"early": "01-01", "late": "10-04"}}
    )
    changed = estimate(context, biologist)
    assert changed["high"] - changed["low"] < (counted["high"] - counted["low"]) / 2
    assert changed["splits"]["run"]["early"]["estimate"] == pytest.approx(0.3 * changed["estimate"])


def test_a_stream_of_events_is_taken_in_at_a_pace_set_by_the_cost(context, ingest, counted):
    assert not due(context)
    ingest(events.passage(0))
    checked(context, seconds_ago=3000, took=1000)
    assert not due(context)
    checked(context, seconds_ago=5000, took=1000)
    assert due(context)


def test_a_past_season_rests_longer_until_somebody_looks(context, biologist, ingest, counted):
    for n in range(3):
        ingest(events.passage(n, time=now()))
        cache.refresh(context, 1)
    ingest(events.passage(9, time=now()))
    checked(context, seconds_ago=5000, took=1000)
    assert not due(context)
    assert biologist.get(f"{API}/estimate").json()["computed_at"] == counted["computed_at"]
    assert due(context)


def test_no_page_reads_passages(context, biologist, ingest):
    ingest(*(make(n) for n in range(30) for make in (events.passage, events.reading)))
    assert estimate(context, biologist)["estimate"] == 30
    statements = []
    event.listen(
        context.database.engine, "before_cursor_execute", lambda *a: statements.append(a[2])
    )
    season = ["", "/evidence/trials", "/uploads", "/versions", "/settings"]
    for path in ("/", "/rivers/1", "/sites/1", *(f"/seasons/1{tab}" for tab in season)):
        assert biologist.get(path).status_code == 200
    assert statements
    assert not [s for s in statements if " passages" in s or " readings" in s]


def test_a_large_season_is_estimated_in_another_process(context, biologist, monkeypatch):
    upload(biologist, {"daily.csv": DAILY})
    monkeypatch.setattr(worker, "_is_large", lambda db, season: season.id == 1)
    monkeypatch.setattr(cache, "make_outcome", None)  # in this process only
    worker.work_due(context)
    assert biologist.get(f"{API}/estimate").json()["estimate"] == 100
    # The other season was small, and so met the broken estimator. It says so, and is not retried.
    with context.session() as db:
        assert db.scalar(select(LatestEstimate.refusal).filter_by(season_id=2)) == cache.FAILED
        assert cache.due_seasons(db) == []


def test_a_final_version_is_frozen_and_can_be_redone(context, biologist, counted):
    first = finalised(context, biologist, "For the council")
    assert "nothing has changed" in biologist.post(f"{API}/versions", json={}).json()["detail"]
    upload(biologist, {"more.csv": "date,count\n2024-10-11,50\n"})
    biologist.put(f"{API}/settings", json={"seed": 7})
    assert estimate(context, biologist)["estimate"] > counted["estimate"] + 50
    assert "changed since" in biologist.get("/seasons/1").text
    frozen = biologist.get(f"{first}/estimate").json()
    assert frozen == {key: counted[key] for key in frozen}
    biologist.post(f"{first}/redo")
    second = finalised(context, biologist)
    assert biologist.get(first).json()["redo"] == "same"
    assert biologist.get(second).json()["number"] == 2
    assert biologist.get(f"{second}/estimate").json()["seed"] == 7


def test_a_redo_notices_inputs_that_were_tampered_with(context, biologist, counted):
    version = finalised(context, biologist)
    with context.session() as db:
        stored = db.get_one(FinalVersion, 1)
        tables = unpack(stored.tables)
        stored.tables = pack(tables.replace(daily=tables.daily[1:]))
    biologist.post(f"{version}/redo")
    worker.work_due(context)
    assert biologist.get(version).json()["redo"] == "different"


def test_there_is_nothing_to_finalise_without_an_estimate(context, biologist):
    estimate(context, biologist)
    assert "no estimate to finalise" in biologist.post(f"{API}/versions", json={}).json()["detail"]


def test_a_versions_inputs_give_its_result_with_no_server(
    context, biologist, ingest, tmp_path, weirwatch_json
):
    ingest(
        *(events.passage(n * 97, length_cm=50 + n / 7) for n in range(200)),
        *(events.reading(n * 97, "coho" if n % 5 == 0 else "chinook") for n in range(0, 200, 2)),
        events.coverage(0, 9000),
        events.coverage(11_000, 20_000),
    )
    upload(biologist, {"trials.csv": TRIALS})
    biologist.put(f"{API}/settings", json={"seed": 3, "replicates": 300})
    served = estimate(context, biologist)
    content = biologist.get(f"{finalised(context, biologist)}/tables").content
    assert json.loads(zipfile.ZipFile(io.BytesIO(content)).read("estimate.json"))["software"]
    (tmp_path / "inputs.zip").write_bytes(content)
    again = weirwatch_json("report", tmp_path / "inputs.zip", "--out", tmp_path / "report.html")
    assert (again["matches_frozen"], again["low"]) == (True, served["low"])
    # Sent back to the same season, none of it counts twice.
    before = {name: len(frame) for name, frame in tables_of(context).filled().items()}
    upload(biologist, {"inputs.zip": content})
    assert {name: len(frame) for name, frame in tables_of(context).filled().items()} == before


def test_a_refusal_that_an_entry_has_since_mended_does_not_stop_finalising(context, biologist):
    assert estimate(context, biologist)["state"] == "refused"
    upload(biologist, {"daily.csv": DAILY})
    assert biologist.get(finalised(context, biologist)).json()["state"] == "final"


def test_a_refusal_stays_on_the_page_while_stations_report(context, biologist, ingest):
    assert estimate(context, biologist)["state"] == "refused"
    ingest(events.passage(1))
    assert biologist.get(f"{API}/estimate").json()["state"] == "stale"
    assert "no passages" in biologist.get("/seasons/1").text

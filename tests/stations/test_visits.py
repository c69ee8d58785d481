import pandas as pd
import pytest

from tests.seasons.helpers import tables_of
from tests.server.events import coverage, passage
from weirwatch_server.exports.visits_section import sections
from weirwatch_server.store.models import Season
from weirwatch_server.store.revision import site_revision

VISITS = "/api/v1/sites/1/visits"


def test_visits_give_the_estimate_its_breaches_and_turbidity(context, db, client, ingest):
    ingest(coverage(0, 10 * 1440), passage(1), passage(9 * 1440))
    technician, before = client("technician"), site_revision(db, 1)
    for form in (
        {"found": "tight", "time": "2024-10-02T08:00", "turbidity_ntu": "4.5", "cleaned": "true"},
        {"found": "open", "time": "2024-10-04T08:00"},
    ):
        assert technician.post("/sites/1/visits", data=form).status_code == 200
    assert "was left not fish-tight on 4 Oct 2024, 08:00 PDT" in technician.get("/stations").text
    technician.post("/sites/1/visits", data={"found": "repaired", "time": "2024-10-05T10:00"})
    assert "left not fish-tight" not in technician.get("/stations").text
    assert site_revision(db, 1) > before
    tables = tables_of(context)
    assert tables.breaches[["start", "end"]].values.tolist()[0:2] == [
        [pd.Timestamp("2024-10-03 08:00"), pd.Timestamp("2024-10-05 10:00")]
    ]
    assert tables.conditions["turbidity_ntu"].dropna().tolist() == [4.5]
    for number in (2, 3):
        technician.post(f"/api/v1/visits/{number}/withdraw")
    assert tables_of(context).breaches.empty
    assert len(technician.get(VISITS).json()["items"]) == 3


def test_a_form_sent_twice_is_one_visit(client):
    technician = client("technician")
    for note in ("raked", "raked", "raked again"):
        technician.post("/sites/1/visits", data={"found": "tight", "note": note})
    listed = technician.get(VISITS).json()["items"]
    assert [(v["note"], v["entered_by"]) for v in listed] == [
        ("raked again", "technician"),
        ("raked", "technician"),
    ]


@pytest.mark.parametrize(
    "visit, why",
    [
        ({"time": "2199-01-01T00:00"}, "still to come"),
        ({"time": "0001-01-01T00:00"}, "the year"),
        ({"fish_tight": True, "repaired": True}, "not fish-tight"),
        ({"fish_tight": False, "time": "2024-10-01", "open_since": "2024-10-02"}, "before"),
        ({"turbidity_ntu": -1}, "turbidity"),
    ],
)
def test_an_impossible_visit_is_refused(client, visit, why):
    answer = client("technician").post(VISITS, json=visit)
    assert answer.status_code == 422 and why in answer.json()["detail"]


def test_a_refused_form_keeps_what_was_typed(client):
    form = {"found": "open", "turbidity_ntu": "murky", "note": "a long story"}
    answer = client("technician").post("/sites/1/visits", data=form)
    assert answer.status_code == 422 and "a long story" in answer.text


def test_a_note_stays_text_in_the_page_and_the_spreadsheet(client):
    technician = client("technician")
    technician.post(VISITS, json={"note": "=1+1 <b>bold</b>", "time": "2024-10-02T08:00"})
    assert "=1+1 &lt;b&gt;bold" in technician.get("/sites/1/visits").text
    row = technician.get(f"{VISITS}.csv").text.splitlines()[1]
    assert row.startswith("2024-10-02T08:00:00-07:00,") and ",'=1+1 <b>" in row


def test_the_report_lists_the_visits_that_found_a_gap(client, db):
    season = db.get(Season, 1)
    assert sections(db, season) == []
    for day, found in (("2024-08-01", "open"), ("2024-10-02", "tight"), ("2024-10-06", "repaired")):
        client("technician").post("/sites/1/visits", data={"found": found, "time": f"{day}T08:00"})
    summary, gaps = sections(db, season)[0].blocks
    assert "2 visits" in summary and "4 days" in summary
    assert gaps.rows == [("6 Oct 2024, 08:00 PDT", "yes", "")]

"""Entry in the field, through the API, and on to the analysis."""

from types import SimpleNamespace

import pytest

from weirwatch_server.analyses.running import run_analysis
from weirwatch_server.demo import carcasses as demo_part

pytestmark = pytest.mark.slow

SURVEYS, SURVEY = "/api/v1/rivers/1/carcass-surveys", "/api/v1/carcass-surveys/1"
TAGGED = {"date": "2024-10-07", "period": 1, "found": "new", "tag": "4711"}
LATER = TAGGED | {"date": "2024-10-14", "period": 2, "found": "recapture"}


@pytest.fixture
def crew(client):
    crew = client("technician")
    assert crew.post(SURVEYS, json={"year": 2024}).status_code == 201
    first = crew.post(f"{SURVEY}/entries", json=TAGGED | {"sex": "F", "length_mm": 750, "key": "a"})
    assert (first.status_code, first.json()["doubts"]) == (201, [])
    return crew


def analyse(client, context, **form):
    biologist = client("biologist")
    sent = biologist.post(
        "/api/v1/rivers/1/analyses", data={"kind": "carcass", "year": 2024} | form
    )
    if sent.status_code != 202:
        return sent.json()
    run_analysis(context, sent.json()["id"])
    return biologist.get(f"/api/v1/analyses/{sent.json()['id']}").json()


def test_a_draft_is_checked_against_the_survey_so_far(crew):
    def check(draft):
        return crew.post(f"{SURVEY}/check", json=draft).json()

    known = "First seen on 7 Oct: female, 750 mm."
    assert check(LATER | {"tag": "04711"}) == {"known": known, "doubts": []}
    for draft, doubt in [
        (LATER | {"found": "new"}, "already in use"),
        (LATER | {"tag": "4771"}, "never put on in this survey. Similar tags in the river: 4711"),
        (TAGGED | {"found": "recapture"}, "already recorded in period 1"),
        (LATER | {"sex": "M"}, "both female and male"),
        (LATER | {"length_mm": 900}, "both 750 and 900 mm"),
        (TAGGED | {"tag": "1", "length_mm": 75}, "Is it in cm?"),
        (TAGGED | {"tag": "1", "date": "2024-10-14"}, "Is this another period?"),
        (LATER | {"period": 22}, "The last period entered is 1"),
    ]:
        (found,) = check(draft)["doubts"]
        assert doubt in found
    crew.post(f"{SURVEY}/entries", json=LATER | {"chopped": True})
    again = crew.post(f"{SURVEY}/entries", json=LATER | {"date": "2024-10-21", "period": 3})
    assert again.json()["doubts"] == ["Tag 4711 was chopped on 14 Oct 2024."]


def test_an_impossible_entry_is_refused_and_a_repeated_one_is_kept_once(crew):
    for change, cause in [
        ({"tag": ""}, "tag number is missing"),
        ({"count": 2}, "one carcass"),
        ({"found": "untagged"}, "has no tag"),
        ({"chopped": True}, "entered as untagged"),
        ({"date": "2199-01-01"}, "has not come yet"),
        ({"date": "2014-10-07"}, "not in brood year 2024"),
        ({"key": "a"}, "a different entry"),
    ]:
        refused = crew.post(f"{SURVEY}/entries", json=TAGGED | change)
        assert refused.status_code == 422
        assert cause in refused.text
    same = crew.post(f"{SURVEY}/entries", json=TAGGED | {"sex": "F", "length_mm": 750, "key": "a"})
    assert (same.status_code, same.json()["id"]) == (201, 1)
    assert len(crew.get(f"{SURVEY}/entries").json()["items"]) == 1
    assert crew.post(SURVEYS, json={"year": 2024}).status_code == 422


def test_an_analysis_takes_the_entries_that_stand(crew, client, context):
    untagged = {"date": "2024-10-14", "period": 2, "found": "untagged", "count": 5, "note": "=1+1"}
    crew.post(f"{SURVEY}/entries", json=untagged)
    crew.post(f"{SURVEY}/entries", json=LATER)
    assert crew.post("/api/v1/carcass-entries/3/withdraw").json()["withdrawn_at"]
    assert ",'=1+1," in crew.get(f"{SURVEY}/records.csv").text
    result = analyse(client, context)["result"]
    assert (result["carcasses"], result["recaptures"], result["estimate"]) == (6, 0, None)
    assert result["warnings"][0].startswith("There is no estimate")

    assert "no carcasses were entered for 2023" in analyse(client, context, year=2023)["detail"]
    assert "survey's name" in analyse(client, context, name="spring")["detail"]


def test_uploaded_records_are_of_the_brood_year_and_replace_the_entries(crew, client, context):
    records = b"date,tag,sex\n2023-10-02,1,F\n2024-10-07,2,F\n2024-10-07,3,M\n2022-10-03,4,M\n"
    form = {"data": {"kind": "carcass", "year": 2024}, "files": {"records": ("all.csv", records)}}
    client("biologist").post("/api/v1/rivers/1/analyses", **form)
    run_analysis(context, 1)
    assert crew.get("/api/v1/analyses/1").json()["result"]["carcasses"] == 2


def test_the_demos_survey_is_near_its_truth(client, context):
    demo_part.load(SimpleNamespace(context=context, river_id=1, facts={"truth": 4000}))
    run_analysis(context, 1)
    biologist = client("biologist")
    result = biologist.get("/api/v1/analyses/1").json()["result"]
    assert result["estimate"] == pytest.approx(4000, rel=0.08)
    assert result["composition"]["prespawn_deaths"]["estimate"] == pytest.approx(0.05, abs=0.02)
    assert result["doubts"] == []
    assert "Estimated recruitment" in biologist.get("/analyses/1").text

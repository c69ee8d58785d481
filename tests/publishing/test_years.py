"""The report over the years, figures from outside, and the fish behind the ledger."""

import io

import openpyxl
import pytest

from tests.publishing.helpers import FISH, text_of
from tests.seasons.helpers import API, DAILY, TRIALS, add_season, estimate, finalised, upload
from tests.server import events
from weirwatch_server.estimate.counter import CounterSettings, CounterTables, estimate_counter
from weirwatch_server.estimate.counter.ledger_rows import ledger_rows
from weirwatch_server.simulate.season import SeasonPlan, simulate_season
from weirwatch_server.store.base import now
from weirwatch_server.store.models import ClipFile

FIGURES = "/api/v1/rivers/1/outside-figures"


def years(client, place="sites/1"):
    return {y["year"]: y for y in client.get(f"/api/v1/{place}/years").json()["runs"][0]["years"]}


@pytest.mark.slow
def test_each_year_has_its_final_estimate_goal_timing_and_splits(context, biologist):
    upload(biologist, FISH)
    biologist.put(f"{API}/goal", json={"low": 5, "high": 50})
    biologist.put(f"{API}/settings", json={"runs": {"spring": "03-01", "fall": "10-03"}})
    before = add_season(biologist, "Fall 2023", "2023-10-01", "2023-10-10")
    upload(biologist, {"daily.csv": DAILY.replace("2024", "2023")}, before)
    estimate(context, biologist, before)
    frozen = estimate(context, biologist)
    finalised(context, biologist)
    upload(biologist, {"trials.csv": TRIALS})
    assert estimate(context, biologist)["estimate"] > frozen["estimate"]
    snorkel = {"year": 2024, "estimate": 9, "low": 6, "high": 14, "method": "=snorkel <b>"}
    assert biologist.post(FIGURES, json=snorkel).status_code == 201

    found = years(biologist)
    assert found == years(biologist, "rivers/1")
    assert [found[year]["status"] for year in found] == ["preliminary", "final"]
    last = found[2024]
    assert (last["escapement"]["estimate"], last["against_goal"]) == (12, "within")
    assert (last["timing"], last["splits"]) == (frozen["timing"], frozen["splits"])
    assert last["splits"].keys() >= {"run", "adipose", "sex", "age"}
    page = biologist.get("/rivers/1/years")
    assert "Ours is 3 more" in text_of(page) and "<b>" not in page.text
    assert all(name in text_of(page) for name in ("Adult or jack", "Female", "Clipped", "Spring"))
    book = openpyxl.load_workbook(io.BytesIO(biologist.get("/api/v1/sites/1/years.xlsx").content))
    header, *rows = book["escapement"].values
    row = dict(zip(header, rows[-1], strict=True))
    assert (row["estimate"], row["goal high"], row["ours less outside"]) == (12, 50, 3)
    assert {cell.data_type for cell in book["figures from outside"]["F"]} == {"s"}
    assert ("sex", "female", 4) in [row[5:8] for row in book["splits"].values]


def test_an_old_spreadsheet_is_taken_whole_or_not_at_all(biologist):
    def send(text, **boxes):
        files = {"file": ("old.csv", text.encode("cp1252"))}
        return biologist.post(f"{FIGURES}/import", files=files, data={"site_id": 1, **boxes})

    sheet = "Dénombrement\n\nYear;Escapement;Lower;Upper\n1998;410;;\n1999;;;\n2000;1200;900;{}\n"
    assert "has no method" in send(sheet.format(1500)).json()["detail"]
    assert "2000: the figure must lie" in send(sheet.format(1000), method="redds").json()["detail"]
    assert send(sheet.format(1500), method="redds", site_id=2).status_code == 422
    assert list(years(biologist)) == [2024]
    for top in (1500, 1600):
        assert send(sheet.format(top), method="redds").status_code == 201
    found = years(biologist)
    (figure,) = found[2000]["outside"]
    assert (list(found), figure["high"], figure["difference"]) == ([1998, 2000, 2024], 1600, None)
    biologist.post(f"/api/v1/outside-figures/{figure['id']}/withdraw")
    assert list(years(biologist)) == [1998, 2024]


def test_where_every_clip_was_read_the_rows_sum_to_the_ledger():
    tables = CounterTables(**simulate_season(SeasonPlan(fish=400, days=21), 5).tables)
    read = tables.passages["id"].isin(tables.reviews["passage_id"])
    tables = tables.replace(
        passages=tables.passages[read].assign(review_chance=1.0),
        reviews=tables.reviews[tables.reviews["role"] == "reader"],
    )
    settings = CounterSettings(replicates=100)
    result = estimate_counter(tables, settings)
    parts = ("descents", "not_fish", "wrong_way", "other_species", "unidentified", "extra_in_clip")
    listed = ledger_rows(tables, settings, ("raw", *parts)).groupby("part")["fish"].sum()
    assert listed["raw"] == result.ledger.raw and len(listed) >= 5
    for part in parts:
        assert listed.get(part, 0) == pytest.approx(result.parts[part]), part


@pytest.mark.slow
def test_a_line_opens_its_fish_and_their_clips(context, client, biologist, ingest):
    kinds = ["chinook"] * 5 + ["coho", "coho"]
    ingest(
        events.clip(5),
        *(events.passage(n, clip_id="c5" if n == 5 else None) for n in range(7)),
        *(events.reading(n, species) for n, species in enumerate(kinds)),
    )
    with context.session() as db:
        file = db.get_one(ClipFile, 1)
        file.arrived_at = file.clip.arrived_at = now()
    upload(biologist, {"trials.csv": TRIALS})
    estimate(context, biologist)
    assert 'href="/seasons/1/ledger/mixed"' in biologist.get("/seasons/1").text
    version = finalised(context, biologist)
    ingest(events.passage(8), events.reading(8, "coho"))
    estimate(context, biologist)

    frozen = biologist.get(f"{version}/ledger/mixed").json()
    assert (frozen["fish"], [row["fish"] for row in frozen["items"]]) == (-2, [-1, -1])
    assert [row["clip"] for row in frozen["items"]] == ["/api/v1/clips/1/files/clip.mp4", None]
    assert frozen["items"][0]["readings"][0].endswith("1 coho up")
    live = biologist.get(f"{API}/ledger/mixed", params={"limit": 2, "after": 0}).json()
    assert (live["count"], live["next"]) == (3, 2)
    assert biologist.get(f"{API}/ledger/raw", params={"day": "2024-12-01"}).json()["count"] == 0
    assert len(biologist.get(f"{API}/ledger/missed").json()["evidence"]["trials"]) == 4
    for line in ("raw", "double", "false", "mixed", "observer", "missed", "bypassed"):
        assert biologist.get(f"/versions/1/ledger/{line}?day=").status_code == 200
    assert "Play" in text_of(biologist.get("/seasons/1/ledger/mixed"))
    assert client("reader").get("/seasons/1/ledger/mixed").status_code == 403

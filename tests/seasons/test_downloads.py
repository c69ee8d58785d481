import csv
import io
import re
import zipfile

import openpyxl
import pytest

from tests.seasons.helpers import API, DAILY, TRIALS, add_season, estimate, upload
from weirwatch_server.store.models import River

pytestmark = pytest.mark.slow

MARKUP = '<img src=x onerror="alert(1)">'
FORMULA = "=1+2"


def csv_rows(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def test_the_files_agree_with_the_estimate(context, biologist):
    assert biologist.get(f"{API}/downloads/days.csv").status_code == 422
    upload(biologist, {"daily.csv": DAILY, "trials.csv": TRIALS})
    total = estimate(context, biologist)["estimate"]
    days = csv_rows(biologist.get(f"{API}/downloads/days.csv").content)
    assert sum(float(day["estimate"]) for day in days) == pytest.approx(total, abs=0.01)
    book = openpyxl.load_workbook(
        io.BytesIO(biologist.get(f"{API}/downloads/estimate.xlsx").content)
    )
    ledger = dict(book["ledger"].values)
    assert (ledger["raw"], ledger["bypassed"]) == (100, "not measured")
    report = biologist.get(f"{API}/downloads/report.html").text
    assert f"<dd>{total:.0f}<" in report
    assert all(part in report for part in ("Preliminary", "Methods", "Not measured", "<svg"))
    assert not re.search(r"<script|src=|https?://|url\((?!#)", report)


def test_grandtab_has_a_row_for_each_year_of_the_run(context, biologist):
    upload(biologist, {"daily.csv": DAILY + "2023-10-01,7\n"})
    earlier = add_season(biologist, "Fall 2023", "2023-09-01", "2023-12-31")
    add_season(biologist, "Coho 2022", "2022-09-01", "2022-12-31", species="coho")
    for season in (earlier, 1):
        estimate(context, biologist, season)
    rows = csv_rows(biologist.get(f"{API}/grandtab.csv").content)
    assert [(row["YEAR"], row["Alder Weir"], row["Status"]) for row in rows] == [
        ("2023", "7", "preliminary"),
        ("2024", "100", "preliminary"),
    ]


def test_simulated_data_are_marked_in_every_file(context, biologist):
    with context.session() as db:
        db.get_one(River, 1).simulated = True
    upload(biologist, {"daily.csv": DAILY})
    assert estimate(context, biologist)["simulated"]
    for path in ("downloads/days.csv", "downloads/estimate.xlsx", "grandtab.csv", "tables"):
        assert "simulated" in biologist.get(f"{API}/{path}").headers["content-disposition"]
    assert "not counts of real fish" in biologist.get(f"{API}/downloads/report.html").text
    tables = zipfile.ZipFile(io.BytesIO(biologist.get(f"{API}/tables").content))
    assert csv_rows(tables.read("about.csv"))[0]["simulated"] == "True"


def test_markup_and_formulas_stay_text(context, client):
    admin = client("admin")
    admin.put("/api/v1/rivers/1", json={"name": FORMULA})
    admin.put("/api/v1/sites/1", json={"name": f"{FORMULA} {MARKUP}", "timezone": "UTC"})
    admin.put(API, json={"name": MARKUP, "start": "2024-09-01", "end": "2024-12-31"})
    admin.put(f"{API}/settings", json={"runs": {FORMULA: "01-01", MARKUP: "10-05"}})
    upload(admin, {"<b>daily.csv": DAILY}, device=MARKUP)
    span = {"start": "2024-10-02T10:00", "end": "2024-10-02T11:00"}
    for text in (MARKUP, FORMULA):
        admin.post(f"{API}/evidence/outages", json={**span, "reason": text})
    assert MARKUP in estimate(context, admin)["splits"]["run"]
    season = ["", "/evidence/outages", "/evidence/daily", "/uploads", "/versions", "/settings"]
    pages = ["/", "/rivers/1", "/sites/1", "/uploads/1", *(f"/seasons/1{tab}" for tab in season)]
    for path in (*pages, f"{API}/downloads/report.html"):
        text = admin.get(path).text
        assert "&lt;img src=x" in text and "<img src=x" not in text and "<b>daily" not in text, path
    for path in ("downloads/estimate.xlsx", "tables?format=xlsx"):
        book = openpyxl.load_workbook(io.BytesIO(admin.get(f"{API}/{path}").content))
        cells = [cell for sheet in book for row in sheet for cell in row if cell.value == FORMULA]
        assert {cell.data_type for cell in cells} == {"s"}
    tables = zipfile.ZipFile(io.BytesIO(admin.get(f"{API}/tables").content))
    assert csv_rows(tables.read("outages.csv"))[1]["reason"] == f"'{FORMULA}"
    assert f"'{FORMULA} {MARKUP}" in csv_rows(admin.get(f"{API}/grandtab.csv").content)[0]


def test_the_command_reports_on_a_stored_season_and_on_files(
    context, biologist, tmp_path, weirwatch, weirwatch_json
):
    upload(biologist, {"daily.csv": DAILY})
    out, data = tmp_path / "stored.html", context.settings.data
    unclear = weirwatch("report", "--data", data, "--season", "Fall 2024")
    assert (unclear.returncode, "Birch Ladder" in unclear.stderr) == (1, True)
    stored = weirwatch_json("report", "--data", data, "--season", 1, "--out", out)
    assert (stored["estimate"], "Alder Weir: Fall 2024" in out.read_text()) == (100, True)
    (daily := tmp_path / "daily.csv").write_text(DAILY)
    alone = weirwatch_json("report", daily, "--to", "2024-10-04", "--title", "Ours", "--out", out)
    assert (alone["estimate"], "<title>Ours</title>" in out.read_text()) == (40, True)


def test_a_report_from_files_takes_further_tables_and_a_species_of_two_words(
    tmp_path, weirwatch_json
):
    (daily := tmp_path / "daily.csv").write_text(
        "date,species,count\n2024-10-01,Brown trout,40\n2024-10-02,Brown trout,40\n"
    )
    (trials := tmp_path / "trials.csv").write_text(
        "date,true_count,device_count\n2024-10-01,50,40\n"
    )
    options = "--with", trials, "--species", "Brown trout", "--out", tmp_path / "report.html"
    assert weirwatch_json("report", daily, *options)["estimate"] == pytest.approx(100)

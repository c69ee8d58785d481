"""In Chromium: a biologist sets a goal on a real river at mid-run, and a manager reads it."""

import csv
import re

from playwright.sync_api import expect

from tests.seasons.helpers import API, upload
from tests.web.browser import PHONE, look

CUT_OFF = "2025-07-17"


def redoubt_lake(real_data):
    """ADF&G's daily weir counts of sockeye, up to the middle of the 2025 run."""
    with (real_data / "counters" / "alaska_daily.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["site"] == "Redoubt Lake"]
    return "date,count\n" + "".join(
        f"{r['date']},{r['count']}\n" for r in rows if r["date"] <= CUT_OFF
    )


def test_a_goal_and_its_chance_on_a_real_river(browse, biologist, real_data, tmp_path):
    season = {"name": "2025", "species": "sockeye", "start": "2025-06-01", "end": "2025-09-10"}
    assert biologist.put(API, json=season).is_success
    upload(biologist, {"redoubt.csv": redoubt_lake(real_data)})
    page = browse("biologist")
    page.goto("/seasons/1")
    page.get_by_role("link", name="Set a goal").click()
    forecast = biologist.get(f"{API}/estimate").json()["forecast"]
    page.get_by_label("At least").fill(str(round(forecast["quantiles"][25])))
    page.get_by_role("button", name="Save the goal").click()
    said = page.locator("#statement")
    expect(said).to_contain_text(re.compile(r"^By 17 Jul 2025, [\d,]+ sockeye had passed"))
    expect(said).to_contain_text("is likely to be met: the chance is about 75%")

    page.get_by_label("Anyone with the address").check()
    page.get_by_role("button", name="Save", exact=True).click()
    manager = browse(None, PHONE)
    look(manager, page.locator("#address").inner_text(), tmp_path / "public")
    expect(manager.locator("#statement")).to_have_text(said.inner_text())
    expect(manager.locator(".legend")).to_contain_text("earlier years")

    page.goto("/sites/1/years")
    page.get_by_text("Add a figure from outside").click()
    form = page.locator("details[open]")
    for label, value in (("Year", "2025"), ("Fish", "90000"), ("Method", "Aerial survey")):
        form.get_by_label(label, exact=True).fill(value)
    page.get_by_role("button", name="Add the figure", exact=True).click()
    page.get_by_role("link", name="Open the ledger").click()
    expect(page.get_by_role("row").filter(has_text="17 Jul 2025")).to_be_visible()
    for path in ("/seasons/1/goal", "/sites/1/years", "/seasons/1/ledger/raw"):
        look(page, path)

"""A biologist's work, in Chromium."""

import re

from playwright.sync_api import expect

from tests.seasons.helpers import DAILY, upload
from tests.web.browser import look, wait_for_charts

# As Excel saves it in Europe: a title, other spellings, semicolons, empty rows, decimal commas.
MESSY_TRIALS = (
    "Essais de détection, automne 2024;;;\r\n;;;\r\n"
    " DATE ;True Count;Device-Count;Turbidity (NTU)\r\n"
    "13.10.2024;250;200;1,5\r\n;;;\r\n"
    "14.10.2024; 250 ;200;2,25\r\n"
    "15.10.2024;250;{};3\r\n"
    "16.10.2024;250;200;\r\n;;;\r\n"
)


def choose(page, name, text, encoding="utf-8"):
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode(encoding)}
    page.locator("input[type=file]").set_input_files(file)
    page.get_by_role("button", name="Preview").click()


def test_a_messy_trials_sheet_changes_the_estimate_and_the_report(browse, biologist, tmp_path):
    upload(biologist, {"daily.csv": DAILY})
    page = browse("biologist")
    page.goto("/")
    page.get_by_role("link", name="Fall 2024").click()
    escapement = page.locator("#estimate .figures dd").first
    expect(escapement).to_contain_text("100")

    page.get_by_role("link", name="Uploads").click()
    choose(page, "Essais.csv", MESSY_TRIALS.format("2OO"), "cp1252")
    expect(page.get_by_role("row").filter(has_text="2OO")).to_contain_text("7")
    expect(page.get_by_role("button", name="Import")).to_have_count(0)
    page.get_by_role("link", name="send it again").click()
    choose(page, "Essais.csv", MESSY_TRIALS.format("200"), "cp1252")
    expect(page.get_by_role("row").filter(has_text="14 Oct 2024")).to_contain_text("2.25")
    page.get_by_role("button", name="Import").click()
    expect(escapement).to_contain_text("125")
    wait_for_charts(page)

    page.get_by_role("link", name="Final versions").click()
    page.get_by_label("Note").fill("For the council")
    page.get_by_role("button", name="Finalise").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Report", exact=True).click()
    download.value.save_as(report := tmp_path / "report.html")
    for tab in ("", "/evidence", "/evidence/outages", "/uploads", "/versions", "/settings"):
        look(page, f"/seasons/1{tab}")

    page.context.set_offline(True)
    page.goto(report.as_uri())
    expect(page.locator(".figures dd").first).to_contain_text("125")
    expect(page.get_by_text("Final version 1")).to_contain_text("For the council")
    expect(page.get_by_role("img", name="From the raw count")).to_be_visible()


def test_a_new_site_with_a_layout_of_its_own(browse):
    log = "Seen on,Fish,Way\n" + "2024-10-01 08:00,KS,over\n" * 3 + "2024-10-02 09:00,KS,back\n"
    browse.tolerate("422")
    page = browse("biologist")
    page.goto("/rivers/1")
    page.get_by_text("Add a site").click()
    page.get_by_label("Name").fill("Upper Weir")
    page.get_by_label("Time zone").fill("Pacific")
    page.get_by_role("button", name="Add the site").click()
    expect(page.get_by_role("alert")).to_contain_text("not a time zone")
    expect(page.get_by_label("Name")).to_have_value("Upper Weir")
    page.get_by_label("Time zone").fill("America/Vancouver")
    page.get_by_role("button", name="Add the site").click()
    page.get_by_placeholder("Fall 2025").fill("October")
    page.get_by_label("First day").fill("2024-10-01")
    page.get_by_label("Last day").fill("2024-10-02")
    page.get_by_role("button", name="Add the season").click()

    page.get_by_role("link", name="Upload counts").click()
    choose(page, "log.csv", log)
    page.get_by_role("link", name="Map its columns").click()
    page.get_by_role("link", name="Fish log").click()
    for ours, theirs in (("date", "Seen on"), ("species", "Fish"), ("direction", "Way")):
        page.get_by_label(f"Column for {ours}", exact=True).select_option(theirs)
    page.get_by_role("button", name="Keep it").click()
    words = {"species:KS": "chinook", "direction:over": "up", "direction:back": "down"}
    for theirs, ours in words.items():
        page.locator(f"[name='word:{theirs}']").select_option(ours)
    page.get_by_role("button", name="Keep it").click()
    page.get_by_role("button", name="Import").click()
    expect(page.locator("#estimate .figures dd").first).to_have_text(re.compile(r"^2\s*1 Oct"))

    page.get_by_role("link", name="Uploads").click()
    choose(page, "next week.csv", log)
    expect(page.get_by_role("button", name="Import")).to_be_visible()
    page.get_by_role("link", name="Evidence").click()
    page.get_by_role("link", name="Bypass watches").click()
    for label, value in (("Date", "2024-10-01"), ("Through", "1234"), ("Around", "5")):
        page.get_by_label(label).fill(value)
    page.get_by_role("button", name="Add").click()
    page.get_by_role("row").filter(has_text="1,234").get_by_text("Withdraw").click()
    expect(page.locator("tr.withdrawn")).to_contain_text("1,234")

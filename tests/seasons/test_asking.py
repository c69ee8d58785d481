"""What a file leaves open is asked on the page, and the site remembers the answer."""

import html
import re
from html.parser import HTMLParser

import pytest
from playwright.sync_api import expect

from tests.imports.season_files import season, write_season
from tests.seasons.helpers import add_season, send, tables_of
from tests.seasons.test_browser import choose
from tests.web.browser import look, wait_for_charts

pytestmark = pytest.mark.slow

# Net fish: 9, 19, 31 and 0 at the fence, beside a second station's.
UNKNOWN = (
    "Telling av laks;;;;\n"
    "Dato;Stasjon;Opp;Ned;Sikt\n"
    "13.10.2024;Gjerde;10;1;god\n13.10.2024;Foss;500;0;god\n"
    "14.10.2024;Gjerde;20;1;god\n14.10.2024;Foss;500;0;svak\n"
    "15.10.2024;Gjerde;33;2;svak\n15.10.2024;Foss;500;0;god\n"
    "16.10.2024;Gjerde;0;0;god\n16.10.2024;Foss;500;0;god\n"
)
SONAR = "date,count,device\n2024-10-14,25,sonar\n2024-10-15,30,sonar\n2024-10-17,6,sonar\n"


def test_a_table_with_unknown_headings_is_imported_with_no_file_edited(browse, context, tmp_path):
    page = browse("biologist")
    page.goto("/seasons/1/uploads")
    choose(page, "laks.csv", UNKNOWN)
    page.get_by_role("link", name="Map its columns").click()
    page.get_by_role("link", name="Daily counts").click()
    look(page, page.url, tmp_path / "mapping")
    for ours, theirs in (("date", "Dato"), ("fish going up", "Opp"), ("fish going down", "Ned")):
        page.get_by_label(f"Column for {ours}", exact=True).select_option(theirs)
    page.get_by_role("button", name="Keep it").click()
    look(page, page.url, tmp_path / "question")
    page.get_by_label("whose Stasjon is Foss").check()
    page.get_by_role("button", name="Read it that way").click()
    expect(page.locator("#total")).to_contain_text("2,000")

    page.get_by_role("link", name="Correct this").click()
    page.get_by_label("Values to keep").first.fill("Gjerde")
    page.get_by_role("button", name="Keep it").click()
    expect(page.locator("#total")).to_contain_text("59")
    expect(page.locator(".facts")).to_contain_text(re.compile("Fish going down\\s*Ned"))
    wait_for_charts(page)
    look(page, page.url, tmp_path / "preview")
    page.get_by_role("button", name="Import").click()
    escapement = page.locator("#estimate .figures dd").first
    expect(escapement).to_contain_text("59")

    page.goto("/seasons/1/uploads")
    choose(page, "sonar.csv", SONAR)
    look(page, page.url, tmp_path / "overlap")
    page.get_by_label("The same fish").check()
    page.get_by_role("button", name="Import").click()
    expect(page.locator("#change")).to_contain_text("from 59 to 65")

    page.goto("/seasons/1/evidence/trials")
    for label, value in (("Date", "2024-10-14"), ("True count", "400"), ("Device count", "200")):
        page.get_by_label(label).fill(value)
    page.get_by_role("button", name="Add").dblclick()
    expect(page.locator("#change")).to_contain_text("from 65 to 130")
    assert len(tables_of(context).trials) == 1
    look(page, page.url, tmp_path / "effect")
    page.get_by_role("button", name="Undo").click()
    expect(page.locator("#change")).to_contain_text("from 130 to 65")
    look(page, "/seasons/1/changes", tmp_path / "changes")


def mapped(client, files, season_id=1, **boxes):
    sent = send(client, files, season_id)
    boxes = {name.replace("_", ":"): value for name, value in boxes.items()}
    page = client.post(f"/uploads/{sent['id']}/mapping", data={"file": min(files), **boxes})
    assert page.status_code == 200, page.text
    return client.get(f"/api/v1/uploads/{sent['id']}").json()["findings"]


def test_a_site_remembers_its_rows_and_another_site_only_the_columns(biologist):
    boxes = {"column_date": "Dato", "column_up": "Opp", "column_down": "Ned"}
    boxes |= {"table": "daily", "keep_1": "Stasjon", "keep-words_1": "Gjerde"}
    assert mapped(biologist, {"a.csv": UNKNOWN}, **boxes)["counted"]["total"] == 59
    assert send(biologist, {"b.csv": UNKNOWN})["findings"]["counted"]["total"] == 59
    site = biologist.post("/api/v1/rivers/1/sites", json={"name": "Foss", "timezone": "UTC"}).json()
    days = {"name": "2024", "start": "2024-09-01", "end": "2024-12-31"}
    other = biologist.post(f"/api/v1/sites/{site['id']}/seasons", json=days).json()
    found = send(biologist, {"b.csv": UNKNOWN}, other["id"])["findings"]
    assert any("whose Stasjon is Foss" in choice["label"] for choice in found["choices"])


def test_one_species_column_is_not_remembered_for_another(biologist):
    files = {"a.csv": "Dag,KS,SS\n2024-10-01,5,70\n2024-10-02,6,80\n"}
    assert mapped(biologist, files, column_date="Dag", column_count="KS")["counted"]["total"] == 11
    coho = add_season(biologist, "Coho", "2024-09-01", "2024-12-31", species="coho")
    assert send(biologist, files, coho)["state"] == "refused"
    mapped(biologist, files, coho, column_date="Dag", column_count="SS")
    totals = [send(biologist, files, own)["findings"]["counted"]["total"] for own in (1, coho)]
    assert totals == [11, 150]


def test_a_year_is_not_remembered_for_the_next_file(biologist):
    files = {"a.csv": "Dag,Laks\n1-Oct,5\n2-Oct,6\n"}
    found = mapped(biologist, files, column_date="Dag", column_count="Laks", constant_year="2024")
    assert found["counted"]["total"] == 11
    [kept] = biologist.get("/api/v1/rivers/1/mappings").json()["items"]
    assert (kept["mapping"]["constants"], kept["mapping"]["columns"]["count"]) == ({}, "Laks")


class Boxes(HTMLParser):
    """What a browser would send of a page's forms, untouched."""

    def __init__(self, page):
        super().__init__()
        self.values, self.select = {}, None
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        own = dict(attributes)
        if tag == "select":
            self.select = own["name"]
        elif tag == "option" and "selected" in own:
            self.values[self.select] = own["value"]
        elif tag == "input" and (own.get("type") != "checkbox" or "checked" in own):
            self.values[own["name"]] = own.get("value") or ""


@pytest.mark.parametrize("shape", ["split_date", "by_species", "by_years", "by_banks", "fish_log"])
def test_the_form_holds_what_was_understood(biologist, shape):
    own = season(3)
    name, content = write_season(own, shape, "plain")
    number = add_season(biologist, "Simulated", str(own.start), str(own.end))
    path = f"/uploads/{send(biologist, {name: content}, number)['id']}"
    boxes = Boxes(biologist.get(f"{path}/mapping", params={"file": name}).text).values
    assert biologist.post(f"{path}/mapping", data=boxes).status_code == 200
    found = biologist.get(f"/api/v1{path}").json()["findings"]
    assert (found["error"], found["counted"]["total"]) == ("", pytest.approx(own.total))


def test_a_wrong_mapping_is_forgotten(biologist):
    files = {"a.csv": "date,count,flow\n2024-10-01,5,300\n"}
    assert mapped(biologist, files, column_count="flow")["counted"]["total"] == 300
    biologist.post("/uploads/1/unmap", data={"file": "a.csv"})
    assert biologist.get("/api/v1/uploads/1").json()["findings"]["counted"]["total"] == 5
    assert send(biologist, files)["findings"]["counted"]["total"] == 5


def test_no_upload_page_shows_a_flag_or_an_internal_name(biologist):
    files = {"d.csv": "date,count,Operating fraction,sex\n2024-10-01,5,0.5,F\n2024-10-02,6,1,M\n"}
    sent, unclear = send(biologist, files), send(biologist, {"d.csv": "date,count\n10/11/2024,5\n"})
    paths = [f"/uploads/{sent['id']}", f"/uploads/{unclear['id']}", "/seasons/1/uploads"]
    for path in (*paths, f"/uploads/{sent['id']}/mapping?file=d.csv&table=trials"):
        text = html.unescape(re.sub(r"<[^>]*>", " ", biologist.get(path).text))
        assert re.findall(r"--\w+|\w+_\w+", text) == []

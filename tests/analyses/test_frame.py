"""What every kind of analysis shares, tried on a small kind of the tests' own."""

import json
from datetime import date, datetime
from typing import Literal

import pytest

from weirwatch.tables import Column, read_table
from weirwatch_server.analyses import kinds, running
from weirwatch_server.analyses.kind import Findings, Kind, Slot
from weirwatch_server.analyses.repository import MAX_WAITING
from weirwatch_server.core.fields import Fields
from weirwatch_server.report import Bullets, Chart, Figure, Figures, Grid, Section, Warnings
from weirwatch_server.report.sections_json import pack_sections, unpack_sections
from weirwatch_server.store.analyses import current_analyses
from weirwatch_server.store.models.analyses import Analysis

pytestmark = pytest.mark.slow

REDDS = b"date,redds\n2024-10-01,3\n2024-10-08,4\n"


class Options(Fields):
    fish_per_redd: Literal[1, 2, 3] = 2
    reaches: list[str] = []  # noqa: RUF012


def count_redds(inputs, options):
    table = read_table(inputs.one("redds"), [Column("date", "date"), Column("redds", "integer")])
    fish = sum(table["redds"]) * options.fish_per_redd
    section = Section("Redds", [f"{fish} spawners in {' and '.join(options.reaches)}"])
    return Findings(f"{fish} fish", {"estimate": fish}, [section], {"sum.csv": (["n"], [[fish]])})


@pytest.fixture(autouse=True)
def redd_kind(monkeypatch):
    slots = [Slot("redds", "Redds", required=True)]
    monkeypatch.setitem(
        kinds.all_kinds(), "redds", Kind("redds", "Redds", "", slots, Options, count_redds)
    )


def send(browser, content=REDDS, slot="redds", prefix="/api/v1", **fields):
    form = {"kind": "redds", "year": 2024, **fields}
    return browser.post(f"{prefix}/rivers/1/analyses", data=form, files={slot: ("r.csv", content)})


def finished(context, browser, answer):
    assert answer.status_code == 202, answer.text
    running.run_analysis(context, number := answer.json()["id"])
    return browser.get(f"/api/v1/analyses/{number}").json()


def test_a_later_run_supersedes_an_earlier_until_it_is_withdrawn(context, biologist, db):
    def current():
        return [one.result["estimate"] for one in current_analyses(db, 1, 2024)]

    first = finished(context, biologist, send(biologist))
    assert (first["state"], first["result"]) == ("done", {"estimate": 14})
    finished(
        context, biologist, biologist.post("/api/v1/analyses/1/again", json={"fish_per_redd": 3})
    )
    assert current() == [21]
    finished(context, biologist, send(biologist, name="Upper reach"))
    assert current() == [21, 14]
    biologist.post("/api/v1/analyses/2/withdraw").raise_for_status()
    assert current() == [14, 14]
    assert biologist.get("/api/v1/analyses/2/file?slot=redds&name=r.csv").content == REDDS
    assert "21" in biologist.get("/api/v1/analyses/2/file?name=sum.csv").text


def test_a_bad_file_is_refused_by_row_and_displaces_nothing(context, biologist, db):
    finished(context, biologist, send(biologist))
    bad = finished(context, biologist, send(biologist, REDDS + b"2024-10-15,several\n"))
    assert (bad["state"], bad["problems"][0]["row"]) == ("refused", 4)
    assert "several" in biologist.get("/analyses/2").text
    assert [one.id for one in current_analyses(db, 1)] == [1]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"kind": "otters"}, "must be one of"),
        ({"slot": "nests"}, "not one of the files"),
        ({"year": 24}, "year"),
        ({"options": "{"}, "not JSON"),
        ({"options": '{"fish_per_red": 2}'}, "fish_per_red"),
    ],
)
def test_a_wrong_request_keeps_nothing(biologist, db, fields, cause):
    answer = send(biologist, **fields)
    assert answer.status_code == 422
    assert cause in answer.json()["detail"]
    assert db.get(Analysis, 1) is None


def test_only_so_many_may_wait(biologist):
    statuses = [send(biologist).status_code for _ in range(MAX_WAITING + 1)]
    assert statuses == [202] * MAX_WAITING + [422]


def test_the_form_gives_typed_options_and_its_text_stays_text(context, biologist):
    assert "option.reaches" in biologist.get("/rivers/1/analyses/new?kind=redds").text
    typed = {"option.fish_per_redd": "3", "option.reaches": "<b>A</b>, B", "name": "<i>x</i>"}
    assert "Working on it" in send(biologist, prefix="", **typed).text
    running.run_analysis(context, 1)
    for path in ("/analyses/1", "/api/v1/seasons/1/downloads/report.html"):
        page = biologist.get(path).text
        assert "21 spawners in &lt;b&gt;A&lt;/b&gt; and B" in page
        assert "<i>" not in page
    again = biologist.post("/analyses/1/again", data={"kind": "redds", "year": 2025})
    assert again.url.path == "/analyses/2"  # with the file that it had


def test_a_run_past_its_time_is_stopped(context, biologist, monkeypatch):
    monkeypatch.setattr(running, "MAX_MINUTES", 0)
    send(biologist)
    running.run_waiting(context)
    assert "past the limit" in biologist.get("/api/v1/analyses/1").json()["refusal"]


def test_sections_are_the_same_after_being_stored():
    days, times = [date(2024, 10, 1), date(2024, 10, 2)], [datetime(2024, 10, 1, 6)]
    blocks = [
        "Words",
        Chart("Days").band("", days, [0, 1], [2, None]).points("At", times, [1]).level(3, "Goal"),
        Chart("Names").bars("Fish", ["2024-10-01", "other"], [1, 2]),
        Figures([Figure("Fish", "3")]),
        Grid(["Reach"], [["A"]], row_styles=["total"]),
        Bullets(["One"]),
        Warnings(["Two"]),
    ]
    sections = [Section("All", blocks, 7)]
    assert unpack_sections(json.loads(json.dumps(pack_sections(sections)))) == sections

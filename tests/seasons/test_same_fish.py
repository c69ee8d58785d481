"""Two records of the same days: the same fish, another ladder, or a replacement."""

import pytest

from tests.seasons.helpers import add_season, estimate, send, tables_of, upload
from tests.server import events
from weirwatch_server.estimate.counter import CounterSettings, estimate_counter
from weirwatch_server.imports.counter import read_counter
from weirwatch_server.seasons.settings import season_settings
from weirwatch_server.store.models import Season

pytestmark = pytest.mark.slow

FIRST = dict(zip(range(1, 7), (3, 9, 14, 20, 8, 6), strict=True))  # 60 fish, 34 from the 4th
SECOND = dict(zip(range(4, 10), (11, 2, 7, 5, 4, 1), strict=True))  # 30 fish, 20 to the 6th


def daily(days, device=""):
    return "date,count,device\n" + "".join(
        f"2024-10-{d:02},{n},{device}\n" for d, n in days.items()
    )


def passages(days, device="", second=0):
    """Spread over each day. Files with another `second` share no moment."""
    rows = [
        f"{second}-{d}-{n},2024-10-{d:02} {n * 23 // max(fish - 1, 1):02}:"
        f"{(n * 7 + d * second) % 60:02}:{second:02},up,{device}\n"
        for d, fish in days.items()
        for n in range(fish)
    ]
    return "id,time,direction,device\n" + "".join(rows)


def periods(days, device=""):
    """Whole hours, so that nothing is expanded."""
    rows = [
        f"2024-10-{d:02} {hour:02}:00,60,{fish * (hour == 12)},{device}\n"
        for d, fish in days.items()
        for hour in range(24)
    ]
    return "start,minutes,count,device\n" + "".join(rows)


def other_passages(days, device=""):
    return passages(days, device, second=31)


def fish(context):
    return estimate_counter(tables_of(context), CounterSettings(replicates=100)).estimate


def answer(client, sent, overlap):
    done = client.post(f"/api/v1/uploads/{sent['id']}/import", params={"overlap": overlap})
    assert done.status_code == 200, done.text


@pytest.mark.parametrize(
    ("together", "first", "one", "second", "other"),
    [
        (False, daily, "", daily, ""),
        (False, daily, "", passages, "vaki"),
        (False, passages, "vaki", daily, "office"),
        (False, passages, "", other_passages, ""),
        (False, periods, "tower", periods, "tower"),
        (True, daily, "weir", daily, "sonar"),
        (True, passages, "", other_passages, ""),
        (True, daily, "weir", periods, ""),
    ],
)
@pytest.mark.parametrize("said", ["same", "replace", "ladder"])
def test_each_answer_gives_its_total(context, biologist, together, first, one, second, other, said):
    # A second ladder counts the same days, or its other days would be gaps to fill.
    days = {day: SECOND.get(day, 0) for day in FIRST} if said == "ladder" else SECOND
    files = {"a.csv": first(FIRST, one), "b.csv": second(days, other)}
    if together:
        sent = send(biologist, files)
        biologist.post(f"/api/v1/uploads/{sent['id']}/read", json={"overlaps": {"b.csv": said}})
    else:
        upload(biologist, {"a.csv": files["a.csv"]})
        sent = send(biologist, {"b.csv": files["b.csv"]})
        assert said == "ladder" or sent["findings"]["stored"]["totals"] == [34, 20]
    answer(biologist, sent, said)
    right = {"same": 60 + 10, "replace": 26 + 30, "ladder": 60 + 20}[said]
    assert fish(context) == pytest.approx(right, abs=1)


def test_withdrawing_one_side_brings_back_the_others_days(context, biologist):
    first = upload(biologist, {"a.csv": passages(FIRST)})
    answer(biologist, send(biologist, {"b.csv": daily(SECOND)}), "same")
    biologist.post(f"/api/v1/uploads/{first['id']}/withdraw")
    assert fish(context) == 30


@pytest.mark.parametrize("shape", [daily, passages, periods])
def test_a_script_that_gives_no_answer_never_doubles_a_copy(context, biologist, shape):
    upload(biologist, {"a.csv": shape(FIRST, "weir")})
    upload(biologist, {"b.csv": shape(FIRST, "office copy"), "c.csv": shape(FIRST)})
    assert fish(context) == pytest.approx(60)
    assert "taken as the same fish" in " ".join(estimate(context, biologist)["warnings"])


def test_counts_that_a_script_adds_up_are_named(context, biologist):
    upload(biologist, {"north.csv": daily(FIRST, "north")})
    done = upload(biologist, {"south.csv": daily(dict.fromkeys(FIRST, 2), "south")})
    assert "with 12 and 60 fish. They are added up" in done["findings"]["warnings"][0]
    assert fish(context) == 72
    upload(biologist, {"north 2.csv": daily({7: 5}, "north")})
    assert send(biologist, {"south 2.csv": daily({7: 1}, "south")})["findings"]["stored"] is None


def test_a_growing_sheet_and_an_afternoons_file_are_not_asked_about(biologist):
    upload(biologist, {"week 1.csv": daily(FIRST)})
    sent = send(biologist, {"week 2.csv": daily(FIRST | {7: 4})})
    assert "They count once" in biologist.get(f"/uploads/{sent['id']}").text
    halves = {f"{h}.csv": f"id,time,direction\n{h},2024-11-01 {h}:00,up\n" for h in (10, 15)}
    assert send(biologist, halves)["findings"]["overlaps"] == []


def test_the_page_asks_even_if_the_other_was_imported_after_the_preview(context, biologist):
    late = send(biologist, {"b.csv": daily(SECOND, "sonar")})
    upload(biologist, {"a.csv": daily(FIRST, "weir")})
    assert "What is it?" in biologist.post(f"/uploads/{late['id']}/import").text
    assert fish(context) == 60


def test_a_stations_fish_are_not_replaced(biologist, ingest):
    ingest(events.passage(0), events.coverage(0, 600))
    sent = send(biologist, {"b.csv": daily({1: 7})})
    assert sent["findings"]["stored"]["choices"] == ["same", "ladder"]
    refused = biologist.post(f"/api/v1/uploads/{sent['id']}/import?overlap=replace")
    assert refused.status_code == 422


def test_rows_of_a_mistyped_year_are_asked_about(context, biologist):
    files = {"t.csv": "date,true_count,device_count\n2024-10-02,9,9\n2023-10-03,40,20\n"}
    sent = send(biologist, files)
    assert "Is a year mistyped?" in biologist.post(f"/uploads/{sent['id']}/import").text
    biologist.post(f"/uploads/{sent['id']}/import", data={"outside": "leave"})
    assert list(tables_of(context).trials["true_count"]) == [9]
    assert (
        "far outside the season (3 Oct 2023)" in upload(biologist, files)["findings"]["warnings"][0]
    )


def test_three_files_of_the_same_yuba_days_count_once(context, biologist, real_data, tmp_path):
    files = {path.name: path.read_bytes() for path in (real_data / "counters").glob("yuba_*")}
    season = add_season(biologist, "2013", "2013-03-01", "2014-02-28")
    assert len(upload(biologist, files, season)["findings"]["overlaps"]) == 2
    served = estimate(context, biologist, season)
    assert served["estimate"] == pytest.approx(11_391, rel=0.005)
    (folder := tmp_path / "yuba").mkdir()
    for name, content in files.items():
        (folder / name).write_bytes(content)
    with context.session() as db:
        settings = season_settings(db.get_one(Season, season))
    assert estimate_counter(read_counter(folder), settings).estimate == pytest.approx(
        served["estimate"]
    )

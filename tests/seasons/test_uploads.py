import io
import zipfile
from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.seasons.helpers import API, DAILY, TRIALS, add_season, estimate, send, tables_of, upload
from tests.server import events
from weirwatch.errors import InputError
from weirwatch.tables import xlsx_bytes
from weirwatch_server.estimate.counter import CounterSettings, estimate_counter
from weirwatch_server.imports.counter import read_counter
from weirwatch_server.seasons.uploads.reading import unpacked

PASSAGES = (
    "id,time,direction\n1,2024-10-01 08:00,up\n2,2024-10-01 08:00,up\n3,2024-10-02 09:00,down\n"
)
REVIEWS = "passage_id,reader,species,up,down\n1,ann,chinook,1,0\n"


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def withdraw(biologist, done):
    assert biologist.post(f"/api/v1/uploads/{done['id']}/withdraw").status_code == 204


def test_a_preview_stores_nothing(context, biologist):
    outages = "start,end,device\n2024-10-03 10:00,2024-10-03 12:00,north\n"
    sent = send(biologist, {"trials.csv": TRIALS, "outages.csv": outages})
    assert (sent["state"], sent["findings"]["rows"]) == ("preview", {"trials": 4, "outages": 1})
    assert sent["findings"]["samples"]["trials"]["rows"][0] == ["1 Oct 2024", "25", "20"]
    assert "No device of this site is named north." in sent["findings"]["notes"]
    assert tables_of(context).filled() == {}
    assert biologist.get("/api/v1/sites/1/devices").json()["items"] == []


def test_one_bad_row_refuses_every_file_and_each_is_named(context, biologist):
    bad = TRIALS + "2024-10-09,many,3\nsoon,4,3\n"
    sent = send(biologist, {"daily.csv": DAILY, "trials.csv": bad})
    found = sent["findings"]
    assert (sent["state"], found["file"]) == ("refused", "trials.csv")
    assert [(p["row"], p["column"]) for p in found["problems"]] == [(6, "true_count"), (7, "date")]
    assert biologist.post(f"/api/v1/uploads/{sent['id']}/import").status_code == 422
    assert tables_of(context).filled() == {}
    again = biologist.post(f"/api/v1/uploads/{sent['id']}/read", json={"leave_out": ["trials.csv"]})
    assert again.json()["findings"]["rows"] == {"daily": 10}


def test_ambiguous_dates_are_asked_about(context, biologist):
    files = {"t.csv": "date,true_count,device_count\n10/11/2024,5,4\n"}
    assert "by setting the order of dates" in send(biologist, files)["findings"]["error"]
    upload(biologist, files, date_order="dmy")
    assert tables_of(context).trials["date"][0].month == 11


@pytest.mark.slow
def test_a_growing_sheet_counts_each_row_once(context, biologist):
    first = upload(biologist, {"week1.csv": TRIALS})
    second = upload(biologist, {"week2.csv": TRIALS + "2024-10-04,25,20\n"})
    assert second["findings"]["known"] == {"trials": 4}
    assert len(tables_of(context).trials) == 5
    assert biologist.post(f"/api/v1/uploads/{second['id']}/import").status_code == 422
    withdraw(biologist, first)
    assert len(tables_of(context).trials) == 5
    withdraw(biologist, second)
    assert len(tables_of(context).trials) == 0


@pytest.mark.slow
def test_a_corrected_sheet_replaces_the_old(context, biologist):
    upload(biologist, {"trials.csv": TRIALS})
    upload(biologist, {"trials.csv": TRIALS.replace("01,25", "01,26")}, replace=True)
    assert sorted(tables_of(context).trials["true_count"]) == [25, 25, 25, 26]


@pytest.mark.slow
def test_passages_count_once_under_any_ids(context, biologist):
    upload(biologist, {"passages.csv": PASSAGES, "reviews.csv": REVIEWS})
    renumbered = "id,time,direction\n7,2024-10-01 08:00,up\n1,2024-10-05 10:00,up\n"
    relabelled = "passage_id,reader,species,up,down\n7,ann,coho,1,0\n1,ann,chum,1,0\n"
    later = upload(biologist, {"passages.csv": renumbered, "reviews.csv": relabelled})
    tables = tables_of(context)
    days = dict(zip(tables.passages["id"], tables.passages["time"].dt.day, strict=True))
    assert sorted(days.values()) == [1, 1, 2, 5]
    labels = zip(tables.reviews["passage_id"].map(days), tables.reviews["species"], strict=True)
    assert dict(labels) == {1: "coho", 5: "chum"}
    withdraw(biologist, later)
    assert list(tables_of(context).reviews["species"]) == ["chinook"]


@pytest.mark.slow
def test_uploaded_passages_join_a_stations_own(context, biologist, ingest):
    ingest(events.passage(0), events.coverage(0, 60))
    files = {"p.csv": "id,time,direction\na,2024-10-01 12:00,up\nb,2024-09-20 07:00,up\n"}
    assert "name that device" in send(biologist, files)["findings"]["notes"][0]
    upload(biologist, files, device="vaki")
    tables = tables_of(context)
    assert list(tables.passages["id"]) == ["passage-1", "b"]
    assert tables.watched["start"].min() <= tables.passages["time"].min()


@pytest.mark.slow
def test_reviews_alone_must_name_stored_passages(context, biologist):
    assert "no passage of this season" in send(biologist, {"r.csv": REVIEWS})["findings"]["error"]
    upload(biologist, {"passages.csv": PASSAGES})
    upload(biologist, {"r.csv": REVIEWS})
    assert list(tables_of(context).reviews["passage_id"]) == ["1"]


@pytest.mark.slow
def test_a_zipped_folder_and_a_workbook_are_read_alike(context, biologist):
    folder = {
        "fall/daily.csv": DAILY,
        "fall/Trials.CSV": TRIALS,
        "fall/.DS_Store": "",
        "map.pdf": "x",
    }
    found = send(biologist, {"fall.zip": zipped(folder)})["findings"]
    sheets = {}
    for name, text in (("daily", DAILY), ("trials", TRIALS)):
        header, *body = (line.split(",") for line in text.splitlines())
        sheets[name] = (header, body)
    assert (
        send(biologist, {"fall.xlsx": xlsx_bytes(sheets)})["findings"]["samples"]
        == found["samples"]
    )
    assert found["layouts"]["map.pdf"] == "not a table, and left out"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04 cut short", "damaged"),
        (zipped({f"{n}.csv": "" for n in range(1001)}), "over the limit"),
        (zipped({"a/daily.csv": DAILY, "b/daily.csv": DAILY}), "two of the files are named"),
        (zipped({}), "at least one file"),
    ],
    ids=range(4),
)
def test_a_bad_zip_is_refused(biologist, content, cause):
    answer = biologist.post(f"{API}/uploads", files={"files": ("tables.zip", content)})
    assert (answer.status_code, cause in answer.json()["detail"]) == (422, True)


@given(st.lists(st.tuples(st.integers(0, 10**4), st.integers(0, 255)), min_size=1, max_size=4))
def test_a_damaged_zip_never_gives_other_rows(changes):
    content = bytearray(zipped({"daily.csv": DAILY}))
    for place, byte in changes:
        content[place % len(content)] = byte
    with suppress(InputError):
        assert [text for _, text in unpacked([("a.zip", bytes(content))])] == [DAILY.encode()]


def test_simulated_tables_stay_off_a_real_river(biologist):
    files = {"daily.csv": DAILY, "about.csv": "format_version,simulated\n1,true\n"}
    assert "simulated" in send(biologist, files)["findings"]["error"]


@pytest.mark.slow
def test_a_mapping_is_kept_for_the_river(context, biologist):
    files = {"log.csv": "Tag,Gezählt,Gerät\n2024-10-01,30,27\n"}
    assert send(biologist, files)["findings"]["unknown_layout"]
    columns = {"date": "Tag", "true_count": "Gezählt", "device_count": "Gerät"}
    mapping = {"table": "trials", "columns": columns, "constants": {"basis": "raw"}}
    fields = {"name": "Ours", "header": list(columns.values()), "mapping": mapping}
    kept = biologist.post("/api/v1/rivers/1/mappings", json=fields).json()
    upload(biologist, {"next.csv": "GERÄT;Tag;Gezählt;Notiz\n8;2024-10-02;9;ok\n"})
    assert tables_of(context).trials.loc[0, ["true_count", "basis"]].tolist() == [9, "raw"]
    assert biologist.get(f"/api/v1/mappings/{kept['id']}/file").json()["columns"] == columns
    biologist.delete(f"/api/v1/mappings/{kept['id']}")
    assert send(biologist, files)["findings"]["unknown_layout"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "start", "end", "species"),
    [
        ("vaki/credit_river_export.csv", None, None, "chinook"),
        ("counters/yuba_daily_uncorrected_passage.csv", "2015-03-01", "2016-02-28", "chinook"),
        ("counters/willamette_daily.csv", "2005-01-01", "2005-12-31", "chinook"),
        ("counters/dungeness_season_2021.csv", None, None, "steelhead"),
    ],
)
def test_real_files_give_what_the_files_alone_give(
    context, biologist, real_data, path, start, end, species
):
    file = real_data / path
    days = [date.fromisoformat(day) if day else None for day in (start, end)]
    tables = read_counter(file, species=species, zone="America/Los_Angeles")
    alone = estimate_counter(tables, CounterSettings(species, *days))
    season = add_season(biologist, "Real", str(alone.start), str(alone.end), species=species)
    upload(biologist, {file.name: file.read_bytes()}, season)
    served = estimate(context, biologist, season)
    assert served["ledger"]["raw"] == alone.ledger.raw
    assert served["estimate"] == pytest.approx(alone.estimate, rel=0.01)

from datetime import datetime

import pandas as pd
import pytest

from weirwatch.errors import InputError
from weirwatch.tables import TableError, TableFile, csv_bytes, xlsx_bytes
from weirwatch_server.imports.counter import (
    ColumnMapping,
    UnknownLayoutError,
    export_tables,
    import_file,
    read_counter,
)

SEASON = {
    "passages.csv": "id,time,device,direction,species,review_chance\n"
    "1,2024-10-01 08:00,vaki,Up,Chinook Salmon,0.5\n2,2024-10-04 09:30,vaki,downstream,,0.5\n",
    "Reviews.CSV": "passage_id;reader;species;up;down\n1.0;R1;Chinook;2;0\n2;R1;Not fish;;\n",
    "trials.csv": "date,true_count,device_count,Flow (cms),lamps,note\n2024-10-01,9,8,10,2,dusk\n",
    "outages.csv": "start,end\n2024-10-02 06:00,2024-10-03 00:00\n",
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def imported(text, **options):
    return import_file(TableFile("upload.csv", content=text.encode()), **options)


def test_a_folder_is_read_by_its_files_names(tmp_path):
    tables = read_counter(write(tmp_path, SEASON | {"truth.csv": "date,count\n2024-10-01,9\n"}))
    assert list(tables.filled()) == ["passages", "reviews", "trials", "outages"]
    assert list(tables.passages.direction) == ["up", "down"]
    assert list(tables.passages.species) == ["chinook", ""]
    assert list(tables.reviews.passage_id) == ["1", "2"]
    assert list(tables.reviews.species) == ["chinook", "not_fish"]
    assert tables.trials.flow_cfs[0] == pytest.approx(353.15, abs=0.01)
    assert tables.trials.lamps[0] == 2
    assert tables.outages.end[0] == datetime(2024, 10, 3)
    assert tables.warnings == ("truth.csv is not named for a counter table: not read",)


@pytest.mark.parametrize("as_workbook", [False, True])
def test_exported_tables_read_back_the_same(tmp_path, as_workbook):
    tables = read_counter(write(tmp_path, SEASON)).replace(simulated=True)
    (copy := tmp_path / "copy").mkdir()
    if as_workbook:
        (copy := copy / "season.xlsx").write_bytes(xlsx_bytes(export_tables(tables)))
    else:
        for name, (header, rows) in export_tables(tables).items():
            (copy / f"{name}.csv").write_bytes(csv_bytes(header, rows))
    again = read_counter(copy)
    assert again.simulated
    assert list(again.filled()) == list(tables.filled())
    for name, frame in tables.filled().items():
        pd.testing.assert_frame_equal(again.filled()[name], frame, check_dtype=False)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"Reviews.CSV": "passage_id,species,up,down\n7,coho,1,0\n"}, "row 2.*no passage has"),
        ({"Reviews.CSV": "passage_id,species,up,down\n1,coho,,\n"}, "row 2: neither up nor"),
        ({"passages.csv": SEASON["passages.csv"] + "1,2024-10-05,vaki,up,,\n"}, "row 4.*this id"),
        ({"outages.csv": "start,end\n2024-10-02,2024-10-01\n"}, "row 2.*before the start"),
        ({"fallback.csv": "ascents,repeats\n3,4\n"}, "above the ascents"),
        ({"daily.csv": "date,count\n2024-10-01,1\n2024-10-01,2\n"}, "row 3.*given twice"),
        ({"conditions.csv": "date,temperature_c\n2024-10-01,54\n"}, "'54' is above 45"),
        ({"trials.tsv": "date\ttrue_count\tdevice_count\n"}, "could each be trials"),
        ({"bypass.csv": "date,seen\n2024-10-01,4\n"}, "bypass needs date, through, around"),
        (
            {"outages.csv": "start,end\n2024-10-02T06:00Z,2024-10-02T06:00-07:00\n"},
            "different zones",
        ),
    ],
)
def test_tables_that_contradict_themselves_are_refused(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        read_counter(write(tmp_path, SEASON | files))


def test_a_bare_last_day_is_dark_unless_it_has_fish(tmp_path):
    outages = "start,end\n2024-10-02,2024-10-02\n2024-10-02,2024-10-03\n2024-10-02,2024-10-04\n"
    tables = read_counter(write(tmp_path, SEASON | {"outages.csv": outages}))
    assert list(tables.outages.end.dt.day) == [3, 4, 4]
    assert len(tables.warnings) == 2


def test_times_with_a_zone_become_the_sites_own():
    text = "id,time,direction\n1,2024-10-01T03:00:00Z,up\n"
    local = imported(text, zone="America/Los_Angeles").tables
    assert local.passages.time[0] == datetime(2024, 9, 30, 20)
    assert "UTC days" in imported(text).tables.warnings[0]


def test_an_unknown_species_is_kept_and_reported():
    tables = imported("id,time,direction,species\n1,2024-10-01,up,Taimen\n").tables
    assert list(tables.passages.species) == ["taimen"]
    assert "'Taimen' (1)" in tables.warnings[0]


def test_a_long_daily_table_gives_the_target_species():
    text = "date,species,count\n2024-10-01,Coho,5\n2024-10-01,Chinook,2\n2024-10-02,Coho,1\n"
    assert list(imported(text).tables.daily.groupby("date")["count"].sum()) == [2, 0]


LOG = "Tag,Uhr,Art,Weg\n01/10/2024,08:15,KL,rauf\n02/10/2024,09:00,SL,runter\n"
MAPPING = """table = "fish_log"
date_order = "dmy"
columns = { date = "Tag", time = "Uhr", species = "Art", direction = "Weg" }
constants = { device = "window" }
[categories]
species = { KL = "chinook" }
direction = { rauf = "up", runter = "down" }
"""


def test_an_unknown_layout_is_mapped_once(tmp_path):
    with pytest.raises(UnknownLayoutError) as caught:
        imported(LOG)
    assert caught.value.header == ["Tag", "Uhr", "Art", "Weg"]
    write(tmp_path, {"log.csv": LOG, "mapping.toml": MAPPING})
    tables = read_counter(tmp_path / "log.csv", mapping=tmp_path / "mapping.toml")
    assert list(tables.passages.time) == [datetime(2024, 10, 1, 8, 15), datetime(2024, 10, 2, 9)]
    assert list(tables.passages.device) == ["window"] * 2
    assert list(tables.reviews.species) == ["chinook", "sl"]
    assert list(tables.reviews.down) == [0, 1]
    assert "'SL' (1)" in tables.warnings[0]


def test_a_mapping_that_does_not_fit_says_why(tmp_path):
    write(tmp_path, {"mapping.toml": MAPPING, "typo.toml": MAPPING.replace("columns", "colums")})
    mapping = ColumnMapping.load(tmp_path / "mapping.toml")
    with pytest.raises(TableError, match="row 3, column 'Weg': 'quer' is not one of"):
        imported(LOG.replace("runter", "quer"), mapping=mapping)
    with pytest.raises(TableError, match="no column Uhr"):
        imported(LOG.replace("Uhr", "Zeit"), mapping=mapping)
    with pytest.raises(InputError, match=r"typo\.toml: colums"):
        ColumnMapping.load(tmp_path / "typo.toml")


def test_gauges_give_daily_means_in_our_units():
    cdec = imported(
        "STATION_ID,DURATION,SENSOR_NUMBER,SENSOR_TYPE,DATE TIME,OBS DATE,VALUE,DATA_FLAG,UNITS\n"
        + "".join(
            f"ABC,H,25,TEMP W,20240101 0{hour}00,,{value}, ,DEG F\n"
            for hour, value in enumerate([50, "---", 68, -9999, "BRT"])
        )
    )
    assert list(cdec.tables.conditions.temperature_c) == pytest.approx([15])
    usgs = imported(
        "# a comment, with commas, in it\n"
        "agency_cd\tsite_no\tdatetime\t1_00060_00003\t1_00060_00003_cd\t2_00010_00001\t"
        "3_00010_00002\n5s\t15s\t20d\t14n\t10s\t14n\t14n\n"
        "USGS\t0123\t2024-01-01\t120\tA\t12\t8\nUSGS\t0123\t2024-01-02\tIce\tP\t6\t4\n"
    ).tables.conditions
    assert list(usgs.temperature_c) == [10, 5]
    assert list(usgs.flow_cfs.fillna(-1)) == [120, -1]


def test_a_device_is_one_device_however_it_is_typed(tmp_path):
    rows = "2024-10-13,5,NORTH\n2024-10-14,6,north\n2024-10-15,7,north\n"
    (tmp_path / "daily.csv").write_text("date,count,device\n" + rows)
    (tmp_path / "trials.csv").write_text(
        "date,true_count,device_count,device\n2024-10-13,9,8,North."
    )
    tables = read_counter(tmp_path)
    assert {*tables.daily.device, *tables.trials.device} == {"north"}

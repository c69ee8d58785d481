"""Invented files in layouts that agencies publish, and the rows that are not data."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.imports.commands import estimate
from weirwatch.errors import InputError
from weirwatch.tables import Column, TableFile, TableMapping, read_table
from weirwatch_server.imports.carcass import read_carcasses
from weirwatch_server.imports.counter import ColumnMapping, import_file, read_counter
from weirwatch_server.imports.harvest import read_creel
from weirwatch_server.imports.trap import read_trap


def file(text, name="table.csv"):
    return TableFile(name, content=text.encode())


def imported(text, species="chinook", **mapping):
    return import_file(file(text), species=species, mapping=ColumnMapping(**mapping)).tables


def by_day(tables):
    days = tables.daily.groupby("date")["count"].sum(min_count=1)
    return {f"{day:%y-%m-%d}": count for day, count in days.fillna(-1).items()}


TWO_DAYS = {"31-07-13": 5, "31-07-14": 7}


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        ",Chinook,,Sockeye,\nDate,Daily,Cum,Daily,Cum\n7/13/2031,5,5,1,1\n7/14/2031,7,12,2,3\n",
        "Date,Left bank,,Right bank,\n,Up,Down,Up,Down\n7/13/2031,5,1,1,\n7/14/2031,7,0,0,0\n",
        "Date,Count 2031,Cum 2031\nJul 13,5,5\nJul 14,7,12\n",
        "2031 weir counts\nDate,King Salmon,Reds\n13 July,5,1\n14 July,7,\nTotal,12,1\nMean,6,1\n",
        "year,mm-dd,location,parameter,value\n2031,2-29,BON,Chin,NA\n"
        "2031,7-13,BON,Chin,5\n2031,7-14,BON,Chin,7\n",
        "mm/dd,2031:BON:Chin (fish/day),2030:BON:Coho (fish/day)\n7/13,5,1\n7/14,7,1\n",
        "Date,Chinook Adult,Chinook Jack,Chinook Total,Wild Chinook\n"
        "7/13/2031,4,1,5,2\n7/14/2031,7,,7,3\n",
        "Date,Wild Chinook,Hatchery Chinook\n7/13/2031,4,1\n7/14/2031,7,0\n",
        "Date,Wild Kings,Hatchery Kings,Male Kings,Female Kings\n"
        "7/13/31,4,1,3,2\n7/14/31,7,0,4,3\n",
        "Weir counts in 2031\nDay,Jun,Jul\n13,,5\n14,,7\n31,,\nTotal,0,12\n",
        "Date,Chinook Up,Chinook Down\n7/13/2031,6,1\n7/14/2031,7,\n",
        "date,sex,count\n2031-07-13,M,2\n2031-07-13,F,3\n2031-07-14,F,7\n",
        "date,species,count\n2031-07-13,Chinook,4\n2031-07-13,Jack Chinook,1\n2031-07-14,410,7\n",
        "date,time,count\n2031-07-13,8:12,2\n2031-07-13,17:40,3\n2031-07-14,9:05,7\n",
        "date,ladder,count\n2031-07-13,N,5\n2031-07-13,Total,5\n2031-07-14,N,7\n"
        "2031-07-14,Total,7\n",
        "Passage date,count\n(yyyy-mm-dd),(fish)\n2031-07-13,5\nWeir was cleaned,\n2031-07-14,7\n",
        '{"features": [{"properties": {"date": "2031-07-13", "count": 5}}, '
        '{"properties": {"date": "2031-07-14", "count": 7.0}}]}',
        '{"date": "2031-07-13", "count": 5}\n{"date": "2031-07-14", "count": 7}\n',
    ],
)
def test_two_days_in_another_layout(text):
    assert by_day(imported(text)) == TWO_DAYS


@pytest.mark.parametrize(
    "mapping",
    [
        {"columns": {"date": ["J", "M", "T"], "count": ["A", "B"]}},
        {
            "columns": {"date": "T", "month": "M", "year": "J", "count": ["A", "B"]},
            "across": "devices",
            "blank": {"count": "zero"},
        },
        {"columns": {"day_of_year": "N", "count": "column 7"}, "constants": {"year": 2031}},
    ],
)
def test_a_mapping_can_say_where_the_date_and_the_counts_are(mapping):
    text = "J,M,T,N,A,B,,Ok\n2031,7,13,194,4,1,5,y\n2031,7,14,195,7,,7,y\n2031,7,15,196,9,9,9,n\n"
    assert by_day(imported(text, drop={"Ok": "n"}, **mapping)) == TWO_DAYS


def test_a_year_that_a_spreadsheet_made_up_gives_way_to_the_column_of_years():
    rows = "".join(f"{year},7/13/2019,{year - 2000}\n" for year in (2001, 2002, 2003))
    tables = imported("year,date,count\n" + rows)
    assert by_day(tables) == {"01-07-13": 1, "02-07-13": 2, "03-07-13": 3}
    assert "every date is in 2019" in tables.warnings[0]


def test_a_leap_day_counts_only_in_a_leap_year():
    text = "Day,2031,2032\n28-Feb,1,1\n29-Feb,,2\n1-Mar,3,3\n"
    assert list(by_day(imported(text))) == [
        "31-02-28",
        "31-03-01",
        "32-02-28",
        "32-02-29",
        "32-03-01",
    ]
    with pytest.raises(InputError, match=r"row 3.*2031 had no such day"):
        imported(text.replace(",,2", ",4,2"))


@pytest.mark.parametrize("row", ["2031-13-45,9", ",9", "see notes,9", "Note: late count,9"])
def test_a_count_with_a_faulty_date_is_never_taken_for_a_note(row):
    with pytest.raises(InputError, match="row 3"):
        imported(f"date,count\n2031-07-13,5\n{row}\n")


@pytest.mark.parametrize(("species", "count"), [("kokanee", 2), ("king", 5)])
def test_a_sites_own_word_for_a_species_is_kept(species, count):
    wide = "date,Sockeye,Kokanee,Chinook\n2031-07-13,1,2,5\n"
    assert by_day(imported(wide, species)) == {"31-07-13": count}
    log = "date,species,up\n2031-07-13,Sockeye,1\n2031-07-13,Kokanee,2\n2031-07-13,CHN,5\n"
    assert list(imported(log, species).reviews.species).count(species) == count


def test_a_quoted_comma_in_a_count_marks_thousands():
    assert by_day(imported('date,count\n2031-07-13,"1,200"\n')) == {"31-07-13": 1200}


def test_hours_may_be_spans_and_a_total_that_differs_is_named():
    rows = "".join(f"2031-07-13,{h:02}00-{h + 1:02}00,10,1,2,18\n" for h in range(24))
    tables = imported("date,hour,minutes,left bank,right bank,total\n" + rows)
    assert sorted(set(tables.periods.start.dt.hour)) == list(range(24))
    assert "adds up to 432, and its counts to 72" in tables.warnings[0]


def test_hourly_rows_off_the_hour_do_not_overlap():
    def periods(minute, odd):
        times = [odd if hour == 5 else f"{hour % 24}:{minute}" for hour in range(72)]
        rows = (f"2031-07-{13 + n // 24} {time},{n % 3}\n" for n, time in enumerate(times))
        return imported("datetime,count\n" + "".join(rows)).periods

    assert set(periods("59", "5:50").start.dt.minute) == {0}
    assert list(periods("00", "4:50").minutes[3:7]) == [60, 50, 60, 60]


def test_words_and_codes_for_no_count_are_named():
    tables = imported("date,count\n2031-07-13,5\n2031-07-14,ND\n2031-07-15,-999\n2031-07-16,7\n")
    assert list(by_day(tables).values()) == [5, -1, -1, 7]
    assert "2 rows with 'ND', '-999' taken as not counted" in tables.warnings[0]


def test_files_that_give_nothing_are_named(tmp_path):
    files = {
        "daily.csv": "date,count\n2031-07-13,5\n",
        "trials.csv": "date,true_count,device_count\n",
        "conditions.csv": "date,flow_cfs\n2031-07-13,---\n",
        "gauge.csv": "STATION_ID,SENSOR_NUMBER,DATE TIME,VALUE,UNITS\nA,20,20310713 0000,---,CFS\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    named = [
        warning.split()[0] for warning in read_counter(tmp_path).warnings if "no rows" in warning
    ]
    assert sorted(named) == ["conditions.csv", "gauge.csv", "trials.csv"]


def test_a_folder_of_one_file_a_species_gives_the_one_wanted(tmp_path):
    for name in ("Chinook", "Coho"):
        (tmp_path / f"{name}.json").write_text(
            f'{{"COLUMNS": ["COUNTDATE", "FISHCOUNT", "SPECIES"], '
            f'"DATA": [["July, 13 2031 00:00:00", {len(name)}, "{name}"]]}}'
        )
    assert by_day(read_counter(tmp_path, species="silver salmon")) == {"31-07-13": 4}
    with pytest.raises(InputError, match="it has no pink, only chinook"):
        read_counter(tmp_path, species="pink")


def test_other_seasons_may_be_days_by_years(tmp_path):
    (tmp_path / "now.csv").write_text("date,count\n2031-07-13,5\n")
    (tmp_path / "past.csv").write_text("Date,2029,2030\n13-Jul,1,\n14-Jul,2,3\n")
    tables = read_counter(tmp_path, history=tmp_path / "past.csv")
    assert (list(tables.history["count"]), list(tables.daily["count"])) == ([1, 2, 3], [5])


def test_the_water_data_api_gives_daily_means_in_our_units():
    header = "x,y,monitoring_location_id,parameter_code,statistic_id,time,value\n"
    daily = [
        "60,3,2031-07-13,120",
        "00010,00001,2031-07-13,12",
        "00010,00002,2031-07-13,8",
        "00065,00003,2031-07-13,4",
    ]
    tables = imported(header + "".join(f"-121,39,USGS-1,{row}\n" for row in daily))
    assert tables.conditions[["flow_cfs", "temperature_c"]].to_numpy().tolist() == [[120, 10]]
    assert "parameter 00065" in tables.warnings[0]
    instants = [f",,USGS-1,00060,00011,2031-07-13 {h:02}:00:00+00:00,{h}\n" for h in (2, 10, 12)]
    local = import_file(file(header + "".join(instants)), zone="America/Los_Angeles").tables
    assert list(local.conditions.flow_cfs) == [2, 11]


MARKS = """Total Fish       =    {total}

*** Manual Marking (Manual Sizing: Q = Quality, N = Repeat Count) ***

File  Total  Frame#  Dir  R (m)  Theta  L(cm)  dR(cm)  L/dR  Aspect  Time  Date  Latitude  Longitude
------------------------------------------------------------------------------------------
{marks}
*** Source File Key ***

  1  Source File Name: D:\\2031-07-13_{hour}0000.aris
     Source File Date: 2031-07-13
     Source File Start: 0{clock}:00:00
     Source File End: 0{clock}:19:59
"""
MARK = (
    "   1  1  483  {way}  6.61  5.2  64.9  0.0  0.00  0.0  13:03:14  2031-07-13  "
    "N 00 d  0.00000 m  E 000 d  0.00000 m  88.17  -8.68  0.0  Unknown  Running <-->  5  {n}\n"
)


def test_a_folder_of_arisfish_exports_is_watched_in_the_minutes_recorded(tmp_path):
    marks = MARK.format(way="Up", n=3) + MARK.format(way="Down", n=1)
    (tmp_path / "FCe_a.txt").write_text(MARKS.format(total=4, marks=marks, hour=13, clock=1))
    (tmp_path / "FCe_b.txt").write_text(MARKS.format(total=0, marks="", hour=14, clock=2))
    tables = read_counter(tmp_path)
    assert (tables.reviews.up.sum(), tables.reviews.down.sum()) == (3, 1)
    assert set(tables.passages.length_cm) == {64.9}
    assert [f"{end:%H:%M}" for end in tables.watched.end] == ["13:20", "14:20"]


def test_own_columns_go_with_each_fish_and_split_the_total(tmp_path):
    rows = [
        "7/13/2031,CHN,2,0,F,Bright",
        "7/13/2031,CHN,1,0,male,dark",
        "7/14/2031,CHN,1,0,,bright",
    ]
    header = "Date,Species,Up,Down,Sex,Spawning Condition"
    (tmp_path / "log.csv").write_text("\n".join([header, *rows]))
    assert list(read_counter(tmp_path).reviews.own_sex) == ["female", "female", "male", ""]
    splits = estimate(tmp_path, 'counter log.csv --by "spawning condition"')["splits"]
    assert {
        word: part["estimate"] for word, part in splits["spawning_condition"].items()
    } == pytest.approx({"bright": 3, "dark": 1})


def test_a_spreadsheets_error_is_no_tag():
    rows = [f"2031-10-{day},{tag},F" for day in (13, 20, 27) for tag in ("#DIV/0!", 7)]
    survey = read_carcasses({"records": file("\n".join(["date,tag,sex", *rows]))})
    assert (survey.tags, list(survey.chops)) == (["7"], [1, 1, 1])
    assert "3 rows with #DIV/0! under 'tag'" in survey.warnings[0]


def test_a_mistyped_first_period_is_named():
    survey = read_carcasses({"histories": file("tag,l,2,3,4\n7,1,1,0,0\n8,1,0,1,0\n")})
    assert "column 'l' looks like a period" in survey.warnings[0]


def test_carcass_records_take_a_mapping(tmp_path):
    rows = [
        f"2031,{day}-Oct,{tag},w,{river}" for day in (13, 20) for tag, river in enumerate("AAB", 1)
    ]
    mapping = TableMapping(
        columns={"tag": "Marke", "sex": "G"},
        keep={"Fluss": "A"},
        categories={"sex": {"w": "female"}},
    )
    records = file("\n".join(["Year,Date,Marke,G,Fluss", *rows])).mapped(mapping)
    survey = read_carcasses({"records": records})
    assert survey.histories.tolist() == [[1, 1], [1, 1]]
    assert all(fish.female for fish in survey.specimens)


TRIALS = "date,released,recaptured\n2031-02-13,400,40\n"


def test_a_life_stage_is_one_however_it_is_typed():
    catch = file("date,life_stage,count\n,(text),(fish)\n2031-02-13,Fry,2\n2031-02-13,fry.,3\n")
    (sample,) = read_trap(catch, None, file(TRIALS), None).samples
    assert [(group.life_stage, n) for group, n in sample.catch.items()] == [("fry", 5)]


def test_a_traps_catch_may_be_wide():
    catch = file("Date,Chinook,Steelhead\n2031-02-13,20,1\n2031-02-14,,2\n2031-02-15,30,\n")
    samples = read_trap(catch, None, file(TRIALS), None).samples
    assert [sum(sample.catch.values()) for sample in samples] == [20, 0, 30]


def test_a_harvest_knows_a_latin_name_and_a_denial():
    names = ("Steelhead", "O. mykiss", "not steelhead")
    talks = "date,hours,kept,species\n" + "".join(f"2031-09-13,2,1,{name}\n" for name in names)
    creel = read_creel(
        file("date,anglers\n2031-09-13,3\n"), file(talks), species="steelhead", day_hours=9
    )
    assert [interview.kept for interview in creel.days[0].interviews] == [1, 1, 0]


@pytest.mark.parametrize("odd", ["", 'x,"two\nlines",3\n', "\n"])
def test_a_long_file_keeps_its_line_numbers_past_an_odd_row(odd):
    plain = "".join(f"{n},a,1\r\n" for n in range(9000))
    text = f"id,note,count\n{plain}{odd}{plain}y,a,many\n"
    with pytest.raises(InputError, match=f"row {text.count(chr(10))}, column 'count'"):
        read_table(file(text), [Column("id"), Column("count", "integer")])


CELLS = [
    "",
    "0",
    "5",
    "-",
    "-1",
    "NA",
    "1-Jul",
    "2031-07-13",
    "7/14/2031 8:00",
    "2031",
    "up",
    "CHN",
    "8:00",
    "Total",
    "x y z",
]
HEADINGS = [
    "",
    "date",
    "year",
    "month",
    "day",
    "hour",
    "minutes",
    "count",
    "up",
    "down",
    "dir",
    "species",
    "Chin",
    "Sock",
    "2030",
    "2031",
    "1",
    "2",
    "3",
    "shift",
    "LBank",
    "RBank",
    "site",
    "start_time",
    "end_time",
    "ladder",
]


@pytest.mark.slow
@given(st.lists(st.sampled_from(HEADINGS), min_size=1, max_size=5), st.data())
def test_any_table_is_read_or_refused_with_a_message(header, data):
    row = st.lists(st.sampled_from(CELLS), min_size=len(header), max_size=len(header))
    rows = [
        [f"2031-07-1{n % 3}", *cells]
        for n, cells in enumerate(data.draw(st.lists(row, max_size=5)))
    ]
    try:
        layout = import_file(file("\n".join(map(",".join, [["date", *header], *rows])))).layout
    except InputError as error:
        layout = str(error)
    assert layout

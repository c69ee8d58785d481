import io
import zipfile
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from weirwatch.tables import (
    Column,
    Spelling,
    TableError,
    TableFile,
    csv_bytes,
    has_columns,
    read_table,
    read_tables,
    xlsx_bytes,
)

COLUMNS = [
    Column("date", "date"),
    Column("count", "integer", minimum=0),
    Column("flow_cfs", "number", required=False),
    Column("note", required=False),
]
CLEAN = "date,count,flow_cfs,note\n2025-03-14,1200,1234.5,café\n2025-04-02,3,0.25,\n"
EXPECTED = {
    "date": [date(2025, 3, 14), date(2025, 4, 2)],
    "count": [1200, 3],
    "flow_cfs": [1234.5, 0.25],
    "note": ["café", None],
}


def read(content, columns=COLUMNS, **spelling):
    content = content.encode() if isinstance(content, str) else content
    return read_table(TableFile("daily.csv", Spelling(**spelling), content), columns)


def cells(kind, *values, separator=";", **spelling):
    text = "\n".join([f"x{separator}y", *(f'"{value}"{separator}1' for value in values)])
    return read(text, [Column("x", kind)], **spelling)["x"]


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "windows code page": CLEAN.encode("cp1252"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "european": "Date;Count;Flow (cfs);Note\n14.03.2025;1.200;1.234,5;café\n02.04.2025;3;0,25;\n",
    "american": 'date,count,flow_cfs,note\n3/14/25,"1,200","1,234.5",café\n4/2/25,3.0,.25,NA\n',
    "title": "Counts, spring\nDate:,1 May\n\n" + CLEAN,
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "spaces": CLEAN.replace(",", " , "),
    "totals": CLEAN + "Total,1203,,\n",
    "joined files": CLEAN.replace("café\n", "café\ndate,count,flow_cfs,note\n"),
    "serial dates": CLEAN.replace("2025-03-14", "45730").replace("2025-04-02", "45749"),
    "month names": CLEAN.replace("2025-03-14", "14-Mar-25").replace(
        "2025-04-02", '"April 2, 2025"'
    ),
    "workbook": xlsx_bytes({"a": (list(EXPECTED), zip(*EXPECTED.values(), strict=True))}),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_file_reads_the_same_however_it_was_saved(content):
    assert read(content).columns == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("day,count\n2025-01-01,1\n", "row 1: no column date; .* 'day', 'count'"),
        ("date,count\n01/02/2025,1\n", "row 2, column 'date'.*2 January 2025 or 1 February"),
        ("date,count\n13/02/2025,1\n14/02/2025,1\n02/15/2025,1\n", "row 4.*order of the others"),
        ("date,count\n2025-02-30,1\n", "is not a date"),
        ("date,count\n2025-01-01,1.5\n", "not a whole number"),
        ("date,count\n2025-01-01,-1\n", "is below 0"),
        ("date,count\n2025-01-01,inf\n", "not a number"),
        ("date,count\n2025-01-01,12²\n", "not a number"),
        ("date,count\n2025-01-01,\n", "is missing"),
        ("date;count;flow_cfs\n2025-01-01;1;1.234\n", "could be 1.234 or 1234"),
        ("date,count,flow_cfs\n2025-01-01,1,2,5\n", "row 2: it has 4 fields"),
        ("date,count,Count\n2025-01-01,1,2\n", "two columns have this name"),
        ('date,count,note\n2025-01-01,1,"a\n2025-01-02,1,b\n', "row 2: a quote opens"),
        ('date,count,note\n2025-01-01,1,"a\n2025-01-02,1,b"\n', "row 2: a quote opens"),
        ("date,count,note\n2025-01-01,10,a\n2025-01-02,1", "row 3: .*cut short"),
        (b"\xd0\xcf\x11\xe0 old", "old xls"),
        (b"PK\x03\x04 torn", "damaged"),
        ("date,count" + "," * 3000 + "\n", "limit of 2,000 columns"),
    ],
)
def test_a_bad_file_is_refused_with_its_place_and_cause(content, message):
    with pytest.raises(TableError, match=f"^daily.csv.*{message}"):
        read(content)


def test_every_bad_row_is_listed():
    with pytest.raises(TableError) as caught:
        read("date,count\nsoon,1\n2025-01-01,1\n2025-01-02,few\n")
    assert [(p.row, p.column) for p in caught.value.problems] == [(2, "date"), (4, "count")]


def test_the_user_settles_what_is_ambiguous():
    assert cells("date", "01/02/2025", date_order="dmy") == [date(2025, 2, 1)]
    assert cells("number", "1.234", decimal="comma") == [1234]
    assert read("date,count,note\n2025-01-01,1,Лосось".encode("cp1251"), encoding="cp1251")[
        "note"
    ] == ["Лосось"]


def test_guesses_and_unread_columns_are_warned_of():
    assert "Windows-1252" in read(CLEAN.encode("cp1252")).warnings[0]
    assert "'flow_cfs'" in read(CLEAN.replace("flow_cfs", "flw_cfs")).warnings[0]


@pytest.mark.parametrize(
    ("cell", "moment"),
    [
        ("2025-04-07 8:05", datetime(2025, 4, 7, 8, 5)),
        ("4/17/2025 12:05:09 AM", datetime(2025, 4, 17, 0, 5, 9)),
        ("Mon, 7 Apr 2025 3 p.m.", datetime(2025, 4, 7, 15)),
        ("20250407 0815", datetime(2025, 4, 7, 8, 15)),
        ("2025-04-07 24:00", datetime(2025, 4, 8)),
        ("45754.5", datetime(2025, 4, 7, 12)),
        ("2025/04/07 08:05 PDT", datetime(2025, 4, 7, 15, 5, tzinfo=UTC)),
        ("2025-04-07T08:05:00-0700", datetime(2025, 4, 7, 15, 5, tzinfo=UTC)),
    ],
)
def test_times(cell, moment):
    assert cells("time", cell) == [moment]


def test_times_of_day():
    minutes = [t / timedelta(minutes=1) for t in cells("clock", "30", "1400", "2:30 PM", "0.5")]
    assert minutes == [30, 840, 870, 720]
    assert cells("clock", "7", "23") == [timedelta(hours=7), timedelta(hours=23)]


def test_choices_ignore_case_but_not_signs():
    column = Column("x", choices={"Up stream": "up", "1": "up", "-1": "down"})
    assert read("x\nUPSTREAM\n-1\n1.0\n", [column])["x"] == ["up", "down", "up"]


def test_a_wide_table_is_read_by_position():
    table = read("tag,1,2\nA,0,1\n", [Column("tag")])
    table.read([(at, Column(name, "integer")) for at, name in table.unread.items()])
    assert list(table.rows()) == [{"tag": "A", "1": 0, "2": 1}]


def test_sheets_are_found_by_their_columns():
    year = (["date", "count"], [[date(2025, 1, 1), 1]])
    file = TableFile("b.xlsx", content=xlsx_bytes({"Notes": (["x"], []), "A": year, "B": year}))
    assert has_columns(file, COLUMNS)
    assert not has_columns(file, [Column("tag")])
    assert [table.title for table in read_tables(file, COLUMNS)] == ["A", "B"]
    assert read_table(file, COLUMNS, sheet="b").title == "B"
    with pytest.raises(TableError, match="'A', 'B' all hold"):
        read_table(file, COLUMNS)


def test_a_workbook_that_unpacks_too_far_is_refused(monkeypatch):
    monkeypatch.setattr("weirwatch.tables.archive.MAX_UNPACKED_BYTES", 10**6)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 2 * 10**6)
    with pytest.raises(TableError, match="unpacks to over the limit"):
        read(content.getvalue())


def test_formulas_stay_text():
    rows = [["=1+1", -2]]
    assert csv_bytes(["note", "n"], rows).decode("utf-8-sig").splitlines()[1] == "'=1+1,-2"
    sheet = openpyxl.load_workbook(io.BytesIO(xlsx_bytes({"a": (["note", "n"], rows)}))).active
    assert (sheet["A2"].value, sheet["A2"].data_type, sheet["B2"].value) == ("=1+1", "s", -2)


NOTES = st.text("ab=+@'\",;é|", min_size=1, max_size=8)
ROWS = st.tuples(
    st.dates(date(1950, 1, 1), date(2100, 1, 1)),
    st.integers(0, 10**9),
    st.floats(-1e9, 1e9),
    NOTES,
)


@given(st.lists(ROWS, max_size=8))
def test_what_is_written_reads_back(rows):
    table = read(csv_bytes(list(EXPECTED), rows))
    assert [tuple(row.values()) for row in table.rows()] == rows


@given(
    st.lists(st.dates(date(1970, 1, 1), date(2060, 1, 1)), min_size=1, max_size=4),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%y-%m-%d", "%m-%d-%y", "%d %b %Y"]),
)
def test_dates_are_read_right_or_called_ambiguous(days, form):
    try:
        assert cells("date", *(day.strftime(form) for day in days)) == days
    except TableError as error:
        assert "--date-order" in str(error)


@given(st.binary(max_size=60), st.integers(0, len(CLEAN)))
def test_damage_gives_a_table_or_a_table_error(junk, at):
    with suppress(TableError):
        table = read(CLEAN.encode()[:at] + junk + CLEAN.encode()[at:])
        assert all(len(column) == len(table) for column in table.columns.values())

"""Both layouts, as people save them."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from weirwatch.errors import InputError, WeirwatchError
from weirwatch.tables import TableFile, csv_bytes, xlsx_bytes
from weirwatch_server.estimate.carcass import CarcassSettings, describe_survey, survey_from_records
from weirwatch_server.imports.carcass import read_carcasses, written_tables
from weirwatch_server.simulate.carcasses import bell, simulate_records

HISTORIES = "DiscTag,1,2,3\n7,1,1,2\n8,0,1,0\n9,1,0,1\n"
RECORDS = """date,week,disc tag,disposition,sex,fork length,count
2024-10-07,1,7,tagged,F,750,
2024-10-08,1,,chopped,,,4
2024-10-14,2,007,released,,,
2024-10-14,2,8,tagged,M,820,
2024-10-21,3,7,chopped,,,
2024-10-22,3,NA,chopped,female,700,1
"""


def read(year=None, run=None, **contents):
    files = {
        name: TableFile(f"{name}.csv", content=text.encode() if isinstance(text, str) else text)
        for name, text in contents.items()
    }
    return read_carcasses(files, year=year, run=run)


def doubts(survey):
    return [(one.tag, one.cause) for one in describe_survey(survey, CarcassSettings()).doubts]


@pytest.mark.parametrize(
    "content",
    [
        HISTORIES,
        HISTORIES.encode("utf-16"),
        "Butte Creek, 2024\n\n" + HISTORIES.replace(",", ";").replace("\n", "\r\n"),
        '"","tag","X1","X2","X3"\n"1",7,1,1,2\n"2",8,0,1,0\n"3",9,1,0,1\n',
        "Week 3,Week 1,Week 2,Tag\n2,1,1,7.0\n,,1,8.0\n1,1,,9.0\n",
        xlsx_bytes(
            {"CH": (["DiscTag", "1", "2", "3"], [[7, 1, 1, 2], [8, 0, 1, 0], [9, 1, 0, 1]])}
        ),
    ],
    ids=["clean", "utf-16", "title", "from R", "blanks for zeros", "xlsx"],
)
def test_histories_as_people_save_them(content):
    survey = read(histories=content, chops="id,1,2,3\n1,4.00,0,27.00\n")
    assert survey.histories.tolist() == [[1, 1, 2], [0, 1, 0], [1, 0, 1]]
    assert (survey.tags, survey.chops.tolist()) == (["7", "8", "9"], [4, 0, 27])


def test_a_period_with_a_misspelt_name_is_pointed_out():
    survey = read(histories="tag,1,2,e,4,5\n7,1,0,1,0,0\n8,0,1,0,2,0\n")
    assert "jump from 2 to 4" in survey.warnings[0]
    assert "'e' looks like a period" in survey.warnings[1]


@pytest.mark.parametrize("tag", ["01234", "1234.0", "1,234", "1.234", "1\xa0234", "1.234E+03"])
def test_a_tag_is_the_same_however_a_spreadsheet_spelt_it(tag):
    survey = read(histories=f"tag;1;2;3\n{tag};1;1;0\n", covariates="tag,sex\n1234,F\n")
    assert survey.covariates == {"sex": ["F"]}


def test_covariates_are_joined_by_tag_and_doubts_name_the_tag():
    survey = read(
        histories=HISTORIES + "10,0,0,0\n11,2,1,0\n",
        covariates="tag,Sex,Length,Habitat\n11,F,7500,pool\n9,U,,pool\n7,F,750,riffle\n10,M,1,\n12,M,700,\n",
    )
    assert survey.covariates["length"] == [750, None, None, 1, 7500]
    assert survey.covariates["habitat"] == ["riffle", None, "pool", None, "pool"]
    assert set(doubts(survey)) >= {
        ("8", "has no row of covariates"),
        ("9", "sex not known; fitted with the males"),
        ("10", "never seen in any period; left out"),
        ("11", "seen again after it was chopped in period 1; kept"),
        ("11", "a length of 7500 mm is unlikely; kept"),
        ("12", "has covariates but no history"),
    }


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"histories": HISTORIES + "10,0,3,0\n"}, r"histories.csv, row 5, column '2'.*above 2"),
        ({"histories": HISTORIES + "10,0,,1\n"}, r"row 5, column '2'.*missing"),
        ({"histories": "tag,a,b,c\n3,0,1,2\n4,1,1,0\n"}, "no row names the survey periods"),
        ({"histories": RECORDS}, "no row names the survey periods"),
        ({"histories": HISTORIES, "chops": "1,2\n3,4\n"}, "chops.csv.*2 values.*call for 3"),
        ({"histories": HISTORIES, "chops": "1,2,3\n3,-4,1\n"}, "chops.csv, row 2.*below 0"),
        ({"histories": HISTORIES, "intervals": "1,2\n1,0\n"}, "intervals.csv, row 2"),
        ({"histories": HISTORIES, "covariates": "tag,sex\n1,F\n2,M\n"}, "of one survey"),
        ({"histories": HISTORIES, "records": RECORDS}, "one or the other"),
        ({"records": RECORDS.replace("released", "eaten")}, "records.csv, row 4.*'eaten'"),
        ({"records": RECORDS + "2023-10-07,1,5,tagged,F,750,\n"}, r"several seasons: 2023 \(1\)"),
        ({"records": RECORDS, "year": 2019}, "no record of 2019"),
        ({}, "give the histories"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(files, message):
    with pytest.raises(InputError, match=message):
        read(**files)


def test_field_records_become_the_three_tables():
    survey = read(records=RECORDS + "2023-10-07,1,5,tagged,F,750,\n", year=2024)
    assert (survey.tags, survey.histories.tolist()) == (["7", "8"], [[1, 1, 2], [0, 1, 0]])
    assert survey.chops.tolist() == [4, 0, 1]
    assert survey.covariates == {"sex": ["F", "M"], "length": [750, 820]}
    assert survey.dates == [date(2024, 10, 7), date(2024, 10, 14), date(2024, 10, 21)]


def test_a_period_with_no_record_is_a_longer_interval_unless_it_was_searched():
    later = "2024-11-04,5,8,chopped,,,\n"
    skipped = read(records=RECORDS + later)
    assert skipped.intervals == [1, 1, 2]
    assert "no record in period 4" in " ".join(skipped.warnings)
    searched = read(records=RECORDS + later + "2024-10-28,4,,,,,0\n")
    assert (searched.intervals, searched.carcasses) == ([1, 1, 1, 1], skipped.carcasses)


def test_weeks_of_the_year_run_on_past_new_year():
    survey = read(
        records="date,week,tag\n2024-12-16,51,1\n2024-12-23,52,1\n2024-12-30,1,2\n2025-01-06,2,2\n"
    )
    assert (survey.histories.tolist(), survey.intervals) == (
        [[1, 1, 0, 0], [0, 0, 1, 1]],
        [1, 1, 1],
    )


def test_records_of_one_tag_that_cannot_be_one_fish_are_reported():
    survey = read(
        records="date,period,tag,recapture,sex,length_cm\n2024-10-07,1,1,no,F,75\n"
        "2024-10-14,2,1,no,M,60\n2024-10-14,2,2,yes,F,70\n"
    )
    assert doubts(survey) == [
        ("1", "put on as a new tag more than once; taken as one carcass"),
        ("1", "recorded as both female and male"),
        ("1", "measured as both 600 and 750 mm"),
        ("2", "recaptured with no record of its tagging; taken as first found then"),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_written_tables_read_back_as_the_same_survey(seed):
    rng = np.random.default_rng(seed)
    deaths = rng.multinomial(400, bell(8)).tolist()
    survey = survey_from_records(simulate_records(deaths, rng, first_day=date(2024, 10, 7)))
    tables = written_tables(survey, describe_survey(survey, CarcassSettings()))
    again = read(**{name.removesuffix(".csv"): csv_bytes(*table) for name, table in tables.items()})
    assert np.array_equal(again.histories, survey.histories)
    assert np.array_equal(again.chops, survey.chops)
    for name in ("tags", "covariates", "dates", "intervals"):
        assert getattr(again, name) == getattr(survey, name), name


CELLS = st.sampled_from(["", "0", "1", "2", "NA", "F", "-1", "1e9", "2024-10-07", "chopped", "x"])


@pytest.mark.slow
@given(st.sampled_from(["histories", "records"]), st.integers(0, 200), CELLS)
def test_a_spoilt_cell_is_read_or_refused_and_never_crashes(layout, position, cell):
    rows = [
        line.split(",")
        for line in {"histories": HISTORIES, "records": RECORDS}[layout].splitlines()
    ]
    row, column = divmod(position, len(rows[0]))
    rows[row % len(rows)][column] = cell
    try:
        survey = read(**{layout: "\n".join(map(",".join, rows))})
    except WeirwatchError:
        return
    assert describe_survey(survey, CarcassSettings()).carcasses > 0

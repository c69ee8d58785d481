import json
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from weirwatch.errors import InputError, WeirwatchError
from weirwatch.tables import TableFile
from weirwatch_server.estimate.trap import TrapSettings, estimate_trap
from weirwatch_server.imports.trap import Wanted, read_trap

CATCH = """\
trapVisitID,visitTime,subSiteName,catchRawID,commonName,releaseID,run,fishOrigin,lifeStage,n
2,2024-01-14T09:00:00Z,8.3,1,Chinook salmon,0,Fall,Natural,Fry,30
2,2024-01-14T09:00:00Z,8.3,1,Chinook salmon,0,Fall,Natural,Fry,30
2,2024-01-14T09:00:00Z,8.3,2,Chinook salmon,255,NA,Natural,Not recorded,10
2,2024-01-14T09:00:00Z,8.3,3,Chinook salmon,7,Fall,Natural,Fry,500
2,2024-01-14T09:00:00Z,8.3,4,Chinook salmon,0,Fall,Hatchery,Smolt,500
2,2024-01-14T09:00:00Z,8.3,5,Bluegill,255,NA,Natural,Adult,500
3,2024-01-15T10:00:00Z,8.3,6,Chinook salmon,0,Fall,Natural,Fry,999
4,2024-01-16T09:00:00Z,8.3,7,Chinook salmon,0,Fall,Natural,Fry,20
6,2024-01-18T09:00:00Z,8.3,8,Chinook salmon,0,Fall,Natural,Fry,80
"""
VISITS = """\
trapVisitID,visitTime,subSiteName,visitType,fishProcessed,includeCatch,halfCone,discharge
1,2024-01-13T09:00:00Z,8.3,Start trap & begin trapping,N/A; not a sampling visit,Yes,No,900
2,2024-01-14T09:00:00Z,8.3,Continue trapping,Processed fish,Yes,No,1000
3,2024-01-15T10:00:00Z,8.3,Continue trapping,Processed fish,No,No,NA
4,2024-01-16T09:00:00Z,8.3,Continue trapping,Processed fish,Yes,Yes,1200
5,2024-01-17T09:00:00Z,8.3,Drive-by only,N/A; not a sampling visit,Yes,No,1200
6,2024-01-18T09:00:00Z,8.3,End trapping,Processed fish,Yes,No,1200
9,2025-01-18T09:00:00Z,8.3,Continue trapping,Processed fish,Yes,No,1200
"""
RELEASES = """releaseID,releaseTime,nReleased,IncludeInAnalysis
7,2024-01-13T19:00:00Z,100,Yes
8,2024-01-16T19:00:00Z,100,Yes
9,2024-01-17T19:00:00Z,100,No
"""
RECAPTURES = "catchRawID,releaseID,n\n20,7,15\n20,7,15\n21,7,5\n22,9,90\n"
DAILY = "date,count\n2024-01-13,10\n2024-01-14,\n2024-01-15,30\n"
TRIALS = "date,released,recaptured\n2024-01-13,100,10\n"


def read(catch=DAILY, visits=None, releases=TRIALS, recaptures=None, **wanted):
    texts = {"catch": catch, "visits": visits, "releases": releases, "recaptures": recaptures}
    files = [text and TableFile(f"{n}.csv", content=text.encode()) for n, text in texts.items()]
    return read_trap(*files, wanted=Wanted(**wanted))


def passage(season):
    result = estimate_trap(season, TrapSettings(replicates=100))
    return {day.date.day: day.estimate for day in result.days}


def test_camp_exports():
    season = read(CATCH, VISITS, RELEASES, RECAPTURES)
    assert [(trial.released, trial.recaptured) for trial in season.trials] == [(100, 20), (100, 0)]
    assert passage(season) == approx(dict.fromkeys(range(14, 19), 400))
    assert season.conditions["flow"][date(2024, 1, 14)] == 1000
    assert any("999 fish" in warning for warning in season.warnings)


def test_camp_exports_as_a_european_spreadsheet_saves_them():
    def saved(text):
        cells = [line.split(",") for line in text.replace("8.3", "8|3").upper().splitlines()]
        rows = [";".join(f'"{cell}"' for cell in row).replace("|", ",") for row in cells]
        return "\ufeffTrap export\r\n\r\n" + "\r\n".join(rows)

    tables = (CATCH, VISITS, RELEASES, RECAPTURES)
    assert passage(read(*map(saved, tables))) == passage(read(*tables))


def test_days_with_no_visit_are_unfished_unless_the_table_says_otherwise():
    catch = "date,count\n2024-01-13,10\n2024-01-16,30\n"
    silent = read(catch, "date\n2024-01-13\n2024-01-16\n")
    assert passage(silent)[16] == approx(300) and "trap_start_date" in silent.warnings[0]
    stated = read(catch, "date,trap_start_date\n2024-01-13,\n2024-01-16,2024-01-13\n")
    assert passage(stated) == approx(dict.fromkeys(range(13, 17), 100))


def test_a_daily_table_with_and_without_effort():
    plain = read()
    assert passage(plain) == approx({13: 100, 14: 200, 15: 300})
    assert "does not say when the trap fished" in plain.warnings[0]
    told = read("date,count,hours\n2024-01-13,10,24\n2024-01-14,0,0\n2024-01-15,5,12\n")
    assert passage(told) == approx(dict.fromkeys((13, 14, 15), 100)) and not told.warnings


def test_blank_counts_and_repeated_rows_are_told():
    assert "1 row the same as an earlier one" in read(DAILY + "2024-01-15,30\n").warnings[0]
    season = read(CATCH.replace(",80\n", ",\n"), VISITS, RELEASES, RECAPTURES + "23,7,\n")
    for words in ("with no count (at 10)", "with no number of fish (at 6)"):
        assert words in " ".join(season.warnings)


def test_a_site_may_have_another_name_in_each_file():
    catch = "date,station_code,count\n2024-01-13,UCC,10\n2024-01-13,LCC,99\n"
    trials = "date,site,released,recaptured\n2024-01-13,Upper,100,10\n2024-01-13,Lower,100,50\n"
    assert passage(read(catch, releases=trials, sites=["ucc", "upper"])) == approx({13: 100})
    with pytest.raises(InputError, match="several sites: LCC, UCC"):
        read(catch, releases=trials)


def test_doubtful_releases_are_left_out_by_row():
    season = read(releases=TRIALS + "2024-01-14,10,11\n2024-01-15,,3\n")
    assert len(season.trials) == 1
    assert any("more recaptured than released (at 3)" in text for text in season.warnings)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"catch": "date,count\n2024-01-13,-4\n"}, r"catch.csv, row 2.*below 0"),
        ({"catch": "date,count\n2024-01-13,4\n,5\n"}, r"row 3.*no date"),
        ({"catch": "date,count,origin\n2024-01-13,4,Feral\n"}, "'Feral' is not one of natural"),
        ({"catch": "date,count\n"}, "no rows of catch"),
        ({"catch": "date,count,species\n2024-01-13,4,Coho\n"}, "no chinook, only Coho"),
        ({"visits": "date\n2020-01-13\n"}, "no catch matches a visit"),
        ({"releases": RELEASES}, "give --recaptures"),
        ({"recaptures": RECAPTURES}, "needs a column release_id"),
        ({"releases": RELEASES + "7,2024-02-13,5,Yes\n", "recaptures": RECAPTURES}, "row 2 has"),
    ],
)
def test_bad_files_are_refused_with_the_cause(files, cause):
    with pytest.raises(InputError, match=cause):
        read(**files)


@pytest.mark.slow
@given(st.data())
def test_a_damaged_cell_gives_a_result_or_a_message(data):
    tables = [
        [row.split(",") for row in t.splitlines()] for t in (CATCH, VISITS, RELEASES, RECAPTURES)
    ]
    for _ in range(3):
        row = data.draw(st.sampled_from(data.draw(st.sampled_from(tables))))
        junk = st.sampled_from(["", "0", "NA", "-1", "1e9", "x", "No", "2024-01-14", "1901-01-01"])
        row[data.draw(st.integers(0, len(row) - 1))] = data.draw(junk)
    try:
        days = passage(read(*("\n".join(map(",".join, table)) + "\n" for table in tables)))
    except WeirwatchError as error:
        assert str(error)
    else:
        assert all(fish >= 0 for fish in days.values())


def test_the_command_prints_text_json_and_a_report(tmp_path, weirwatch):
    files = {"catch": DAILY, "releases": TRIALS, "conditions": "date,flow_cfs\n2024-01-14,350\n"}
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    command = ["estimate", "trap", *(f"--{name}={tmp_path / name}.csv" for name in files)]
    done = weirwatch(*command, "--days", "--report", tmp_path / "trap.html")
    assert "Juveniles: 600" in done.stdout and "<svg" in (tmp_path / "trap.html").read_text()
    result = json.loads(weirwatch(*command, "--from", "2024-01-15", "--json").stdout)
    assert result["low"] < result["estimate"] == approx(300) and result["days"][0]["flow"] == 350

"""What a file leaves open is asked, and each answer that is offered can be pasted and is right."""

import re

import pytest

from tests.imports.commands import estimate
from weirwatch.errors import InputError
from weirwatch.tables import MappingNeededError, xlsx_bytes


def days(*columns, header):
    rows = (
        ",".join(map(str, [f"2031-07-{n + 11}", *cells])) for n in range(6) for cells in columns
    )
    return "\n".join([header, *rows]) + "\n"


def refusal(folder, command):
    with pytest.raises(MappingNeededError) as caught:
        estimate(folder, command)
    return caught.value


def totals_by_answer(folder, command):
    """Saves the printed mapping with one answer uncommented, for each answer."""
    draft = refusal(folder, command).remedy.split("\n\n", 1)[1].splitlines()
    (folder / "m.toml").write_text("\n".join(draft))
    refusal(folder, f"{command} --mapping m.toml")  # unedited, it settles nothing
    found = {}
    for answer in (line for line in draft if line.startswith("#   ")):
        lines = [line[4:] if line == answer else line for line in draft]
        (folder / "m.toml").write_text("\n".join(lines))
        found[answer[4:]] = estimate(folder, f"{command} --mapping m.toml")["estimate"]
    return found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "answers"),
    [
        (
            days(("weir", 10, 1), ("sonar", 11, 0), header="date,gear,up,down"),
            {'keep.gear = "weir"': 54, 'keep.gear = "sonar"': 66},
        ),
        (
            days(("weir", 10), ("sonar", 11), header="date,gear,count"),
            {'keep.gear = "weir"': 60, 'keep.gear = "sonar"': 66},
        ),
        (
            days(("Old", 10), ("New", 1), header="date,Fish way,count"),
            {
                'keep."Fish way" = "Old"': 60,
                'keep."Fish way" = "New"': 6,
                'columns.device = "Fish way"': 66,
                'repeated = "add"': 66,
            },
        ),
        (
            days((10,), (12,), header="date,count"),
            {'repeated = "add"': 132, 'repeated = "last"': 72},
        ),
        (
            days((1, 2), header="date,count,Count"),
            {'columns.count = "column 2"': 6, 'columns.count = "column 3"': 12},
        ),
    ],
)
def test_each_answer_gives_its_own_total(tmp_path, text, answers):
    (tmp_path / "weir.csv").write_text(text)
    assert totals_by_answer(tmp_path, "counter weir.csv") == answers


def test_a_row_on_a_few_days_is_never_offered_as_a_ladder(tmp_path):
    text = days(("day crew", 10), header="date,crew,count") + "2031-07-12,night crew,3\n"
    (tmp_path / "weir.csv").write_text(text)
    assert "device" not in refusal(tmp_path, "counter weir.csv").remedy


def test_a_dash_among_small_counts_is_asked(tmp_path):
    (tmp_path / "weir.csv").write_text(days((4,), header="date,count").replace("13,4", "13,-"))
    zero, missing = totals_by_answer(tmp_path, "counter weir.csv").values()
    assert zero == 20
    assert missing == pytest.approx(24, abs=1)


@pytest.mark.slow
def test_sheets_of_the_same_days_are_asked_and_of_other_days_are_joined(tmp_path):
    def sheet(first, count):
        return ["date", "count"], [(f"2031-07-{day}", count) for day in range(first, first + 4)]

    (tmp_path / "a.xlsx").write_bytes(xlsx_bytes({"Ann": sheet(11, 5), "Bo": sheet(11, 6)}))
    (tmp_path / "b.xlsx").write_bytes(xlsx_bytes({"Ann": sheet(11, 5), "Bo": sheet(15, 6)}))
    assert totals_by_answer(tmp_path, "counter a.xlsx") == {'sheet = "Ann"': 20, 'sheet = "Bo"': 24}
    assert estimate(tmp_path, "counter b.xlsx")["estimate"] == 44


def test_dates_with_no_year_take_it_from_the_name_or_else_ask(tmp_path):
    for name in ("weir.csv", "weir_2031.csv"):
        (tmp_path / name).write_text("date,count\n30-Dec,1\n31-Dec,2\n1-Jan,3\n")
    assert "--year" in refusal(tmp_path, "counter weir.csv").remedy
    for command in ("counter weir.csv --year 2031", "counter weir_2031.csv"):
        result = estimate(tmp_path, command)
        assert [day["date"] for day in result["days"]] == ["2031-12-30", "2031-12-31", "2032-01-01"]


def test_a_log_of_the_first_minutes_of_each_hour_is_asked(tmp_path):
    fish = [f"2031-07-{d},{h}:{(h + d) % 10:02},CHN,up" for d in range(11, 19) for h in range(24)]
    (tmp_path / "log.csv").write_text("\n".join(["date,time,species,direction", *fish]))
    assert "may be a sample" in str(refusal(tmp_path, "counter log.csv"))
    assert estimate(tmp_path, "counter log.csv --minutes 60")["estimate"] == 192
    assert estimate(tmp_path, "counter log.csv --minutes 10")["estimate"] == pytest.approx(
        1152, rel=0.05
    )


def test_an_unknown_layouts_draft_has_its_dates_and_no_guessed_count(tmp_path):
    (tmp_path / "weir.csv").write_text(days((7, 15), header="Tag,Lachse,Grad"))
    error = refusal(tmp_path, "counter weir.csv")
    assert error.missing == ["date", "count"]
    draft = error.remedy.split("\n\n", 1)[1]
    (tmp_path / "m.toml").write_text(draft)
    assert refusal(tmp_path, "counter weir.csv --mapping m.toml").missing == ["count"]
    (tmp_path / "m.toml").write_text(draft.replace('"?"', '"Lachse"'))
    assert estimate(tmp_path, "counter weir.csv --mapping m.toml")["estimate"] == 42


def test_one_refusal_names_what_each_of_a_traps_files_lacks(tmp_path):
    (tmp_path / "c.csv").write_text(days(("A", 50), ("B", 9), header="Tag,Falle,Fang"))
    (tmp_path / "r.csv").write_text(days((400, 40), header="Tag,Frei,recaptured"))
    command = "trap --catch c.csv --releases r.csv"
    error = refusal(tmp_path, command)
    assert re.search("c.csv.*no column date, count.*r.csv.*no column date, released", str(error))
    names = iter(["Tag", "Fang", "Tag", "Frei"])
    draft = re.sub(r'"\?"', lambda _: f'"{next(names)}"', error.remedy.split("\n\n", 1)[1])
    (tmp_path / "m.toml").write_text(f'{draft}\ncatch.keep.Falle = "A"')
    assert estimate(tmp_path, f"{command} --mapping m.toml")["estimate"] == pytest.approx(3000)
    for line, message in (
        ('catch.columns.sight = "Falle"', "there is no column 'sight'"),
        ('keep.Fale = "A"', "no file has the column 'Fale'"),
        ('catch.keep.Falle = "C"', "no row has 'C' under Falle, only 'A', 'B'"),
        ('visit.sheet = "A"', "there is no table 'visit'"),
    ):
        (tmp_path / "m.toml").write_text(f"{draft}\n{line}")
        with pytest.raises(InputError, match=message):
            estimate(tmp_path, f"{command} --mapping m.toml")


def test_the_command_prints_the_mapping_below_its_message(tmp_path, weirwatch):
    (tmp_path / "weir.csv").write_text(days((7,), header="date,Lachse"))
    done = weirwatch("estimate", "counter", tmp_path / "weir.csv", "--json")
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith("error: weir.csv: its layout is not known")
    assert done.stderr.rstrip().endswith('columns.count = "?"')

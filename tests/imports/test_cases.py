"""Small invented files, each standing for a kind of fault, with their right values."""

from pathlib import Path

import pytest

from tests.imports.commands import estimate
from weirwatch.errors import InputError
from weirwatch_server.imports.counter import read_counter

CASES = Path(__file__).parent / "cases"
TRAP = "trap --catch catch.csv --releases releases.csv"
GEARS = '--recaptures recaptures.csv --site "Dam screw trap" --site "Dam canal box"'
SOCKEYE = "--species sockeye"

# The folder, the command, the right total, and words of a warning that must come with it.
RIGHT = [
    ("accounting-dash-is-zero", "counter daily.csv --species coho", 349, "7 rows with a dash"),
    ("adfg-date-spelling", f"counter daily.csv {SOCKEYE}", 600, ""),
    ("blank-tail-runaway-interval", f"counter daily.csv {SOCKEYE}", 97_231, "26 blank days"),
    ("dart-blank-zero-after-mapping", f"counter dart.csv {SOCKEYE} --mapping m.toml", 240, ""),
    ("dart-blank-zero-after-mapping", f"counter dart.csv {SOCKEYE}", 240, ""),
    ("dart-footer-notes", "counter dart.csv", 1200, "3 rows of notes"),
    ("dart-real-headings", "counter dart.csv", 1440, "Chin plus JChin"),
    ("dart-real-headings", "counter dart.csv --species coho", 180, "Coho plus JCoho"),
    (
        "duplicate-outside-chosen-year",
        "counter daily.csv --from 2031-01-01 --to 2031-12-31",
        600,
        "given twice",
    ),
    ("duplicate-outside-chosen-year", "counter daily.csv --year 2031", 600, "given twice"),
    ("hint-device-doubles-count", "counter daily.csv --where method=weir", 1000, ""),
    ("hint-device-doubles-count", "counter daily.csv --mapping m.toml", 1100, "the same fish"),
    ("hint-device-invents-fish", "counter daily.csv", 5995, "3 rows added"),
    ("hint-device-invents-fish", "counter daily.csv --mapping m.toml", 5995, "3 rows added"),
    ("no-direction-fish-dropped", "counter log.csv", 20, "30 fish of no direction"),
    ("r-rownames-date", "counter daily.csv", 600, ""),
    ("r-rownames-date", "counter daily.csv --mapping m.toml", 600, ""),
    ("sampled-minutes-not-expanded", f"counter counts.csv {SOCKEYE}", 3600, ""),
    ("sampled-rows-blank-is-zero", f"counter counts.csv {SOCKEYE}", 2160, ""),
    ("sampled-rows-blank-is-zero", f"counter counts.csv {SOCKEYE} --mapping m.toml", 2160, ""),
    ("tower-shift-grid", "counter tower.csv --minutes 20", 432, ""),
    ("tower-shift-grid", "counter banks.csv --minutes 10", 3384, ""),
    (
        "trap-blank-finalrun-hides-run",
        f"{TRAP} --run spring",
        4000,
        "no finalRun used atCaptureRun",
    ),
    (
        "trap-includeanalysis-ignored",
        "trap --catch catch.csv --releases release.csv --recaptures recapture.csv",
        5000,
        "not to be used",
    ),
    ("trap-no-mapping", TRAP, 5000, ""),
    ("trap-no-mapping", f"{TRAP} --mapping m.toml", 5000, ""),
    ("trap-two-gears-two-sitenames", f"{TRAP} {GEARS}", 5000, "traps of one site"),
    ("trap-two-streams-pooled", f'{TRAP} --site "alder creek"', 1000, ""),
    ("trap-two-streams-pooled", f'{TRAP} --site "Birch Creek"', 15_000, ""),
    ("workbook-no-sheet-choice", "counter two.xlsx", 600, "only 'Final' is read"),
    ("workbook-no-sheet-choice", "counter two.xlsx --sheet Draft", 300, ""),
    ("workbook-no-sheet-choice", "counter scratch.xlsx", 600, "3 rows with no date"),
    ("year-in-its-own-column", "counter a.csv", 600, ""),
    ("year-in-its-own-column", "counter b.csv", 600, ""),
]


@pytest.mark.slow
@pytest.mark.parametrize(("case", "command", "total", "warning"), RIGHT)
def test_the_right_total(case, command, total, warning):
    result = estimate(CASES / case, command)
    assert result["estimate"] == pytest.approx(total, abs=0.5)
    assert warning in " ".join(result["warnings"])


@pytest.mark.parametrize(
    ("case", "command", "message", "remedy"),
    [
        ("hint-device-doubles-count", "counter daily.csv", "different method", "--where"),
        ("duplicate-outside-chosen-year", "counter daily.csv", "given twice", 'repeated = "last"'),
        ("tower-shift-grid", "counter tower.csv", "how many minutes", "--minutes"),
        ("tower-shift-grid", "counter banks.csv --mapping m.toml", "how many minutes", "--minutes"),
        ("adfg-date-spelling", "counter daily.csv --year 2020", "nothing was counted in 2020", ""),
        ("trap-two-streams-pooled", TRAP, "several sites: alder creek, birch creek", ""),
        ("trap-two-streams-pooled", f"{TRAP} --site cedar", "no stream cedar", ""),
        ("trap-no-mapping", f"{TRAP} --site cedar", "no file has a column that names the site", ""),
    ],
)
def test_what_a_file_leaves_open_is_refused(case, command, message, remedy):
    with pytest.raises(InputError, match=message) as refusal:
        estimate(CASES / case, command)
    assert remedy in refusal.value.remedy


@pytest.mark.parametrize("command", ["a.csv", "b.csv", "c.csv", "a.csv --mapping m.toml"])
def test_a_half_hour_sheet_takes_the_words_of_other_years(command):
    result = estimate(CASES / "half-hour-sheet-words", f"counter {command} --to 2031-07-03")
    assert result["estimate"] == pytest.approx(144, abs=2)


@pytest.mark.parametrize("mapping", [None, "m.toml"])
def test_merged_sonar_marks_are_fish_in_sampled_minutes(mapping):
    case = CASES / "aris-export-read-as-outages"
    tables = read_counter(case / "aris.csv", mapping=mapping and case / mapping)
    assert tables.reviews.up.sum() == 6
    assert list((tables.watched.end - tables.watched.start).dt.seconds) == [1200] * 6


def test_a_traps_standard_error_is_in_proportion_to_its_interval():
    result = estimate(CASES / "trap-se-explodes", TRAP)
    assert result["estimate"] == pytest.approx(4000 / (102 / 18_000), rel=0.01)
    assert 0.5 < result["se"] / ((result["high"] - result["low"]) / 3.3) < 2

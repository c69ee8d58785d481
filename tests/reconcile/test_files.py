import json
from datetime import date

import numpy as np
import pytest
from pytest import approx

from weirwatch.errors import InputError
from weirwatch_server.estimate.reconcile import ReconcileSettings, reconcile
from weirwatch_server.imports.reconcile import BroodFiles
from weirwatch_server.simulate.trap import TrapPlan, simulate_trap, trap_tables

SETTINGS = ReconcileSettings()


def from_files(year=None, **files):
    return reconcile(BroodFiles(**files).sources(year, SETTINGS), SETTINGS)


def test_saved_results_give_what_the_raw_files_give(tmp_path, weirwatch, weirwatch_json):
    counts = "".join(f"2024-10-{day:02},{day * 7 % 50}\n" for day in range(1, 31) if day != 15)
    (tmp_path / "daily.csv").write_text("date,count\n" + counts)
    season, _ = simulate_trap(TrapPlan(fish=1e5, days=50), np.random.default_rng(1))
    raw = []
    for name, table in trap_tables(season).items():
        (tmp_path / f"{name}.csv").write_bytes(table)
        raw.append(f"--{name}={tmp_path / name}.csv")
    for name, given in (("counter", [tmp_path / "daily.csv"]), ("trap", raw)):
        printed = weirwatch("estimate", name, *given, "--json").stdout
        (tmp_path / f"{name}.json").write_text(printed, encoding="utf-16")  # as PowerShell saves
    numbers = ["--carcasses", "700+-60", "--hatchery-take", "20"]
    saved = [f"--{name}={tmp_path / name}.json" for name in ("counter", "trap")]
    report = tmp_path / "brood.html"
    result = weirwatch_json("reconcile", *saved, *numbers, "--report", report)
    assert result["agree"] and result["juveniles"]["survival"] and "<svg" in report.read_text()
    assert (
        weirwatch_json("reconcile", "--counter", tmp_path / "daily.csv", *raw, *numbers) == result
    )


def test_typed_numbers():
    result = from_files(counter="4,200 ± 100", carcasses=["4200+-100"], below=["300"])
    assert (result.estimate, result.se) == approx((4500, 70.7), rel=0.01)
    assert from_files(redds="40").estimate == 80


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"estimate": 5, "natural": {}}', "this is a hatchery result"),
        ('{"estimate": "many"}', "estimate: input should be a valid number"),
        ('{"estimate": NaN}', "finite"),
        ('{"estimate": -5}', "cannot be negative"),
        ('{"estimate": 5, "se": 1, "low": 9, "high": 2}', "must be in order"),
        ('{"estimate": 5', "JSON cannot be read"),
        ('{"a":' * 100_000, "JSON cannot be read"),
        ("error: no such file", "does not hold a result"),
    ],
    ids=lambda value: value[:20],
)
def test_a_wrong_result_is_refused_by_name(tmp_path, content, cause):
    (path := tmp_path / "kept.json").write_text(content)
    with pytest.raises(InputError, match=f"kept.json.*{cause}"):
        from_files(counter="100", harvest=[str(path)])


def test_yearly_tables(tmp_path):
    (redds := tmp_path / "redds.csv").write_text("Year;Redds\n2023;10\n2024;30\n2024;5\n")
    (past := tmp_path / "survival.csv").write_text("year,survival\n2021,0.1\n2022,\n2023,0.2\n")
    sources = BroodFiles(redds=str(redds), survival=past).sources(2024, SETTINGS)
    assert (sources.redds, sources.other_survival) == (35, {2021: 0.1, 2023: 0.2})
    with pytest.raises(InputError, match="choose one with --year"):
        from_files(redds=str(redds))
    with pytest.raises(InputError, match="no such file"):
        from_files(counter=str(tmp_path / "absent.json"))


def test_clear_creek_says_what_its_thin_data_cannot_show(real_data, weirwatch):
    creek, trials = real_data / "clear_creek", real_data / "traps" / "battle_clear"
    done = weirwatch(
        *("reconcile", "--year", 2014, "--compare", "2013-2017", "--run", "spring", "--json"),
        *("--counter", creek / "clear_creek_raw_counts.xlsx"),
        *("--carcasses", creek / "carcasses.csv", "--redds", creek / "clear_redd_summary.csv"),
        *("--catch", creek / "upper_trap_daily_catch.csv", "--site", "upper clear creek"),
        *("--releases", trials / "release.csv", "--recaptures", trials / "recapture.csv"),
    )
    result = json.loads(done.stdout)
    assert (result["estimate"], result["basis"], result["agree"]) == (181, "counter", None)
    assert list(result["juveniles"]["other_years"]) == ["2013", "2015", "2016", "2017"]
    assert date.fromisoformat(result["days"][-1]["date"]) < date(2014, 8, 20)
    limits = " ".join(one["text"] for one in result["findings"] if one["kind"] == "limit")
    for words in ("not exact", "at least so many fish died", "without water temperatures"):
        assert words in limits
    for words in ("does not say when the trap fished", "have no run", "when nobody watched"):
        assert words in " ".join(result["warnings"])

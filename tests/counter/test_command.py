import pandas as pd
import pytest

from tests.counter.cases import RUN, START, daily, earlier
from weirwatch_server.simulate.season import SeasonPlan, simulate_season


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("season")
    for name, table in simulate_season(
        SeasonPlan(fish=1000, days=40, read_share=0.5)
    ).tables.items():
        table.to_csv(path / f"{name}.csv", index=False)
    return path


def test_json_has_the_promised_keys(weirwatch_json, folder):
    result = weirwatch_json("estimate", "counter", folder, "--level", "0.99", "--seed", 3)
    assert result["low"] < 1000 < result["high"]
    lines = ["raw", "double", "false", "mixed", "observer", "missed", "bypassed"]
    assert list(result["ledger"]) == lines
    assert sum(result["ledger"].values()) == pytest.approx(result["estimate"])
    assert result["days"][0].keys() >= {"date", "estimate", "low", "high", "method"}
    assert result["se"] > 0
    assert "replicates" not in result


def test_text_for_some_days_by_the_plan(weirwatch, folder):
    days = ["--from", "2024-09-10", "--to", "2024-09-20", "--days"]
    done = weirwatch("estimate", "counter", folder, "--method", "plan", *days)
    assert "2024-09-10 to 2024-09-20" in done.stdout
    assert "not measured" in done.stdout
    assert "too narrow" in " ".join((done.stdout + done.stderr).split())


def test_a_refusal_is_one_message_with_its_reason(weirwatch, tmp_path):
    dates = pd.date_range("2024-09-01", periods=30)
    uptime = [1] * 5 + [0] * 25
    table = pd.DataFrame({"date": dates, "count": uptime, "operating_fraction": uptime})
    table.to_csv(tmp_path / "daily.csv", index=False)
    done = weirwatch("estimate", "counter", tmp_path)
    assert done.returncode != 0
    assert "while nothing was counting" in " ".join(done.stderr.split())
    assert "Traceback" not in done.stderr


def test_credit_river(weirwatch_json, real_data):
    result = weirwatch_json("estimate", "counter", real_data / "vaki/credit_river_export.csv")
    assert result["ledger"]["raw"] == 5212
    assert result["warnings"]  # of its silences, and of a run cut short
    assert result["estimate"] - result["parts"]["unidentified_shared"] == pytest.approx(4523, abs=2)


def test_a_complete_yuba_year_agrees_with_the_operator(weirwatch_json, real_data):
    path = real_data / "counters/yuba_daily_uncorrected_passage.csv"
    result = weirwatch_json(
        "estimate", "counter", path, "--from", "2013-03-01", "--to", "2014-02-28"
    )
    assert result["ledger"]["raw"] == 11391
    assert result["estimate"] == pytest.approx(11391, abs=15)


def test_a_forecast_with_a_preseason_one(weirwatch, tmp_path):
    daily(RUN[:30]).to_csv(tmp_path / "daily.csv", index=False)
    pd.concat(earlier(START, 3)).to_csv(tmp_path / "history.csv", index=False)
    stated = ["--preseason", "9,000", "--preseason", "2023=7000"]
    done = weirwatch("estimate", "counter", tmp_path, "--to", "2024-11-30", *stated)
    assert "Forecast of the whole run" in done.stdout
    assert "from the pre-season forecast: 9,000" in done.stdout

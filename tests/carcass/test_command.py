from datetime import date

import numpy as np
import pytest

from weirwatch.tables import csv_bytes
from weirwatch_server.simulate.carcasses import bell, simulate_records


@pytest.fixture
def records(tmp_path):
    rng = np.random.default_rng(0)
    found = simulate_records(
        rng.multinomial(1000, bell(9)).tolist(), rng, first_day=date(2024, 10, 7)
    )
    sexes = {True: "F", False: "M", None: None}
    rows = [
        (r.date, r.period, r.tag, r.chopped, sexes[r.specimen.female], r.specimen.length_mm)
        for r in found
    ]
    path = tmp_path / "simulated.csv"
    path.write_bytes(csv_bytes(["date", "period", "tag", "chopped", "sex", "length"], rows))
    return path


def test_records_and_the_tables_built_from_them_give_one_estimate(
    weirwatch, weirwatch_json, records, tmp_path
):
    command, page = ["estimate", "carcass", "--bootstrap", 100], tmp_path / "survey.html"
    printed = weirwatch(*command, "--records", records, "--tables", tmp_path, "--report", page)
    names = ("histories", "chops", "covariates", "intervals")
    files = [f"--{name}={tmp_path / name}.csv" for name in names]
    result = weirwatch_json(*command, *files)
    assert result["low"] < 1000 < result["high"]
    assert result["se"] > 0
    assert sorted(fit["model"] for fit in result["models"]) == list(range(1, 10))
    assert result["log_likelihood"] == result["models"][0]["log_likelihood"]
    assert f"Escapement: {result['rounded_up']:,} (90% interval" in printed.stdout
    assert "Fork length" in page.read_text()

    refused = weirwatch(*command, *files, "--tables", tmp_path)
    assert refused.returncode
    assert "would write over" in refused.stderr

"""Sampled periods, the forecast, runs and kelts, as a season on the server has them."""

from datetime import date

import pandas as pd
import pytest
from pytest import approx

from tests.counter.cases import RUN, daily, earlier
from tests.seasons.helpers import API, add_season, estimate, upload
from weirwatch_server.estimate.counter import CounterSettings, estimate_counter
from weirwatch_server.imports.counter import read_counter

pytestmark = pytest.mark.slow

FIRST = pd.Timestamp("2024-09-02")
TOWER = "start,minutes,count\n" + "".join(
    f"2024-10-0{day} {hour:02}:00,20,{1 + hour % 3}\n" for day in (1, 2, 3) for hour in range(24)
)


def test_uploaded_periods_give_what_the_file_gives_and_can_be_corrected(
    context, biologist, tmp_path
):
    upload(biologist, {"periods.csv": TOWER})
    (tmp_path / "periods.csv").write_text(TOWER)
    served, on_file = estimate(context, biologist), estimate_counter(read_counter(tmp_path))
    assert (served["estimate"], served["high"]) == (approx(432), approx(on_file.high))
    again = {"start": "2024-10-02T00:00", "minutes": 20, "count": 11}
    assert biologist.post(f"{API}/evidence/periods", json=again).status_code == 201
    assert estimate(context, biologist)["estimate"] == approx(462)
    assert "between sampled periods" in biologist.get("/seasons/1").text
    assert biologist.get("/seasons/1/evidence/periods").status_code == 200


def test_the_forecast_takes_preseason_forecasts_from_this_season_and_earlier_ones(
    context, biologist
):
    years = pd.concat([*earlier(FIRST, 4, [0.5, 2, 0.6, 1.5]), daily(RUN[:25])])
    upload(biologist, {"years.csv": years.to_csv(index=False)})
    plain = estimate(context, biologist)["forecast"]
    assert plain["low"] < RUN.sum() < plain["high"] and len(plain["quantiles"]) == 100

    def weight():
        parts = estimate(context, biologist)["forecast"]["parts"]
        return next(part["weight"] for part in parts if part["source"] == "preseason")

    settings = {"preseason": 9000, "earlier_preseason": {"2021": 15000}}
    assert biologist.put(f"{API}/settings", json=settings).status_code == 200
    before = weight()
    last_year = add_season(biologist, "Fall 2023", "2023-09-01", "2023-12-31")
    biologist.put(f"/api/v1/seasons/{last_year}/settings", json={"preseason": 500})
    assert weight() < before / 2
    assert "The pre-season forecast" in biologist.get("/seasons/1").text
    assert "2021 = 15000" in biologist.get("/seasons/1/settings").text


def test_the_page_shows_how_runs_and_kelts_were_told_apart(context, biologist):
    counts = [*RUN[::2], *RUN[::2], *[-5] * 10]
    upload(biologist, {"daily.csv": daily(counts, adipose="clipped").to_csv(index=False)})
    typed = {"runs": "early = 09-01, late = 10-10", "fit_runs": "on", "kelts_from": "12-01"}
    blank = dict.fromkeys(("kelt_days", "preseason", "earlier_preseason"), "")
    assert biologist.post("/seasons/1/settings", data=typed | blank).status_code < 400
    result = estimate(context, biologist)
    assert (result["kelts"]["kelts"], result["run_starts"][0]["fitted"]) == (50, True)
    page = biologist.get("/seasons/1").text
    assert "Descents from 1 Dec 2024 are kelts" in page and "Run and adipose fin" in page


def test_the_server_and_the_file_agree_on_a_year_of_the_yuba(context, biologist, real_data):
    path = real_data / "counters" / "yuba_uncorrected_daily.xlsx"
    season = add_season(biologist, "2006", "2006-03-01", "2007-02-28")
    upload(biologist, {path.name: path.read_bytes()}, season)
    other = add_season(biologist, "2005", "2005-03-01", "2006-02-28")
    tables = read_counter(path)
    for year, number in ((2005, other), (2006, season)):
        days = CounterSettings(start=date(year, 3, 1), end=date(year + 1, 2, 28))
        on_file, served = estimate_counter(tables, days), estimate(context, biologist, number)
        assert (served["estimate"], served["high"]) == approx((on_file.estimate, on_file.high))

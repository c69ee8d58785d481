"""A camera that records only on motion, against the sampling that looks like it."""

import numpy as np
import pandas as pd
import pytest

from tests.counter.cases import START, day, estimate, passages, warned
from tests.seasons import helpers
from weirwatch.errors import NotEstimableError

DAYS = 10
TRUST = {"trust_guesses": True}


def at(seconds):
    return START + pd.to_timedelta(np.round(seconds), "s")


def fish_at(seconds, device="camera"):
    return passages(len(seconds), device=device, species="chinook").assign(time=at(seconds))


def spans_of(starts, ends, device="camera", **more):
    return pd.DataFrame({"start": at(starts), "end": at(ends), "device": device, **more})


def arrivals(count, seed=0):
    return np.sort(np.random.default_rng(seed).uniform(0, DAYS * 86_400, count))


def clips(seconds):
    """Ten seconds on either side of each trigger, joined where they meet."""
    apart = np.diff(seconds) > 21
    return seconds[np.r_[True, apart]] - 10, seconds[np.r_[apart, True]] + 10


def triggered(count, table="watched"):
    seconds = arrivals(count)
    starts, ends = clips(seconds)
    spans = spans_of(starts, ends) if table == "watched" else spans_of(ends[:-1], starts[1:])
    return {"passages": fish_at(seconds), table: spans}


@pytest.mark.slow
@pytest.mark.parametrize("table", ["watched", "outages"])
@pytest.mark.parametrize("count", [60, 10_000])
def test_it_is_refused_by_name_until_the_setting_is_given(table, count):
    tables = triggered(count, table)
    for method in ("ledger", "plan"):
        with pytest.raises(NotEstimableError, match="records on motion"):
            estimate(TRUST | {"method": method}, **tables)
    result = estimate(TRUST | {"triggered": True}, **tables)
    assert result.estimate == pytest.approx(count, abs=0.5) and warned(result, "records on motion")


def test_saying_no_expands_the_spans():
    assert estimate(TRUST | {"triggered": False}, **triggered(10_000)).estimate > 30_000


def test_evenly_spaced_clips_of_one_fish_each_are_refused():
    seconds = 100 + 200.0 * np.arange(4000)
    with pytest.raises(NotEstimableError, match="records on motion"):
        estimate(TRUST, passages=fish_at(seconds), watched=spans_of(*clips(seconds)))


@pytest.mark.slow
@pytest.mark.parametrize("random_start", [False, True])
def test_ten_minutes_an_hour_on_a_busy_river_is_expanded(random_start):
    seconds, starts = arrivals(20_000), 3600.0 * np.arange(24 * DAYS)
    starts += random_start * 60 * np.random.default_rng(1).integers(0, 50, len(starts))
    seen = seconds[(seconds - starts[(seconds // 3600).astype(int)]) % 1e9 < 600]
    result = estimate(TRUST, passages=fish_at(seen), watched=spans_of(starts, starts + 600))
    assert result.estimate == pytest.approx(20_000, rel=0.06) and not warned(result, "on motion")


def test_clips_mostly_set_off_by_weed_give_a_warning():
    seconds = arrivals(3000)
    result = estimate(TRUST, passages=fish_at(seconds[::4]), watched=spans_of(*clips(seconds)))
    assert warned(result, "records on motion")


def test_a_logged_outage_and_a_silence_of_days_are_still_filled():
    seconds = arrivals(5000)
    days = seconds / 86_400
    seconds = seconds[~((days > 2) & (days < 2.5) | (days > 5) & (days < 6.5))]
    flood = pd.DataFrame({"start": [day(2)], "end": [day(2.5)], "reason": "flood"})
    tables = {"passages": fish_at(seconds), "watched": spans_of(*clips(seconds)), "outages": flood}
    assert estimate(TRUST | {"triggered": True}, **tables).estimate == pytest.approx(5000, rel=0.04)


@pytest.mark.slow
def test_a_sampled_sonar_beside_the_camera_is_still_expanded():
    camera, seconds, starts = triggered(2000), arrivals(6000, 1), 3600.0 * np.arange(24 * DAYS)
    sonar = fish_at(seconds[seconds % 3600 < 600], "sonar")
    result = estimate(
        TRUST | {"triggered": True},
        passages=[camera["passages"], sonar.assign(id=sonar["id"] + 10_000)],
        watched=[camera["watched"], spans_of(starts, starts + 600, "sonar")],
        devices=pd.DataFrame({"device": ["camera", "sonar"], "ladder": ["left", "right"]}),
    )
    assert result.estimate == pytest.approx(8000, rel=0.06)


@pytest.mark.slow
def test_the_command_names_its_flag(tmp_path, weirwatch, weirwatch_json):
    for name, table in triggered(300).items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    command = ("estimate", "counter", tmp_path, "--trust-guesses", "--replicates", 100)
    refused = weirwatch(*command)
    assert refused.returncode and "--triggered" in refused.stderr
    assert weirwatch_json(*command, "--triggered")["estimate"] == pytest.approx(300, abs=0.5)


@pytest.mark.slow
def test_a_season_is_refused_until_its_setting_is_made(context, biologist):
    files = {f"{name}.csv": table.to_csv(index=False) for name, table in triggered(300).items()}
    helpers.upload(biologist, files)
    refusal = helpers.estimate(context, biologist)["refusal"]
    assert "records on motion" in refusal and "--" not in refusal
    assert "Records on motion" in biologist.get("/seasons/1/settings").text
    biologist.post("/seasons/1/settings", data={"triggered": "True", "trust_guesses": "true"})
    assert 'value="True" selected' in biologist.get("/seasons/1/settings").text
    assert helpers.estimate(context, biologist)["estimate"] == pytest.approx(300, abs=0.5)

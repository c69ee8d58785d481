"""A run's goal, its chance in words, its public page and its updates."""

from datetime import UTC, date, datetime, timedelta

import feedparser
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.publishing.helpers import FALL, text_of
from tests.seasons.helpers import API, DAILY, TRIALS, estimate, finalised, upload
from tests.stations.receivers import configure, mailbox  # noqa: F401
from weirwatch_server.estimate.counter import Forecast
from weirwatch_server.estimate.counter.goal import Goal, forecast_chance
from weirwatch_server.management.updates import send_due
from weirwatch_server.management.wording import chance_text, likelihood
from weirwatch_server.stations.alerts.delivery import deliver_due
from weirwatch_server.store.base import now

pytestmark = pytest.mark.slow

DAYS = {"start": "2024-10-01", "end": "2024-11-29"}


def run_of(year, fish, until=60):
    """A bell over 60 days from 1 October."""
    shares = np.exp(-(((np.arange(60) - 30 - year % 5 + 2) / 10) ** 2) / 2)
    counts = np.round(fish * shares / shares.sum())[:until]
    return "".join(f"{date(year, 10, 1) + timedelta(n)},{c:.0f}\n" for n, c in enumerate(counts))


@pytest.fixture
def mid_run(context, biologist):
    earlier = "".join(run_of(2018 + n, fish) for n, fish in enumerate([9e3, 12e3, 8e3, 11e3, 1e4]))
    biologist.put(API, json=FALL | DAYS)
    upload(biologist, {"daily.csv": "date,count\n" + earlier + run_of(2024, 1e4, 30)})
    return estimate(context, biologist)


def outlook(client, **goal):
    assert client.put(f"{API}/goal", json=goal).is_success
    return client.get(f"{API}/outlook").json()


@given(st.integers(1, 3000), st.integers(0, 3000))
def test_the_chances_are_those_of_the_forecasts_draws(low, width):
    draws = np.random.default_rng(0).lognormal(7, 0.4, 4000)
    chance = forecast_chance(Forecast.from_draws(1100, draws, 0.9), Goal(low, low + width))
    assert chance.below == pytest.approx(np.mean(draws < low), abs=0.012)
    assert chance.above == pytest.approx(np.mean(draws > low + width), abs=0.012)
    assert chance.below + chance.within + chance.above == pytest.approx(1)


@pytest.mark.parametrize(
    ("chance", "words"),
    [
        (0, "very unlikely, under 5%"),
        (0.13, "unlikely, about 15%"),
        (0.5, "about as likely as not, about 50%"),
        (0.68, "likely, about 70%"),
        (1, "very likely, over 95%"),
    ],
)
def test_the_words_agree_with_the_rounded_chance(chance, words):
    assert f"{likelihood(chance)}, {chance_text(chance)}" == words


def test_a_floor_and_a_range_at_mid_run(biologist, mid_run):
    whole = mid_run["forecast"]
    even = outlook(biologist, low=round(whole["estimate"]))
    assert even["chance"]["within"] == pytest.approx(0.5, abs=0.06)
    assert "is about as likely as not to be met" in even["statement"]
    assert f"By 30 Oct 2024, {mid_run['estimate']:,.0f} Chinook had passed" in even["statement"]
    assert even["statement"] in text_of(biologist.get("/seasons/1"))
    assert [year["name"] for year in even["earlier"]] == ["2022", "2021", "2020", "2019", "2018"]
    ranged = outlook(biologist, low=round(whole["low"]), high=round(whole["high"]))
    assert ranged["chance"]["within"] == pytest.approx(0.9, abs=0.02)
    assert "ends within that range is about 90%" in ranged["statement"]
    assert "has already been reached" in outlook(biologist, low=1000)["statement"]
    assert "already above" in outlook(biologist, low=1000, high=2000)["statement"]
    assert outlook(biologist)["chance"] is None
    for wrong in ({"high": 5}, {"low": 9, "high": 5}, {"low": -1}):
        assert biologist.put(f"{API}/goal", json=wrong).status_code == 422


def test_no_chance_is_given_without_a_forecast_until_the_run_is_over(context, biologist):
    upload(biologist, {"daily.csv": DAILY, "trials.csv": TRIALS})
    total = estimate(context, biologist)
    early = outlook(biologist, low=250)
    assert (early["stage"], early["chance"]) == ("counting", None)
    assert "50% of the escapement goal" in early["statement"]
    finalised(context, biologist)
    assert "fell short of" in outlook(biologist, low=250)["statement"]
    close = outlook(biologist, low=round(total["low"]))
    assert close["chance"]["within"] == pytest.approx(0.95, abs=0.03)
    assert close["statement"].endswith("final (version 1).")


def test_the_goal_of_one_run_is_not_met_by_another(context, biologist, mid_run):
    biologist.put(API, json=FALL | DAYS | {"run": "fall"})
    biologist.put(f"{API}/settings", json={"runs": {"spring": "03-01", "fall": "10-21"}})
    result = estimate(context, biologist)
    spring, fall = (result["splits"]["run"][name]["estimate"] for name in ("spring", "fall"))
    own = outlook(biologist, low=100)
    assert own["so_far"]["estimate"] == own["days"][-1]["cumulative"] == fall
    assert own["forecast"]["estimate"] == pytest.approx(result["forecast"]["estimate"] - spring)
    biologist.put(API, json=FALL | DAYS | {"run": "spring"})
    over = outlook(biologist, low=round(spring) + 1)
    assert (over["stage"], over["chance"]["below"]) == ("complete", 1)
    assert over["earlier"][0]["cumulative"][-1] < 2000


def test_the_public_page_is_off_until_a_biologist_turns_it_on(client, biologist, mid_run):
    said, stranger = outlook(biologist, low=9000)["statement"], client()
    assert biologist.get(f"{API}/sharing").json()["path"] is None
    assert client("technician").put(f"{API}/sharing", json={"public": True}).status_code == 403
    path = biologist.put(f"{API}/sharing", json={"public": True}).json()["path"]
    page = stranger.get(path)
    assert said in text_of(page) and "/seasons/" not in page.text
    assert stranger.get(f"/api/v1{path}").json() == biologist.get(f"{API}/outlook").json()
    biologist.put(f"{API}/sharing", json={"public": False})
    for address in (path, f"{path}/feed.xml", f"/api/v1{path}", "/public/1", "/public/%00"):
        assert stranger.get(address).status_code == 404
    assert biologist.put(f"{API}/sharing", json={"public": True}).json()["path"] == path


def tick(context, *moment):
    """The jobs, at a time in UTC. The site is 7 or 8 hours behind."""
    at = datetime(*moment, tzinfo=UTC)
    send_due(context, at)
    deliver_due(context, at)


def test_updates_go_out_once_each_by_email_and_in_the_feed(context, client, mid_run, mailbox):  # noqa: F811
    admin = client("admin")
    configure(context, public_url="https://weir.example.org")
    admin.put("/api/v1/rivers/1", json={"name": "Alder <b>&</b> River"})
    admin.post("/api/v1/rivers/1/recipients", json={"address": "alerts@example.org"})
    said = outlook(admin, low=9000)["statement"]
    wrong = admin.post(f"{API}/subscribers", json={"addresses": "a@example.org, nobody"})
    assert "nobody is not an email" in wrong.json()["detail"]
    admin.post(
        f"{API}/subscribers", json={"addresses": "a@example.org; b@example.org A@example.org"}
    )
    assert len(admin.get("/api/v1/rivers/1/recipients").json()["items"]) == 1
    tick(context, 2024, 10, 31, 15)
    assert not mailbox.letters

    path = admin.put(f"{API}/sharing", json={"public": True, "updates": "daily"}).json()["path"]
    for moment in ((10, 31, 15), (10, 31, 23), (11, 1, 13)):
        tick(context, 2024, *moment)
    assert sorted(to.lower() for (to,) in mailbox.envelopes) == ["a@example.org", "b@example.org"]
    body = mailbox.letters[0].get_content()
    assert body.startswith(said) and f"https://weir.example.org{path}" in body
    assert "chance of reaching the goal" in mailbox.letters[0]["Subject"]

    admin.put(f"{API}/sharing", json={"public": True, "updates": "weekly"})
    for moment in ((2024, 11, 4, 16), (2024, 11, 5, 16), (2024, 11, 10, 16), (2025, 1, 13, 16)):
        tick(context, *moment)
    assert len(mailbox.letters) == 4
    assert "No count has come in since 30 Oct" in mailbox.letters[-1].get_content()
    assert admin.post(f"{API}/updates").status_code == 201
    deliver_due(context, now())
    assert len(mailbox.letters) == 6

    feed = feedparser.parse(client().get(f"{path}/feed.xml").content)
    assert (feed.bozo, feed.version, len({entry.id for entry in feed.entries})) == (0, "atom10", 3)
    assert feed.entries[-1].title == mailbox.letters[0]["Subject"]
    assert said in feed.entries[-1].content[0].value
    assert len(feedparser.parse(admin.get(f"{API}/updates.atom").content).entries) == 3


def test_a_run_that_another_will_follow_is_set_against_its_own_days(context, biologist, mid_run):
    biologist.put(API, json=FALL | DAYS | {"run": "spring"})
    biologist.put(f"{API}/settings", json={"runs": {"spring": "03-01", "fall": "11-05"}})
    assert estimate(context, biologist)["forecast"]
    own = outlook(biologist, low=9000)
    assert (own["stage"], own["forecast"], own["chance"]) == ("counting", None, None)
    assert {len(year["cumulative"]) for year in own["earlier"]} == {35}

from datetime import timedelta

import pytest

from tests.server.events import minute
from tests.stations.receivers import configure
from tests.stations.scene import heartbeat, source
from weirwatch_server.stations.alerts.delivery import deliver_due
from weirwatch_server.stations.alerts.raising import check_stations
from weirwatch_server.store.models import Station

DEAD = source(state="failed", detail="COM3 is gone")
DAY = 1440


class SonarPipeline:
    """Runs the server's two jobs at chosen minutes."""

    def __init__(self, context, hook):
        self.context, self.hook, self.seen = context, hook, 0

    def __call__(self, n, *sources):
        """Returns what the webhook is newly told. With sources, a heartbeat comes first."""
        if sources:
            heartbeat(self.context, *sources, at=minute(n))
        with self.context.session() as db:
            check_stations(db, self.context.settings, minute(n))
        deliver_due(self.context, minute(n))
        new, self.seen = self.hook.messages[self.seen :], len(self.hook.requests)
        return [(news["change"], news["kind"]) for message in new for news in message["alerts"]]


@pytest.fixture
def watch(request, app, client, hook):
    if getattr(request, "param", "") == "postgres":
        app.state.context = request.getfixturevalue("postgres_context")
        configure(app.state.context, webhook_networks="127.0.0.1")
    client("technician").post("/api/v1/rivers/1/recipients", json={"address": hook.url})
    return SonarPipeline(app.state.context, hook)


@pytest.mark.slow
@pytest.mark.parametrize("watch", ["sqlite", "postgres"], indirect=True)
def test_a_silent_station_is_told_once_then_daily_then_as_ended(watch, client):
    assert watch(0, source()) == watch(29) == watch(31) == []
    assert watch(34) == [("raised", "station_silent")]
    assert watch(35) == watch(DAY) == []
    assert watch(DAY + 34) == [("continuing", "station_silent")]
    [alert] = client("biologist").get("/api/v1/alerts?ended=false").json()["items"]
    assert "1 Oct 2024, 12:00 PDT" in alert["text"]
    assert client("outsider").get("/api/v1/alerts").json()["items"] == []
    assert watch(DAY + 40, source()) == [("ended", "station_silent")]
    assert client("biologist").get("/api/v1/alerts?ended=false").json()["items"] == []
    assert client("technician").delete("/api/v1/recipients/1").status_code == 204


def test_the_servers_own_downtime_alerts_no_one(watch, client):
    assert watch(0, source()) == watch(600) == watch(601, source()) == watch(610) == []
    assert client("technician").get("/api/v1/alerts").json()["items"] == []


@pytest.mark.slow
def test_a_source_must_stay_down_to_be_told_and_stay_up_to_be_cleared(watch):
    assert watch(0, DEAD) == watch(2, source()) == watch(8, source()) == []
    assert watch(20, DEAD) == watch(24, source(state="starting")) == watch(26, DEAD) == []
    assert watch(30, DEAD) == [("raised", "source_silent")]
    assert watch(31, source()) == watch(33, DEAD) == watch(34, source()) == []
    assert watch(39, source()) == [("ended", "source_silent")]
    assert "COM3 is gone" in watch.hook.messages[0]["text"]


def test_a_dead_source_is_not_cleared_by_its_station_falling_silent(watch):
    assert watch(0, DEAD) + watch(10, DEAD) == [("raised", "source_silent")]
    assert watch(50) + watch(60) + watch(70) == [("raised", "station_silent")]
    assert watch(80, DEAD) == [("ended", "station_silent")]


def test_a_pause_holds_the_word_back_and_retiring_ends_it(watch, client):
    technician = client("technician")
    technician.patch("/api/v1/stations/1/limits", json={"paused_until": minute(100).isoformat()})
    assert watch(0, source()) == watch(40) == watch(99) == []
    assert watch(100) == [("raised", "station_silent")]
    technician.post("/api/v1/stations/1/retire")
    assert watch(101) == watch(2 * DAY) == []
    assert technician.get("/api/v1/alerts?ended=false").json()["items"] == []


@pytest.mark.slow
def test_a_rivers_news_is_one_message_and_only_its_own(watch, context):
    with context.session() as db:
        db.add(Station(site_id=1, name="second"))
    for name in ("weir", "second", "other-weir"):
        heartbeat(context, at=minute(0), station=name)
    watch(40), watch(50)
    [message] = watch.hook.messages
    assert message["subject"] == "Alder River: 2 alerts (2 raised)"
    assert {news["station"] for news in message["alerts"]} == {"weir", "second"}


@pytest.mark.slow
def test_a_failed_message_is_tried_again_in_order_and_at_last_given_up(watch, client):
    watch.hook.status = 503
    watch(0, source()), watch(40), watch(50)
    assert watch(50.5, source()) == []
    watch.hook.status = 200
    assert watch(51) + watch(51) == [("raised", "station_silent"), ("ended", "station_silent")]
    first, again, _ = watch.hook.messages
    assert first == again
    watch.hook.status = 404
    watch(100), watch(110)
    deliver_due(watch.context, minute(110) + timedelta(days=1))
    last = client("technician").get("/api/v1/rivers/1/deliveries").json()["items"][0]
    assert (last["state"], last["error"]) == ("failed", "it answered with the status 404")

from datetime import UTC, date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.server.events import coverage, minute, passage
from tests.stations.scene import heartbeat, source
from weirwatch import wire
from weirwatch_server.ingest.events import store_events
from weirwatch_server.stations.health.daily_coverage import day_by_day
from weirwatch_server.stations.health.status import status_of
from weirwatch_server.stations.health.timeline import UNCOVERED, Span, flatten, strip_of
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Station

STATUS = "/api/v1/stations/1/status"


@pytest.mark.slow
@pytest.mark.parametrize(
    "sources, beat, state, words",
    [
        ([source()], {}, "counting", []),
        ([source(state="idle")], {}, "counting", []),
        ([source(state="failed", detail="no COM3")], {}, "blind", ["vaki has failed: no COM3"]),
        ([source(), source("cam", "silent", "video")], {}, "blind", ["cam is silent"]),
        ([source(attention="mud")], {}, "attention", ["vaki needs attention: mud"]),
        ([], {"disk_free_bytes": 10**6}, "attention", ["Its disk has only 1.0 MB free"]),
        ([], {"fast_s": -600}, "attention", ["Its clock is 10 minutes slow"]),
        ([], {"backlog": 5000}, "attention", ["5,000 events are waiting to be sent"]),
    ],
)
def test_a_heartbeat_decides_the_state(context, client, sources, beat, state, words):
    heartbeat(context, *sources, **beat)
    shown = client("technician").get(STATUS).json()
    assert (shown["state"], [trouble["text"] for trouble in shown["troubles"]]) == (state, words)


def test_a_station_goes_from_new_to_silent_to_retired(context, client):
    technician = client("technician")
    assert technician.get(STATUS).json()["state"] == "new"
    heartbeat(context, source(state="failed"), at=now() - timedelta(hours=1))
    assert [t["kind"] for t in technician.get(STATUS).json()["troubles"]] == ["station_silent"]
    technician.patch("/api/v1/stations/1/limits", json={"silent_minutes": 120})
    assert technician.get(STATUS).json()["state"] == "blind"
    technician.post("/stations/1/retire")
    [listed] = technician.get("/api/v1/station-statuses").json()["items"]
    assert (listed["state"], listed["troubles"]) == ("retired", [])


def test_a_folder_that_gets_no_files_is_silent_even_after_a_restart(context, client, ingest):
    ingest(coverage(0, 60))
    heartbeat(context, source(state="idle"))
    [trouble] = client("technician").get(STATUS).json()["troubles"]
    assert trouble["text"].startswith("vaki has given no new file for")
    heartbeat(context, source(state="idle", last_data=now() - timedelta(hours=47)))
    assert client("technician").get(STATUS).json()["troubles"] == []


@pytest.mark.slow
@pytest.mark.parametrize("on_postgres", [False, True])
def test_the_timeline_tells_an_outage_from_news_still_to_come(request, app, client, on_postgres):
    context = app.state.context = request.getfixturevalue(
        "postgres_context" if on_postgres else "context"
    )
    mud = wire.Outage(id="o", device="vaki", start=minute(10), end=minute(15), reason="mud")
    with context.session() as db:
        store_events(db, db.get_one(Station, 1), [coverage(0, 20), coverage(30, 40), mud])
    technician = client("technician")

    def spans():
        period = {"start": minute(-5).isoformat(), "end": minute(60).isoformat()}
        found = technician.get("/api/v1/devices/1/timeline", params=period).json()
        return [(datetime.fromisoformat(s["end"]), s["state"], s["reason"]) for s in found]

    assert spans() == [
        (minute(0), "unreported", ""),
        (minute(10), "watched", ""),
        (minute(15), "outage", "mud"),
        (minute(20), "watched", ""),
        (minute(30), "outage", UNCOVERED),
        (minute(40), "watched", ""),
        (minute(60), "unreported", ""),
    ]
    heartbeat(context, source(state="failed"), at=minute(50))
    assert spans()[-2:] == [(minute(50), "outage", UNCOVERED), (minute(60), "unreported", "")]
    for page in ("/stations", "/stations/1?until=2024-10-01", "/rivers/1/alerts"):
        assert technician.get(page).status_code == 200


def test_a_device_that_is_still_down_has_one_outage_with_its_cause(context, ingest):
    def outages():
        with context.session() as db:
            days = day_by_day(db, status_of(db, db.get_one(Station, 1)), minute(0).date())
        return [(span.start, span.end, span.reason) for span in days[1].longest_outages]

    ingest(coverage(0, 20))
    heartbeat(context, source(state="failed", detail="no COM3"), at=minute(50))
    assert outages() == [(minute(20), minute(50), "no COM3")]
    ingest(wire.Outage(id="o", device="vaki", start=minute(20), end=minute(21), reason="hung up"))
    assert outages() == [(minute(20), minute(50), "hung up")]


@pytest.mark.parametrize("exported_as", ["vaki", "vaki-north"])
def test_the_page_asks_for_an_export_of_fish_that_are_only_in_the_log(
    context, client, ingest, exported_as
):
    heartbeat(context)
    ingest(
        *(wire.Trigger(id=f"t{n}", device="vaki", time=minute(n), number=n) for n in (1, 30, 60))
    )
    technician = client("technician")
    assert "PC log has 3 fish" in technician.get("/stations/1").text
    ingest(passage(0, device=exported_as))
    assert "PC log has 2 fish" in technician.get("/stations/1").text
    ingest(passage(59, device=exported_as))
    assert "PC log has" not in technician.get("/stations/1").text


SPANS = st.lists(st.tuples(st.integers(-5, 35), st.integers(0, 12)), max_size=6)


@given(SPANS, SPANS)
def test_flattened_spans_agree_with_a_count_of_each_minute(watched, blind):
    layers = [
        [Span(minute(first), minute(first + length), state) for first, length in spans]
        for spans, state in ((watched, "watched"), (blind, "outage"))
    ]
    expected = ["unreported"] * 30
    for spans, state in ((watched, "watched"), (blind, "outage")):
        for first, length in spans:
            for n in range(max(first, 0), min(first + length, 30)):
                expected[n] = state
    tiles = flatten(minute(0), minute(30), layers)
    assert [tile.state for tile in tiles for _ in range(round(tile.seconds / 60))] == expected


def test_the_shortest_outage_is_drawn():
    blink = Span(minute(700), minute(700.01), "outage")
    spans = flatten(minute(0), minute(1440), [[Span(minute(0), minute(1440), "watched")], [blink]])
    strip = strip_of(spans, minute(0), minute(1440))
    assert (strip.watched, strip.outage) == ([(0, 480)], [(233, 1)])
    assert 0.9999 < strip.share < 1


def test_days_are_local_and_one_has_25_hours(db, ingest):
    def span(kind, first, last, **more):
        start, end = (datetime(2024, 11, d, h, tzinfo=UTC) for d, h in (first, last))
        return kind(id="s", device="vaki", start=start, end=end, **more)

    ingest(span(wire.Coverage, (1, 0), (9, 0)), span(wire.Outage, (4, 7), (4, 8), reason="x"))
    [days] = day_by_day(db, status_of(db, db.get(Station, 1)), date(2024, 11, 4)).values()
    shares = {day.day: strip.share for day, strip in days.strips}
    assert (shares[2], shares[3], shares[4]) == pytest.approx((1, 24 / 25, 1))

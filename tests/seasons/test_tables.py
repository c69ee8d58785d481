"""From the database to the estimator's tables."""

from datetime import UTC, datetime

import pandas as pd
import pytest
from sqlalchemy import select

from tests.seasons.helpers import API, add_season, estimate, tables_of, upload
from tests.server import events
from tests.server.events import minute
from weirwatch import wire
from weirwatch_server.ingest.events import store_events
from weirwatch_server.store.models import Clip, Passage, Reading, Seen, Site, Station
from weirwatch_server.store.models.review import ReviewTask
from weirwatch_server.store.models.seasons import Visit

DAY = 24 * 60


def rows(frame, *columns):
    return list(frame[list(columns)].itertuples(index=False, name=None))


def noon(day):
    return pd.Timestamp(2024, 10, day, 12)


def task(subject, **fields):
    return ReviewTask(site_id=1, clip_id=subject.id, rank=0.5, **fields)


@pytest.fixture(params=["context", "postgres_context"])
def either(request):
    return request.getfixturevalue(request.param)


@pytest.mark.slow
def test_events_become_tables_on_the_sites_clock(either):
    winter = datetime(2024, 12, 1, 20, 0, 0, 250_000, tzinfo=UTC)
    with either.session() as db:
        reported = [
            events.passage(0, length_cm=70.5),
            events.passage(1, time=winter, direction="down", flags=["several"]),
            events.passage(2, time=datetime(2023, 10, 1, tzinfo=UTC)),
            events.judgement(0, "coho"),
            events.judgement(0, "chinook", 0.75, id="later", time=minute(5)),
            events.reading(0, "steelhead"),
            events.coverage(0, DAY),
            wire.Outage(id="o", device="vaki", start=minute(60), end=minute(120), reason="power"),
        ]
        store_events(db, db.get_one(Station, 1), reported)
        store_events(db, db.get_one(Station, 2), [events.passage(3)])
    tables = tables_of(either)
    assert rows(tables.passages, "time", "device", "direction", "species", "flagged") == [
        (noon(1), "vaki", "up", "chinook", False),
        (pd.Timestamp("2024-12-01 12:00:00.25"), "vaki", "down", "", True),
    ]
    assert rows(tables.passages[:1], "confidence", "length_cm") == [(0.75, 70.5)]
    assert rows(tables.reviews, "passage_id", "species", "up", "hand_picked") == [
        (tables.passages["id"][0], "steelhead", 1, False)
    ]
    assert rows(tables.watched, "start", "end") == [(noon(1), noon(2))]
    assert rows(tables.outages, "start", "reason") == [(pd.Timestamp("2024-10-01 13:00"), "power")]


def test_the_desks_draws_lost_clips_and_quiet_clips(context, ingest):
    ingest(
        *(events.passage(n, clip_id=f"c{n}") for n in range(4)),
        *(events.clip(n) for n in range(4)),
        events.clip(9, reason="quiet", chance=0.1),
        events.clip(10, reason="quiet", chance=0.1),
    )
    with context.session() as db:
        drawn, picked, _absent, broken, quiet, _undrawn = db.scalars(select(Clip).order_by(Clip.id))
        for clip in (drawn, picked, broken):
            clip.arrived_at = minute(0)
        db.add(task(broken, passage_id=4, state="unplayable"))
        db.add(task(quiet, state="done", chance=0.05))
        desk = {"site_id": 1, "source": "desk", "reader": "ann"}
        for subject in (
            {"passage_id": 1, "review_chance": 0.2},
            {"passage_id": 2},
            {"passage_id": 4, "state": "withdrawn"},
            {"clip_id": quiet.id, "review_chance": 0.05},
        ):
            db.add(Reading(**desk, **subject, seen=[Seen(species="chinook", up=1)]))
    tables = tables_of(context)
    assert list(tables.passages["clip_lost"]) == [False, False, True, True]
    assert rows(tables.motion, "id", "chance") == [("clip-5", 0.05)]
    assert rows(tables.reviews, "passage_id", "hand_picked") == [
        ("passage-1", False),
        ("passage-2", True),
        ("clip-5", False),
    ]


def test_an_exports_label_on_a_sampled_passage_counts_for_itself(context, ingest):
    ingest(*(make(n) for n in (0, 1) for make in (events.passage, events.reading)))
    with context.session() as db:
        db.get_one(Passage, 2).review_chance = 0.1
    assert list(tables_of(context).reviews["hand_picked"]) == [False, True]


def test_a_sites_own_ratios_give_lengths(context, ingest):
    ingest(*(events.passage(n, depth_mm=100, length_cm=60) for n in (0, 1)), events.reading(0))
    with context.session() as db:
        db.get_one(Site, 1).length_ratios = {"chinook": 4.0, "default": 5.0}
    tables = tables_of(context)
    assert list(tables.passages["length_cm"]) == [50, 50]
    assert list(tables.reviews["length_cm"]) == [40]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("second_from", "devices"), [(10 * DAY, ["vaki", "vaki"]), (0, ["vaki", "spare.vaki"])]
)
def test_a_replaced_computer_is_not_a_second_ladder(context, ingest, second_from, devices):
    with context.session() as db:
        db.add(spare := Station(site_id=1, name="spare"))
    ingest(events.passage(1), events.coverage(0, 10 * DAY))
    second = events.passage(second_from + 2), events.coverage(second_from, 20 * DAY)
    ingest(*second, station_id=spare.id)
    assert list(tables_of(context).passages["device"]) == devices


@pytest.mark.slow
@pytest.mark.parametrize(
    ("visits", "breaches"),
    [
        ({1: {"fish_tight": True}, 3: {}, 5: {"fish_tight": True}}, [(2, 5)]),
        ({1: {"fish_tight": True}, 3: {"repaired": True}, 9: {"repaired": True}}, [(2, 3), (6, 9)]),
        ({4: {"open_since": minute(2 * DAY)}, 6: {"fish_tight": None}}, [(3, 21)]),
        ({1: {"fish_tight": True}, 3: {"withdrawn_at": minute(0)}}, []),
    ],
)
def test_visits_make_breaches(context, ingest, visits, breaches):
    ingest(events.coverage(0, 20 * DAY))
    with context.session() as db:
        for day, found in visits.items():
            db.add(Visit(site_id=1, time=minute((day - 1) * DAY), **{"fish_tight": False} | found))
    expected = [(noon(start), noon(end)) for start, end in breaches]
    assert rows(tables_of(context).breaches, "start", "end") == expected


def test_entered_conditions_go_before_visits_and_sensors(context, ingest, biologist):
    sensed = [(0, 10), (60, 12), (DAY, 9)]
    ingest(
        *(wire.Temperature(id=f"t{n}", device="vaki", time=minute(n), celsius=c) for n, c in sensed)
    )
    with context.session() as db:
        db.add_all(Visit(site_id=1, time=minute(n), turbidity_ntu=7) for n in (0, DAY))
    for entry in ({"flow_cfs": 100, "turbidity_ntu": 3}, {"flow_cfs": 250}):
        biologist.post(f"{API}/evidence/conditions", json={"date": "2024-10-01", **entry})
    found = tables_of(context).conditions
    assert rows(found, "flow_cfs", "turbidity_ntu", "temperature_c")[0] == (250, 3, 11)
    assert rows(found, "turbidity_ntu", "temperature_c")[1] == (7, 9)


@pytest.mark.slow
def test_a_later_daily_count_replaces_an_earlier_until_it_is_withdrawn(context, biologist):
    upload(biologist, {"a.csv": "date,count,device\n2024-10-01,4,north\n2024-10-01,6,south\n"})
    upload(biologist, {"b.csv": "date,count,device\n2024-10-01,5,north\n"})
    assert sorted(tables_of(context).daily["count"]) == [5, 6]
    whole_site = upload(biologist, {"c.csv": "date,count\n2024-10-01,12\n"})
    assert list(tables_of(context).daily["count"]) == [12]
    biologist.post(f"/api/v1/uploads/{whole_site['id']}/withdraw")
    assert sorted(tables_of(context).daily["count"]) == [5, 6]


@pytest.mark.slow
def test_earlier_seasons_are_the_history(context, biologist):
    days = "".join(
        f"{year}-10-{day:02},{year - 2020}\n" for year in (2022, 2023, 2024) for day in range(1, 11)
    )
    upload(biologist, {"years.csv": "date,count\n" + days})
    earlier = add_season(biologist, "Fall 2023", "2023-09-01", "2023-12-31")
    for _ in range(4):
        trial = {"date": "2023-10-02", "true_count": 100, "device_count": 50}
        biologist.post(f"/api/v1/seasons/{earlier}/evidence/trials", json=trial)
    assert estimate(context, biologist)["state"] == "current"
    corrected = estimate(context, biologist, earlier)["estimate"]
    assert biologist.get(f"{API}/estimate").json()["state"] == "stale"
    history = tables_of(context).history
    totals = history.groupby(history["date"].dt.year)["count"].sum().to_dict()
    assert totals == {2022: 20, 2023: pytest.approx(corrected)}
    assert corrected == pytest.approx(60, rel=0.02)

"""A fish is the same fish on any clock. The fish are simulated."""

from datetime import UTC, date, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.edge.vaki_rows import HEADER, daily_rows
from tests.seasons.helpers import estimate, tables_of, upload
from weirwatch.localtime import find_zone
from weirwatch.tables import TableFile
from weirwatch.vaki import export_events, read_export
from weirwatch_server.ingest.messages import store_unchecked
from weirwatch_server.store.models import Season, Site, Station

pytestmark = pytest.mark.slow

OCTOBER, PACIFIC = datetime(2024, 10, 1), "America/Los_Angeles"
TEN_DAYS = range(10)
TO_THE_SECOND = "%Y-%m-%d %H:%M:%S"


def export(days=TEN_DAYS, start=OCTOBER, **options):
    return HEADER + daily_rows(days, start=start, **options)


@pytest.fixture
def station(context):
    """Sends an export's new rows as a station that follows it would."""
    memory = {}
    with context.session() as db:
        season = db.get_one(Season, 1)
        season.start, season.end = date(2024, 9, 30), date(2024, 11, 30)

    def send(content, zone=PACIFIC, device="vaki"):
        rows = read_export(TableFile("a.csv", content=content), zone=find_zone(zone))
        events, news = export_events(rows, device, read_at=datetime.now(UTC), recall=memory.get)
        memory.update(news)
        with context.session() as db:
            store_unchecked(db, db.get_one(Station, 1), [e.model_dump(mode="json") for e in events])

    return send


def fish(context):
    tables = tables_of(context)
    assert len(tables.reviews) == len(tables.passages)
    return len(tables.passages), " ".join(tables.warnings)


@pytest.mark.parametrize("zone", ["-08:00", "UTC", "Asia/Kolkata"])
def test_a_station_in_another_zone_and_the_upload_of_its_export(context, biologist, station, zone):
    station(export(), zone)
    upload(biologist, {"a.csv": export()})
    count, said = fish(context)
    assert count == 1000 and "count once" in said


def test_the_shift_may_end_with_daylight_saving(context, biologist, station):
    station(export(start=datetime(2024, 10, 29)), "-08:00")
    upload(biologist, {"a.csv": export(start=datetime(2024, 10, 29))})
    assert fish(context)[0] == 1000


def test_streams_that_share_only_some_days(context, biologist, station):
    station(export(range(7)), "-08:00")
    upload(biologist, {"a.csv": export(range(5, 10))})
    assert fish(context)[0] == 1000


def test_days_that_only_look_alike_are_both_counted(context, biologist, station):
    def alike(first):
        return HEADER + b"".join(
            daily_rows([0], start=OCTOBER + timedelta(n)) for n in range(first, first + 5)
        )

    station(alike(0))
    upload(biologist, {"a.csv": alike(5)})
    assert fish(context)[0] == 1000


def test_rows_to_the_second_and_their_export_to_the_minute(context, biologist, station):
    station(export(stamp=TO_THE_SECOND))
    upload(biologist, {"a.csv": export()})
    assert fish(context)[0] == 1000


@pytest.mark.parametrize("shift", [timedelta(minutes=7, seconds=30), timedelta(days=3, minutes=2)])
def test_a_stream_on_a_wrong_clock_is_queried_and_not_added(context, biologist, station, shift):
    station(export(stamp=TO_THE_SECOND))
    upload(biologist, {"a.csv": export(start=OCTOBER + shift)})
    count, said = fish(context)
    assert count == 1000 and "Was the counter's clock wrong?" in said


def test_one_counter_under_two_names_is_queried_and_two_ladders_are_added(context, station):
    station(export(stamp=TO_THE_SECOND), device="serial")
    station(export(), "-08:00", device="export")
    count, said = fish(context)
    assert count == 1000 and "the same counter?" in said
    station(export(range(10, 20), OCTOBER - timedelta(10)), device="south")
    assert fish(context)[0] == 2000


def test_a_new_zone_is_shown_first_and_doubles_nothing(context, biologist, station, browse):
    station(export())
    upload(biologist, {"a.csv": export()})
    page = browse("biologist")
    page.goto("/sites/1")
    page.get_by_label("Time zone").evaluate("e => e.closest('details')?.setAttribute('open', '')")
    page.get_by_label("Time zone").fill("America/Denver")
    page.get_by_label("Time zone").press("Enter")
    expect(page.locator("main")).to_contain_text("stations will show 60 minutes later")
    assert biologist.get("/api/v1/sites/1").json()["timezone"] == PACIFIC
    moved = biologist.get("/api/v1/sites/1/zone-change?timezone=America/Denver").json()
    assert moved["hours"] == [1] and 25 < moved["to_another_day"] < 75
    page.get_by_role("button", name="Change the time zone").click()
    expect(page.locator("main")).to_contain_text("The site is saved")
    with context.session() as db:
        assert db.get_one(Site, 1).timezone == "America/Denver"
    assert fish(context)[0] == 1000


@pytest.mark.parametrize(
    "wrong", [datetime(2023, 10, 1), datetime(2000, 3, 7), datetime(2064, 10, 1)]
)
@pytest.mark.parametrize("way", ["growing", "upload"])
def test_days_stamped_with_another_year_are_a_gap(context, biologist, station, wrong, way):
    with context.session() as db:
        season = db.get_one(Season, 1)
        season.start, season.end = date(2024, 10, 1), date(2024, 10, 10)
    days = [daily_rows([n], start=wrong if 3 <= n < 6 else OCTOBER) for n in TEN_DAYS]
    if way == "upload":
        upload(biologist, {"a.csv": HEADER + b"".join(days)})
    else:
        for n in TEN_DAYS:
            station(HEADER + b"".join(days[: n + 1]))
    result = estimate(context, biologist)
    assert result["ledger"]["raw"] == 700
    assert result["estimate"] == pytest.approx(1000, rel=0.03)

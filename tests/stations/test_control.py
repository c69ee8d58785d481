"""A station's settings and battery on the server. The battery is simulated."""

import math
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from tests.web.browser import PHONE, look
from weirwatch import wire
from weirwatch.management import Report
from weirwatch_edge.management.forms import describe
from weirwatch_edge.sources.vaki_config import VakiFolderConfig
from weirwatch_edge.sources.video_config import CameraConfig
from weirwatch_server.ingest.messages import Incoming, handle
from weirwatch_server.stations.health.power import battery_trend
from weirwatch_server.store.base import now


def solar(hours_ago, loss_a_day):
    """Up by day and down by night, ending at its nightly low of 12.3 V."""
    return 12.3 + 0.7 * (1 - math.cos(hours_ago / 24 * 2 * math.pi)) + loss_a_day * hours_ago / 24


@pytest.mark.parametrize(("loss", "days_left"), [(0, None), (-0.2, None), (0.4, 2)])
def test_the_nightly_fall_is_no_trend(loss, days_left):
    at = now()
    readings = [(at - timedelta(hours=n), solar(n, loss)) for n in range(97)]
    assert battery_trend(readings, 11.5, at).days_left == pytest.approx(days_left, abs=0.1)
    assert battery_trend(readings[:40], 11.5, at) is None


@pytest.mark.slow
def test_a_technician_sees_the_battery_fail_and_changes_a_setting(context, client, browse):
    with context.session() as db:
        for hours in range(96, -1, -1):
            power = wire.Power(volts=solar(hours, 0.4), celsius=8, cutoff_v=11.5)
            at, room = (
                now() - timedelta(hours=hours),
                {"disk_free_bytes": 10**10, "disk_total_bytes": 10**11},
            )
            health = wire.Health(time=at, software="x", backlog=0, sources=[], power=power, **room)
            handle(
                db, [Incoming(wire.topic("weir", "health"), health.model_dump_json().encode(), at)]
            )
    sources = [
        CameraConfig(kind="camera", device="cam", url="rtsp://ann:secret@camera/1"),
        VakiFolderConfig(device="vaki", folder="exports", length_ratios={"default": 6}),
    ]
    report = Report(sources=[describe(own, own) for own in sources]).model_dump(mode="json")
    assert "secret@" not in str(report)

    def orders():
        return (
            client.station()
            .post("/api/v1/station/report", json=report)
            .json()["settings"]["sources"]
        )

    assert orders() == {}
    browse.tolerate("422")
    page = browse("technician", PHONE)
    look(page, "/stations/1")
    expect(page.locator("main")).to_contain_text("may go dark in about 2 days")
    look(page, "/stations/1/settings")
    save = page.get_by_role("button", name="Save, and send")
    page.get_by_label("Sensitivity").fill("much")
    save.first.click()
    expect(page.get_by_role("alert")).to_contain_text("write a number")
    page.get_by_label("Sensitivity").fill("1.5")
    page.get_by_label("The camera's address").fill("rtsp://ann:another@camera/1")
    save.first.click()
    page.get_by_label("The site's own labels").fill("CS-A = chinook clipped")
    save.last.click()
    expect(page.locator("main")).to_contain_text("A change is waiting")
    assert orders() == {
        "cam.camera": {"sensitivity": 1.5, "url": "rtsp://ann:another@camera/1"},
        "vaki.vaki_folder": {"categories": {"CS-A": {"species": "chinook", "adipose": "clipped"}}},
    }
    assert "another@" not in page.content() + client("root").get("/audit").text
    look(browse("root"), "/updates")

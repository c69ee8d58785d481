"""A technician's morning, on a phone."""

import tomllib

import pytest
from playwright.sync_api import expect

from tests.server.mqtt import BareStation
from tests.stations.scene import heartbeat, send_picture, source
from tests.web.browser import PHONE, look


@pytest.fixture(autouse=True)
def _webhooks_on_loopback(monkeypatch):
    monkeypatch.setenv("WEIRWATCH_WEBHOOK_NETWORKS", "127.0.0.1")


def drag(page, start, end):
    page.locator(".stage").scroll_into_view_if_needed()
    box = page.locator(".stage img").bounding_box()
    for (x, y), then in ((start, page.mouse.down), (end, page.mouse.up)):
        page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"], steps=2)
        then()


def test_a_technicians_morning(browse, live, context, client, hook):
    noise = "<img src=x onerror=alert(1)>" + "w" * 200
    heartbeat(context, source("camera", "failed", "video", detail=noise))
    send_picture(client)
    page = browse("technician", PHONE)

    page.goto("/stations")
    expect(page.locator(".station")).to_contain_text(f"camera has failed: {noise}")
    page.get_by_role("link", name="weir", exact=True).click()
    page.get_by_role("link", name="Set line and masks").click()
    page.get_by_label("right →").check()
    drag(page, (0.5, 0.8), (0.7, 0.8))
    page.get_by_role("button", name="Add a mask").click()
    drag(page, (0.08, 0.08), (-0.02, -0.02))
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".notice.good")).to_contain_text("Saved")
    view = client.station().get("/api/v1/station/settings").json()["devices"]["camera"]
    assert (view["upstream"], view["line"]) == ("right", pytest.approx(0.7, abs=0.01))
    assert view["masks"] == [[[0, 0], [0.36, 0.08], [0.36, 0.44], [0.08, 0.44]]]

    page.goto("/sites/1/visits")
    expect(page.get_by_label("Open since")).to_be_hidden()
    page.get_by_label("Yes, and they still can").check()
    expect(page.get_by_label("Open since")).to_be_visible()
    page.get_by_role("button", name="Save the visit").click()
    expect(page.locator(".log")).to_contain_text("left open")

    page.goto("/rivers/1/alerts")
    page.get_by_label("Email address or webhook").fill(hook.url)
    page.get_by_role("button", name="Add", exact=True).click()
    page.get_by_role("button", name="Send a test").click()
    expect(page.locator(".badge.good")).to_have_text("sent")
    assert hook.messages[0]["subject"] == "Alder River: a test of alerts"

    page.goto("/sites/1/stations")
    page.get_by_text("Add a station").click()
    page.get_by_label("Name", exact=True).fill("Second")
    page.get_by_label("Vaki serial port").fill("COM3")
    page.get_by_role("button", name="Add it").click()
    with page.expect_download() as saved:
        page.get_by_role("link", name="Download").click()
    config = tomllib.loads(saved.value.path().read_text())
    assert config["server"]["broker"] == f"mqtt://127.0.0.1:{live.mqtt_port}"
    with BareStation(live.mqtt_port, config["station"], config["server"]["password"]) as station:
        assert station.admitted

    for path in ("/stations", "/stations/1", "/devices/1/view", "/sites/1/visits"):
        look(page, path)

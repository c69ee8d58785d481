"""The real Credit River export and PC log, from a station's folder or port to the server."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from sqlalchemy import func, select

from tests.journey.rig import ZONE
from tests.programs import wait_for
from weirwatch_edge.simulate.vaki import open_wire
from weirwatch_server.store.models import (
    Coverage,
    Outage,
    Passage,
    Reading,
    Seen,
    SetAside,
    Temperature,
    Trigger,
)

QUICK = {"device": "vaki", "poll_s": 0.1, "settle_s": 0.3}
CREDIT = {"passages": 6355, "raw up": 5212, "up": 6348, "down": 1543, "chinook": 4523}


@pytest.fixture
def export(real_data):
    return (real_data / "vaki" / "credit_river_export.csv").read_bytes()


def counts(rig):
    seen = select(func.sum(Seen.up), func.sum(Seen.down)).select_from(Seen).join(Reading)
    seen = seen.where(Reading.state == "current")
    ((up, down),) = rig.rows(seen)
    ((chinook_up, chinook_down),) = rig.rows(seen.where(Seen.species == "chinook"))
    return {
        "passages": rig.count(Passage),
        "raw up": rig.count(Passage, Passage.direction == "up"),
        "up": up,
        "down": down,
        "chinook": (chinook_up or 0) - (chinook_down or 0),
    }


def device_record(rig):
    passages = select(Passage.id, Passage.key, Passage.time, Passage.direction, Passage.length_cm)
    return rig.rows(passages.order_by(Passage.id)), rig.rows(select(Coverage.start, Coverage.end))


def test_the_export_gives_its_estimate_and_is_never_counted_twice(rig, export, tmp_path):
    (folder := tmp_path / "exports").mkdir()
    agent = rig.agent({"kind": "vaki_folder", "folder": str(folder), **QUICK})
    agent.deliver(folder / "credit.csv", export)

    assert counts(rig) == CREDIT
    estimate = rig.estimate()
    assert estimate["ledger"]["raw"] == 5212
    # Up to 25 net unidentified fish are shared out, beside the 4,523 labelled Chinook.
    assert 4523 <= estimate["estimate"] <= 4523 + 25
    assert estimate["low"] <= estimate["estimate"] <= estimate["high"]

    record, readings = device_record(rig), rig.count(Reading)
    header, *rows = re.split(rb"(?m)^(?=2025-\d\d-\d\d[ ,])", export)
    agent.deliver(folder / "again.csv", export)
    agent.deliver(folder / "part.csv", b"".join([header, *rows[3001:5002]]))
    assert (device_record(rig), rig.count(Reading), counts(rig)) == (record, readings, CREDIT)

    agent.deliver(folder / "credit.csv", export.replace(b",Coho,", b",Chinook,"))
    assert device_record(rig) == record
    assert readings < rig.count(Reading) <= readings + 27
    assert counts(rig) == CREDIT | {"chinook": 4523 + 17}
    assert rig.count(SetAside) == 0


def test_the_same_rows_through_a_serial_port_give_the_same_counts(rig, export, tmp_path):
    (folder := tmp_path / "exports").mkdir()
    wire = open_wire()
    rig.stack.callback(wire.close)
    agent = rig.agent(
        {"kind": "vaki_serial", "device": "vaki", "port": wire.port},
        {"kind": "vaki_folder", "folder": str(folder), **QUICK},
    )
    wire.send(export)
    wait_for(lambda: rig.count(Passage) >= 6355 and not agent.backlog(), "every row")
    wait_for(lambda: counts(rig) == CREDIT, "the last labels", 30)

    # The technician later saves the export too: they are the same fish.
    agent.deliver(folder / "credit.csv", export)
    assert counts(rig) == CREDIT


def test_count_gives_the_same_figures_with_no_server(weirwatch_json, real_data):
    path = real_data / "vaki" / "credit_river_export.csv"
    result = weirwatch_json("count", path, "--kind", "vaki")
    assert (result["up"], result["down"], len(result["passages"])) == (6348, 1543, 7891)
    assert result["up"] - result["added"]["up"] == 5212
    assert result["species"]["chinook"]["net"] == 4523


def test_the_pc_log_gives_fish_temperatures_and_outages(rig, real_data, tmp_path):
    (folder := tmp_path / "logs").mkdir()
    agent = rig.agent({"kind": "vaki_log", "folder": str(folder), **QUICK})
    agent.deliver(folder / "pc.log", (real_data / "vaki" / "riverwatcher_pc.log").read_bytes())

    assert (rig.count(Trigger), rig.count(Passage)) == (305, 0)
    assert (rig.count(Temperature), rig.count(Temperature, ~Temperature.plausible)) == (668, 17)
    zone = ZoneInfo(ZONE)
    outages = rig.rows(select(Outage.start, Outage.end, Outage.reason).order_by(Outage.start))
    assert [start.astimezone(zone).day for start, *_ in outages] == [6, 12, 17, 27]
    start, end, reason = outages[-1]
    assert f"{start.astimezone(zone):%H:%M} {end.astimezone(zone):%H:%M}" == "05:59 07:53"
    assert "without notice" in reason
    # One span runs through both passes of the repeated hour.
    before, after = (datetime(2025, 11, 2, hour, tzinfo=zone) for hour in (0, 3))
    assert rig.count(Coverage, Coverage.start < before, Coverage.end > after) == 1
    assert rig.count(Coverage) == 5

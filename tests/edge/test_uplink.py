"""The agent on a real Mosquitto, with the test in the server's place."""

import queue
from datetime import UTC, datetime

import paho.mqtt.client as mqtt
import pytest

from tests.edge.test_agent import configure, faults, started
from tests.edge.vaki_rows import HEADER, rows
from tests.programs import wait_for
from tests.server.services import Mosquitto
from weirwatch.wire import Batch, Receipt, topic
from weirwatch_edge.install import checks
from weirwatch_edge.link import uplink


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.mark.slow
def test_only_the_servers_receipt_clears_events_and_a_lost_batch_goes_again(
    broker, tmp_path, monkeypatch
):
    monkeypatch.setattr(uplink, "PATIENCE_S", 0.5)
    batches, server = queue.Queue(), mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    server.on_message = lambda *call: batches.put(Batch.model_validate_json(call[2].payload))
    server.connect("127.0.0.1", broker.port)
    server.subscribe(topic("weir", "events"), qos=1)
    server.loop_start()
    config = configure(tmp_path, server={"broker": broker.url, "password": "x"})
    (tmp_path / "exports" / "a.csv").write_bytes(HEADER + rows(range(100)))

    with started(config) as agent:
        receipted, dropped = set(), set()
        while len(receipted) < 101:  # the rows, and their coverage
            batch = batches.get(timeout=120)
            ids = {event["id"] for event in batch.events}
            if ids and not dropped:
                dropped = ids
                continue
            if dropped and not dropped <= receipted:
                waiting = "".join(row.body for row in agent.station.outbox.waiting())
                assert all(name in waiting for name in dropped - receipted)
            receipted |= ids
            receipt = Receipt(batch_id=batch.id, server_time=datetime.now(UTC))
            server.publish(topic("weir", "receipts"), "not a receipt", qos=1)
            server.publish(topic("weir", "receipts"), receipt.model_dump_json(), qos=1)
        wait_for(lambda: not agent.station.outbox.backlog(), "the outbox to empty")
    server.disconnect()
    assert dropped


@pytest.mark.slow
def test_check_tells_a_broker_with_no_server_behind_it(broker, tmp_path, command, monkeypatch):
    monkeypatch.setattr(checks, "RECEIPT_S", 0.3)
    config = configure(tmp_path, server={"broker": broker.url, "password": "x"})
    assert "sends no receipt" in faults(command("edge", "check", "--config", config))["broker"]

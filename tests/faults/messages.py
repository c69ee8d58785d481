"""Faults of the messages themselves, from a client that decides every byte."""

import json
import time
from datetime import UTC, datetime

from tests.faults.ledger import Fish
from tests.programs import wait_for
from tests.server.mqtt import BareStation
from tests.server.world import World

EVENTS = f"weirwatch/v1/{World.station}/events"


def new_passage(weir):
    rng = weir.rng
    fish = Fish("bench", weir.autumn + rng.randrange(10**6), "up", rng.randint(40, 250), 0.5)
    time = datetime.fromtimestamp(fish.time, UTC).isoformat()
    return fish, fish._asdict() | {
        "kind": "passage",
        "id": f"{rng.getrandbits(64):x}",
        "time": time,
    }


def batch(events, name="b", **more):
    fields = {"version": 1, "id": name, "sent_at": "2025-10-01T00:00:00Z", "events": events}
    return json.dumps(fields | more).encode()


def forgery(weir):
    """A sound passage, which the way that it comes must keep out."""
    event = new_passage(weir)[1]
    weir.ledger.forged.add(event["id"])
    return event


def deliver(client, events):
    """As a station must, it sends until there is a receipt."""
    name = f"b{time.time_ns()}"

    def answered():
        client.publish(f"weirwatch/v1/{client.name}/events", batch(events, name))
        time.sleep(0.3)
        return client.receipt(name)

    return wait_for(answered, "a receipt")


def bad_messages(weir, events):
    """Oversized and invalid messages, and invalid events among sound ones that come twice."""
    weir.export(events)
    weir.be_answered()
    whole = batch([forgery(weir)])
    refused = [
        b"",
        weir.rng.randbytes(300),
        whole[:-2],
        whole.decode().encode("utf-16"),
        b"[" * 100_000,
        batch([forgery(weir)], version=2),
        batch([forgery(weir)] * 501),
        batch([forgery(weir)], padding="x" * 1_000_000),
    ]
    changes = [{"direction": "across"}, {"time": "2025-10-01T12:00"}, {"depth_mm": float("nan")}]
    invalid = [None, [], {"kind": "whale"}, *(forgery(weir) | change for change in changes)]
    fish, sound = zip(*(new_passage(weir) for _ in range(20)), strict=True)
    with BareStation(weir.broker_port) as client:
        for payload in refused:
            client.publish(EVENTS, payload)
        for _ in range(2):
            mixed = [*sound, *sound[:5], *invalid]
            weir.rng.shuffle(mixed)
            aside = deliver(client, mixed).set_aside
            assert set(aside) == {n for n, event in enumerate(mixed) if event not in sound}
        assert not client.receipt("b"), "a message that is no batch was receipted"
    weir.ledger.owed += fish
    weir.ledger.receipted.update(event["id"] for event in sound)


def impostor(weir, events):
    """Another station sends fish in this one's name, takes its ids and forges its receipts."""
    weir.be_answered()
    with BareStation(weir.broker_port, password="not-its-password") as client:
        assert not client.admitted
    fish, event = new_passage(weir)
    with BareStation(weir.broker_port, World.other_station) as client:
        client.publish(EVENTS, batch([forgery(weir)]))
        deliver(client, [event, forgery(weir) | {"station": World.station}])
        # If the agent believed these, it would clear events that the server never had.
        weir.relay.state, before = "mute", set(weir.relay.awaited)
        weir.export(events)
        for name in wait_for(lambda: set(weir.relay.awaited) - before, "a batch"):
            receipt = {"version": 1, "batch_id": name, "server_time": datetime.now(UTC).isoformat()}
            client.publish(f"weirwatch/v1/{World.station}/receipts", json.dumps(receipt))
        weir.relay.state = "good"
    with BareStation(weir.broker_port) as client:
        deliver(client, [event])
    weir.ledger.owed.append(fish)

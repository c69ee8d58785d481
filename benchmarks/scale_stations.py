"""Many stations in one process: the agent's own outbox and uplink, fed with simulated fish."""

import json
import logging
import random
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from multiprocessing.connection import Connection
from pathlib import Path

from weirwatch import wire
from weirwatch_edge.config import ServerConfig
from weirwatch_edge.link.failures import LinkError
from weirwatch_edge.link.uplink import Uplink
from weirwatch_edge.station import Station

EVENTS_PER_FISH = 4


def fish(key: str, at: datetime) -> list[wire.Event]:
    """What a camera says of one: the passage, its clip, a judgement, and the time it watched."""
    own = {"id": wire.derive_id(key), "device": "camera"}
    span = {"start": at - timedelta(seconds=60), "end": at}
    files = [wire.ClipFile(name=n, size=9, sha256="0" * 64) for n in ("clip.mp4", "track.json")]
    guess = {"model": "simulated", "species": "chinook", "confidence": 0.9}
    return [
        wire.Passage(**own, time=at, direction="up", length_cm=75, clip_id=own["id"]),
        wire.Clip(**own, **span, files=files),
        wire.Judgement(**own, passage_id=own["id"], time=at, **guess),
        wire.Coverage(**own, **span),
    ]


class Simulated:
    def __init__(self, name: str, server: ServerConfig, folder: Path) -> None:
        self.station = Station(folder / name)
        self.uplink = Uplink(name, server, self.station, self._health)
        self.delays: list[float] = []
        self._clear = self.station.outbox.clear

    def _health(self) -> wire.Health:
        source = wire.SourceHealth(device="camera", kind="video", state="watching")
        disk = {"disk_free_bytes": 10**10, "disk_total_bytes": 10**11, "sources": [source]}
        backlog = self.station.outbox.backlog()
        return wire.Health(time=datetime.now(UTC), software="simulated", backlog=backlog, **disk)

    def run(self) -> None:
        while True:
            with suppress(LinkError, OSError):
                self.uplink.run()
            time.sleep(0.5)

    def time_receipts(self) -> None:
        def clear(numbers: list[int]) -> None:
            heard = datetime.now(UTC)
            for row in self.station.outbox.waiting():
                if row.number in numbers and (event := json.loads(row.body))["kind"] == "passage":
                    detected = datetime.fromisoformat(event["time"])
                    self.delays.append((heard - detected).total_seconds())
            self._clear(numbers)

        self.station.outbox.clear = clear


def _until_empty(stations: list[Simulated]) -> None:
    for own in stations:
        while own.station.outbox.backlog():
            time.sleep(0.05)


def play(pipe: Connection, servers: dict[str, ServerConfig], folder: Path, backlog: int) -> None:
    """Fills the outboxes, then drains them, then passes fish live, each on word from the pipe."""
    logging.disable(logging.WARNING)
    stations = [Simulated(name, server, folder) for name, server in servers.items()]
    started = datetime.now(UTC)
    for own in stations:
        times = [started - timedelta(minutes=n) for n in range(backlog, 0, -1)]
        own.station.commit([event for at in times for event in fish(str(at), at)])
    pipe.send("filled")

    pipe.recv()
    for own in stations:
        threading.Thread(target=own.run, daemon=True).start()
    _until_empty(stations)
    pipe.send("drained")

    seconds, rate = pipe.recv()
    for own in stations:
        own.time_receipts()
    rng, due, start = random.Random(min(servers)), 0.0, time.time()
    while (due := due + rng.expovariate(rate * len(stations))) < seconds:
        time.sleep(max(0, start + due - time.time()))
        # Its time is when it was due, so that falling behind here counts as delay too.
        at = datetime.fromtimestamp(start + due, UTC)
        rng.choice(stations).station.commit(fish(str(at), at))
    _until_empty(stations)
    pipe.send([delay for own in stations for delay in own.delays])

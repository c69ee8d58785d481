"""What a station with only a Vaki costs: processor, memory, disk and link. Linux only.

A real agent watches a pseudo-terminal and reports to a real server, through a relay that counts
bytes. It idles, and then gets simulated fish one at a time. Another reads a season with no link.

    python -m benchmarks.edge_idle [--seconds 600]
"""

import argparse
import random
import socket
import tempfile
import threading
import time
from contextlib import closing, suppress
from datetime import datetime
from itertools import islice
from pathlib import Path
from zoneinfo import ZoneInfo

import psutil

from tests.edge.vaki_rows import HEADER, rows
from tests.journey.rig import ZONE, AgentProcess, open_rig, write_config
from tests.programs import wait_for
from weirwatch_edge.simulate.vaki import detections, open_wire
from weirwatch_server.store.models import Passage

FISH = 50
SEASON = 20_000
DAY_S = 86_400


class Meter:
    """Passes one connection on to the broker. It counts MQTT's bytes, without TCP's and TLS's."""

    def __init__(self, broker_port: int) -> None:
        self.bytes, self._broker = 0, ("127.0.0.1", broker_port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self) -> None:
        station, broker = self._listener.accept()[0], socket.create_connection(self._broker)
        threading.Thread(target=self._pump, args=(broker, station), daemon=True).start()
        self._pump(station, broker)

    def _pump(self, source: socket.socket, target: socket.socket) -> None:
        with suppress(OSError):
            while data := source.recv(65_536):
                self.bytes += len(data)
                target.sendall(data)


def peak_mb(agent: AgentProcess) -> float:
    status = Path(f"/proc/{agent.process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def season_with_no_link() -> None:
    with tempfile.TemporaryDirectory() as folder:
        agent, export = AgentProcess(folder), Path(folder, "season.csv")
        export.write_bytes(HEADER + rows(range(SEASON), label="Chinook"))
        source = {"kind": "vaki_folder", "device": "vaki", "folder": folder}
        write_config(agent.config, station="weir", sources=[source])
        with agent:
            wait_for(lambda: agent.has_read(export))
            time.sleep(3)
            peak, after = peak_mb(agent), psutil.Process(agent.process.pid).memory_info().rss / 1e6
        size = sum(path.stat().st_size for path in agent.data.glob("outbox*")) / 1e6
    print(f"{SEASON:,} labelled rows with no link: {size:.0f} MB of outbox")
    print(f"  memory: {peak:.0f} MB while reading them, {after:.0f} MB afterwards")


def linked(seconds: float) -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        open_rig(folder) as rig,
        closing(open_wire()) as wire,
    ):
        meter = Meter(rig.server.mqtt_port)
        (exports := Path(folder, "exports")).mkdir()
        agent = rig.agent(
            {"kind": "vaki_serial", "device": "vaki", "port": wire.port},
            {"kind": "vaki_folder", "device": "vaki", "folder": str(exports)},
            server={"broker": meter.url},
        )
        process = psutil.Process(agent.process.pid)
        wait_for(lambda: b"the server is answering" in agent.log.read_bytes())

        def used() -> tuple[float, ...]:
            cpu = process.cpu_times()
            return time.monotonic(), cpu.user + cpu.system, meter.bytes, process.io_counters()[3]

        def since(before: tuple[float, ...]) -> list[float]:
            return [now - then for now, then in zip(used(), before, strict=True)]

        start = used()
        time.sleep(seconds)
        took, cpu, sent, written = since(start)
        print(f"idle for {took:.0f} s: {cpu / took:.2%} of a core, {peak_mb(agent):.0f} MB at most")
        print(f"  link: {sent / took * DAY_S / 1e6:.2f} MB a day")
        print(f"  disk: {written / took * DAY_S / 1e6:.0f} MB written a day")

        start = used()
        for count, fish in enumerate(islice(detections(random.Random(0)), FISH), start=1):
            wire.send(fish.line(datetime.now(ZoneInfo(ZONE))))
            wait_for(lambda count=count: rig.count(Passage) == count)
        wait_for(lambda: not agent.backlog())
        _, cpu, sent, _ = since(start)
        journal = sum(path.stat().st_size for path in agent.data.rglob("*.jsonl"))
        print(f"a fish: {cpu / FISH * 1000:.0f} ms, {sent / FISH:.0f} bytes of link,", end=" ")
        print(f"{journal / FISH:.0f} bytes of journal")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="of idling")
    linked(parser.parse_args().seconds)
    season_with_no_link()

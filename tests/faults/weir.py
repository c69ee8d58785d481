"""A station with three counters, its link and its server, and the handles to break them by."""

import mmap
import random
import sys
import threading
import time
from collections import defaultdict
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from urllib.parse import urlsplit

from sqlalchemy import select

from tests.faults.computer import CLOCKS
from tests.faults.devices import (
    BARE_PROFILE,
    DAY,
    HOUR,
    Exports,
    SerialCounter,
    clock_change_before,
)
from tests.faults.ledger import Fish, Ledger, Span, Stored
from tests.faults.relay import Relay
from tests.journey.rig import ZONE, AgentProcess, write_config
from tests.programs import wait_for
from tests.server.world import World
from weirwatch_server.store import models
from weirwatch_server.store.models import Device, Passage, Reading

PATIENCE_S = 900  # only stops a hang
FISH_APART_S = 0.4
KEYED = (Passage, Reading, models.Notice, models.Outage)


class ClockedAgent(AgentProcess):
    def command(self):
        super().command()
        return [sys.executable, "-m", "tests.faults.computer", self.clocks, self.config]


class Weir:
    def __init__(self, rig, seed):
        self.rig, self.rng, self.ledger = rig, random.Random(seed), Ledger()
        self.autumn = clock_change_before(time.time() - 20 * DAY, autumn=True)
        self.spring = clock_change_before(self.autumn, autumn=False)
        self.broker_port = urlsplit(rig.broker_url).port
        self.relay = Relay(self.broker_port, self.ledger.receipted, random.Random(seed))
        self.exports = Exports(rig.folder / "exports", self.ledger, random.Random(seed))
        self.counters = [
            SerialCounter("stamped", self.ledger, stamps=True),
            SerialCounter("bare", self.ledger, stamps=False),
        ]
        for part in (self.relay, *self.counters):
            rig.stack.enter_context(closing(part))
        self.agent = ClockedAgent(rig.folder / World.station)
        self._configure()
        self._leapt = self._wrong = 0.0
        self._next_export = self.spring - HOUR
        self.river_held = threading.RLock()

    def _configure(self):
        stamped, bare = (
            {"kind": "vaki_serial", "device": c.device, "port": c.port} for c in self.counters
        )
        folder = {"kind": "vaki_folder", "device": "export", "folder": str(self.exports.folder)}
        write_config(
            self.agent.config,
            station=World.station,
            zone=ZONE,
            server={"broker": self.relay.url, "password": World.station_password},
            disk={"keep_free_mb": 0},
            sources=[
                folder | {"poll_s": 0.2, "settle_s": 0},
                stamped,
                bare | {"profile": "bare.toml"},
            ],
        )
        self.agent.config.with_name("bare.toml").write_text(BARE_PROFILE)
        self.agent.clocks = self.agent.config.with_name("clocks")
        self.agent.clocks.write_bytes(bytes(CLOCKS.size))
        with self.agent.clocks.open("r+b") as file:
            self._clocks = self.rig.stack.enter_context(mmap.mmap(file.fileno(), 0))

    @contextmanager
    def running(self, since):
        """The agent, and fish that keep coming whatever becomes of it."""
        self.ledger.behind_s = time.time() - since
        self.set_clock_wrong(0)
        done, pace = threading.Event(), random.Random(self.rng.random())

        def swim():
            while not done.wait(pace.expovariate(1 / FISH_APART_S)):
                with self.river_held:
                    pace.choice(self.counters).send()

        river = threading.Thread(target=swim, daemon=True)
        with self.agent:
            self.be_watching()
            river.start()
            try:
                yield
            finally:
                done.set()
                river.join()
            self.be_watching()
            self.drain()
        self.exports.note_gaps()

    def set_clock_wrong(self, seconds):
        self._wrong = seconds
        self._clocks[:] = CLOCKS.pack(seconds - self.ledger.behind_s, self._leapt)

    def leap_to(self, moment):
        """Time passes at once, as for a computer that sleeps. It cannot pass the present."""
        with self.river_held:
            self.be_heard()
            start = self.ledger.now()
            seconds = min(moment - start, self.ledger.behind_s)
            self.ledger.behind_s -= seconds
            self._leapt += seconds
            self.set_clock_wrong(self._wrong)
            self.note_blind(start + 1, start + seconds, "asleep")

    def note_blind(self, start, end, why):
        for counter in self.counters:
            self.ledger.blind[counter.device].append(Span(start, end, why))

    @contextmanager
    def agent_dead(self):
        self.agent.kill()
        start = self.ledger.now()
        yield
        self.note_blind(start, self.ledger.now(), "killed")
        self.agent.start()

    # These look into the station, but only to pace the run. The ledger takes nothing from them.

    def be_heard(self):
        """Until a new fish from each serial counter is in its journal."""
        for counter in self.counters:
            journal = self.agent.data / "sources" / f"{counter.device}.vaki_serial" / "journal"
            lines, last = [], 0

            def heard(counter=counter, journal=journal, lines=lines):
                nonlocal last
                if time.monotonic() - last > 1:
                    last = time.monotonic()
                    lines.append(counter.send())
                return any(lines[-1] in file.read_bytes() for file in journal.glob("*.jsonl"))

            wait_for(heard, f"a fish from {counter.device}", PATIENCE_S)

    def be_watching(self):
        for _ in range(3):
            self.be_heard()
            time.sleep(0.3)

    def be_read(self, path):
        wait_for(lambda: self.agent.has_read(path), f"{path.name} to be read", PATIENCE_S)

    def drain(self):
        """Until all that the station has by now is receipted."""
        for path in self.exports.folder.glob("*.csv"):
            self.be_read(path)
        ((last,),) = self.agent.query("SELECT max(number) FROM events")
        waiting = "SELECT 1 FROM events WHERE number <= ? LIMIT 1"
        wait_for(lambda: not self.agent.query(waiting, last), "the outbox to empty", PATIENCE_S)

    def be_answered(self, batches=1):
        wanted = self.relay.receipts + batches
        wait_for(lambda: self.relay.receipts >= wanted, "a receipt", PATIENCE_S)

    def export(self, events, mistimed=False):
        """The next twelve hours of the counter's spring, at times after a gap."""
        start = self._next_export
        self._next_export = start + 12 * HOUR + self.rng.choice([0, 0, 0, HOUR])
        return self.exports.write(start, start + 12 * HOUR, events, mistimed=mistimed)

    def keys(self):
        return {
            key
            for table in KEYED
            for (key,) in self.rig.rows(select(table.key).filter_by(station_id=World.station_id))
        }

    def stored(self):
        """Rows from the database, and each device's timeline as the API shows it."""
        fields = (Device.name, Passage.time, Passage.direction, Passage.depth_mm, Passage.speed_m_s)
        query = select(*fields, Passage.flags).select_from(Passage).join(Device)
        query = query.where(Passage.station_id == World.station_id)
        read = query.join(Reading, Reading.passage_id == Passage.id).where(
            Reading.ended_at.is_(None)
        )
        rows = [(_fish(row), row.flags) for row in self.rig.rows(query)]
        spans = {"watched": defaultdict(list), "outage": defaultdict(list)}
        devices = select(Device.id, Device.name).filter_by(station_id=World.station_id)
        for number, name in self.rig.rows(devices):
            for state, start, end in self._timeline(number):
                own = spans.get(state, defaultdict(list))[name]
                own.append(Span(own.pop().start if own and own[-1].end == start else start, end))
        return Stored(
            fish=[fish for fish, _ in rows],
            labels=list(map(_fish, self.rig.rows(read))),
            keys=self.keys(),
            watched=spans["watched"],
            outages=spans["outage"],
            untimed={fish for fish, flags in rows if "clock_unset" in flags},
        )

    def _timeline(self, device):
        for start in range(self.spring - DAY, int(time.time()) + DAY, 300 * DAY):
            ends = (datetime.fromtimestamp(t, UTC).isoformat() for t in (start, start + 300 * DAY))
            period = dict(zip(("start", "end"), ends, strict=True))
            answer = self.rig.api.get(f"/devices/{device}/timeline", params=period)
            for span in answer.raise_for_status().json():
                times = (datetime.fromisoformat(span[end]).timestamp() for end in period)
                yield span["state"], *times


def _fish(row):
    return Fish(row.name, row.time.timestamp(), row.direction, row.depth_mm, row.speed_m_s)

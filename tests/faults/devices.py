"""Three simulated counters, which write each fish in the ledger as they report it."""

import socket
import threading
from contextlib import suppress
from datetime import datetime
from itertools import count, pairwise
from zoneinfo import ZoneInfo

from tests.edge.vaki_rows import HEADER
from tests.faults.ledger import Fish, Span
from tests.journey.rig import ZONE

HOUR, DAY = 3600, 86_400
BARE_PROFILE = r"""
version = 1
name = "bare"
verified = "Simulated."
record = '^FISH \s (?P<direction>\w+) \s (?P<depth_mm>\d+) \s (?P<speed_m_s>[\d.]+) $'
up = ["up"]
down = ["down"]
"""


def local(moment):
    return datetime.fromtimestamp(moment, ZoneInfo(ZONE))


def clock_change_before(moment, *, autumn):
    """The instant at which the site's clocks last went back, or forward."""
    hours = count(int(moment) // HOUR * HOUR, -HOUR)
    return next(t for t in hours if bool(local(t - 1).dst()) == autumn != bool(local(t).dst()))


def export_row(fish, number, label="", stamp="%Y-%m-%d %H:%M"):
    up = fish.direction == "up"
    cells = [f"{local(fish.time):{stamp}}", 1, fish.depth_mm, 500, 70, str(up).upper(), number, 1]
    cells += ["simulated", "", "", 60, fish.direction.title(), label, fish.speed_m_s, 12]
    return ",".join(map(str, cells)).encode() + b"\r\n"


class Exports:
    """A Riverwatcher whose exports overlap, hold identical fish, and leave gaps."""

    device = "export"

    def __init__(self, folder, ledger, rng):
        self.folder, self._ledger, self._rng = folder, ledger, rng
        self._numbers, self._tail, self._spans = count(1), [], []
        self._mistimed = []
        folder.mkdir()

    def write(self, start, end, events, also=(), mistimed=False):
        """One export of about so many events, with a fish at each end and at `also`.

        With `mistimed`, the middle third of its time is stamped with the year before.
        """
        rng, rows = self._rng, []
        minutes = [rng.randrange(start, end, 60) for _ in range(events * 3 // 4)]
        fish, wrong = None, Span(start + 4 * HOUR, start + 8 * HOUR, "last year's stamps")
        if mistimed:
            also = wrong.start, wrong.end - 60
            self._mistimed.append(wrong)
        for minute in sorted([start, end - 60, *minutes, *also]):
            minute -= 364 * DAY if mistimed and wrong.start <= minute < wrong.end else 0
            if not fish or fish.time != minute or rng.random() < 0.7:
                way = "up" if rng.random() < 0.85 else "down"
                fish = Fish(self.device, minute, way, rng.randint(40, 250), rng.randint(9, 99) / 50)
            label = "Chinook" if rng.random() < 1 / 3 else ""
            rows.append(export_row(fish, next(self._numbers), label))
            self._ledger.owed.append(fish)
            self._ledger.labelled += [fish] * bool(label)
        follows = self._spans and self._spans[-1].end == start
        overlap, self._tail = (self._tail if follows else []), rows[-rng.randint(1, 20) :]
        self._spans.append(Span(start, end))
        draft = self.folder / ".draft"
        draft.write_bytes(b"".join([HEADER, *overlap, *rows]))
        return draft.replace(self.folder / f"{len(self._spans):04}.csv")

    def note_gaps(self):
        spans = sorted(self._spans)
        self._ledger.blind[self.device] = self._mistimed + [
            Span(first.end, second.start, "no export")
            for first, second in pairwise(spans)
            if first.end < second.start
        ]


class SerialCounter:
    """Behind a serial server. Like a real one, it never repeats what no one heard."""

    def __init__(self, device, ledger, *, stamps):
        self.device, self._ledger, self._stamps = device, ledger, stamps
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setblocking(False)
        self._client, self._numbers, self._lock = None, count(1), threading.Lock()
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def send(self):
        """One fish. Returns its line, less the end."""
        with self._lock:
            n = next(self._numbers)
            way, depth, speed = "up" if n % 7 else "down", 40 + n % 200, (1 + n // 200) / 100
            with suppress(BlockingIOError):
                while True:
                    newer = self._listener.accept()[0]
                    self._hang_up()
                    self._client = newer
            fish = Fish(self.device, self._ledger.now(), way, depth, speed)
            line = f"FISH {way} {depth} {speed}\r\n".encode()
            if self._stamps:
                line = export_row(fish, n, stamp="%Y-%m-%d %H:%M:%S")
            if self._client:  # the record begins when the station first listens
                self._ledger.on_wire.append(fish)
                with suppress(OSError):
                    self._client.sendall(line)
            return line.rstrip()

    def _hang_up(self):
        if self._client:
            self._client.close()

    def close(self):
        self._hang_up()
        self._listener.close()

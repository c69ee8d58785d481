"""The thread between a broker and the database.

Under load it takes all of a station's waiting messages in one transaction, so the cost of an
event falls as the backlog grows. Whatever it drops gets no receipt, and the station sends again.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Final

from sqlalchemy.exc import OperationalError

from weirwatch import wire
from weirwatch_server.core.context import Context
from weirwatch_server.ingest.messages import Incoming, handle
from weirwatch_server.ingest.restore_gaps import open_gaps_if_restored

log = logging.getLogger(__name__)
MAX_WAITING_BYTES: Final = 128_000_000
MAX_STATION_BYTES: Final = 8_000_000
STUCK_S: Final = 300.0  # on one station's messages
_OVERHEAD_BYTES: Final = 500  # so that empty messages cannot pile up for nothing

Publish = Callable[[str, bytes], object]


class Worker:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._changed = threading.Condition()
        self._waiting: dict[str, list[Incoming]] = {}  # stations take turns, in this order
        self._station_bytes: dict[str, int] = {}
        self._bytes = 0
        self._stop = threading.Event()
        self._busy_since: float | None = None
        self.dropped = 0
        self.failing = False  # the database refused the last write
        self.connected = False  # to its broker, which sets this

    def submit(self, message: Incoming) -> None:
        """Never blocks, because it is called on the broker's thread."""
        name, size = message.station, len(message.payload) + len(message.topic) + _OVERHEAD_BYTES
        with self._changed:
            own = self._station_bytes.get(name, 0) + size
            if own > MAX_STATION_BYTES or self._bytes + size > MAX_WAITING_BYTES:
                self.dropped += 1
                return
            self._station_bytes[name] = own
            self._bytes += size
            self._waiting.setdefault(name, []).append(message)
            self._changed.notify()

    @property
    def waiting_bytes(self) -> int:
        return self._bytes

    @property
    def stuck(self) -> bool:
        since = self._busy_since
        return since is not None and time.monotonic() - since > STUCK_S

    def _next(self) -> list[Incoming]:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._stop.is_set())
            if self._stop.is_set():
                return []
            name = next(iter(self._waiting))
            self._bytes -= self._station_bytes.pop(name)
            return self._waiting.pop(name)

    def _store(self, messages: list[Incoming], publish: Publish) -> None:
        name = messages[0].station
        for pause in (0.1, 1, 5):
            try:
                with self._context.session() as db:
                    receipts = handle(db, messages)
            except OperationalError as error:
                self.failing = True
                log.error("the database failed, so %r gets no receipt yet: %s", name, error.orig)
                if self._stop.wait(pause):
                    return
            else:
                self.failing = False
                for receipt in receipts:
                    publish(wire.topic(name, "receipts"), receipt.as_json().encode())
                return

    def _store_or_split(self, messages: list[Incoming], publish: Publish) -> None:
        try:
            self._store(messages, publish)
        except Exception:
            if len(messages) == 1:
                log.exception("a message on %r could not be stored", messages[0].topic)
                return
            for message in messages:
                self._store_or_split([message], publish)

    @contextmanager
    def running(self, publish: Publish) -> Iterator[None]:
        open_gaps_if_restored(self._context)

        def run() -> None:
            while messages := self._next():
                self._busy_since = time.monotonic()
                self._store_or_split(messages, publish)
                self._busy_since = None

        thread = threading.Thread(target=run, name="ingest", daemon=True)
        thread.start()
        try:
            yield
        finally:
            with self._changed:
                self._stop.set()
                self._changed.notify()
            thread.join(timeout=10)

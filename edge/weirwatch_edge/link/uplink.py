"""Sends the outbox to the server, and clears only what the server has receipted."""

import json
import logging
import math
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Final

from paho.mqtt.client import MQTTMessageInfo

from weirwatch.wire import Batch, DaysDigest, Health, Receipt
from weirwatch_edge.config import ServerConfig
from weirwatch_edge.link.broker import BrokerConnection
from weirwatch_edge.link.daily_check import DailyCheck
from weirwatch_edge.link.failures import LinkError
from weirwatch_edge.link.identity import Identity
from weirwatch_edge.station import Station
from weirwatch_edge.storage.outbox import Waiting

log = logging.getLogger(__name__)

WINDOW: Final = 3  # batches awaiting a receipt
LEAST_BYTES: Final = 4_000
MOST_BYTES: Final = 128_000
MOST_EVENTS: Final = 400
QUICK_S: Final = 5.0
PATIENCE_S: Final = 10.0  # for a receipt; doubled each time that it runs out
MOST_PATIENCE_S: Final = 60.0
LOOK_S: Final = 2.0
STUCK_S: Final = 300.0


@dataclass
class Sent:
    numbers: list[int]
    at: float
    info: MQTTMessageInfo
    digests: list[DaysDigest] | None = None


class Uplink:
    def __init__(
        self, name: str, server: ServerConfig, station: Station, health: Callable[[], Health]
    ) -> None:
        self._name, self._server, self._station, self._health = name, server, station, health
        self._sent: dict[str, Sent] = {}  # kept after giving up, since a receipt may come late
        self._awaited: set[str] = set()
        self._cursor = 0
        self.answering = False
        self._last_heard = 0.0
        self._patience = PATIENCE_S
        # Batches start small and grow while receipts come quickly, so a bad link still moves.
        self._batch_bytes = LEAST_BYTES
        self._identity, self._check = Identity(station.outbox), DailyCheck(station)

    def run(self) -> None:
        """Serve one connection, until it is lost or the agent stops."""
        try:
            with BrokerConnection(self._name, self._server) as broker:
                self._station.outbox.on_commit = broker.wake
                broker.wait_until_ready(self._station.stop)
                self._serve(broker)
        finally:
            self._start_again()

    def _serve(self, broker: BrokerConnection) -> None:
        looked = reported = -math.inf
        states = None
        while not self._station.stop.is_set():
            now = time.monotonic()
            if now - looked >= min(self._server.health_s, LOOK_S):
                looked, health = now, self._health()
                # A change is told at once; otherwise health is only a heartbeat.
                latest = ([source.state for source in health.sources], health.backlog > MOST_EVENTS)
                if latest != states or now - reported >= self._server.health_s:
                    broker.publish("health", health.model_dump_json(exclude_none=True))
                    reported, states = now, latest
            self._send(broker)
            if receipt := broker.receive(1):
                self._accept(receipt)
            self._check_patience()

    def _start_again(self) -> None:
        self._awaited.clear()
        self._cursor, self.answering, self._batch_bytes = 0, False, LEAST_BYTES
        self._sent = dict(list(self._sent.items())[-50:])

    def _send(self, broker: BrokerConnection) -> None:
        if not self.answering:
            # An empty batch asks the time, and costs little while the server is away.
            if not self._awaited:
                self._publish(broker, [])
            return
        if any(self._sent[name].digests is not None for name in self._awaited):
            return  # events sent now could overtake the question, and spoil its answer
        while len(self._awaited) < WINDOW and (rows := self._next_rows()):
            self._publish(broker, rows)
            self._cursor = rows[-1].number
        if not self._awaited and (digests := self._check.question()) is not None:
            self._publish(broker, [], digests)

    def _next_rows(self) -> list[Waiting]:
        self._station.correct_times()
        rows = self._station.outbox.waiting(self._cursor, MOST_EVENTS)
        size = 0
        for count, row in enumerate(rows, start=1):
            if (size := size + len(row.body)) >= self._batch_bytes:
                return rows[:count]
        return rows

    def _publish(
        self, broker: BrokerConnection, rows: list[Waiting], digests: list[DaysDigest] | None = None
    ) -> None:
        events, sender = [json.loads(row.body) for row in rows], None
        # An idle station sends only coverage, all day, so that goes without the extra bytes.
        if not events or any(event["kind"] != "coverage" for event in events):
            complete = digests == []
            sender = self._identity.sender(
                self._station.archive.whole_since() if complete else None
            )
        now = self._station.clock.now()
        batch = Batch(
            id=secrets.token_hex(8), sent_at=now, events=events, sender=sender, digests=digests
        )
        at = time.monotonic()
        info = broker.publish("events", batch.as_json())
        self._sent[batch.id] = Sent([row.number for row in rows], at, info, digests)
        if not self._awaited:
            self._last_heard = at
        self._awaited.add(batch.id)

    def _accept(self, receipt: Receipt) -> None:
        sent = self._sent.pop(receipt.batch_id, None)
        if receipt.orders_wait:
            self._station.orders_wait.set()
        if receipt.check_wanted:
            self._check.begin()
        if sent is None:
            return
        now = time.monotonic()
        self._station.clock.hear_server(receipt.server_time, now - sent.at)
        if sent.digests is not None and receipt.batch_id in self._awaited:
            self._check.hear(sent.digests, receipt.differences)
        if receipt.went_back:
            log.warning("the server has lost events, as by a restore; comparing each day with it")
            self._check.begin(again=True)
        if receipt.warning:
            log.warning("the server says: %r", receipt.warning)
        with self._station.outbox.transaction():  # one write to the disk for both
            self._identity.hear(receipt)
            if numbers := sent.numbers:
                uncounted = {numbers[n] for n in receipt.uncounted if 0 <= n < len(numbers)}
                self._station.receipted(numbers, receipt.server_time, uncounted)
        if sent.numbers:
            self._patience = max(PATIENCE_S, min(3 * (now - sent.at), MOST_PATIENCE_S))
            if now - sent.at < QUICK_S:
                self._batch_bytes = min(2 * self._batch_bytes, MOST_BYTES)
        for reason in list(receipt.set_aside.values())[:5]:
            log.warning("the server rejected an event: %r", reason[:300])
        if not self.answering:
            log.info("the server is answering")
            self._awaited.clear()
        self._awaited.discard(receipt.batch_id)
        self.answering = True
        # Steady receipts must not hide that one batch was lost, so only the oldest one counts.
        if all(self._sent[name].at >= sent.at for name in self._awaited):
            self._last_heard = now

    def _check_patience(self) -> None:
        now = time.monotonic()
        if not self._awaited:
            return
        oldest = min((self._sent[name] for name in self._awaited), key=lambda sent: sent.at)
        if oldest.info.rc == 0 and not oldest.info.is_published():
            # It is still crossing a slow link, and sending it again would only add to the queue.
            self._last_heard = now
            if now - oldest.at > STUCK_S:
                raise LinkError(f"{self._server.broker} has stopped taking messages")
        elif now - self._last_heard > self._patience:
            if self.answering:
                log.warning("no receipt from the server; events are kept, and will be sent again")
            self._patience = min(2 * self._patience, MOST_PATIENCE_S)
            self._start_again()

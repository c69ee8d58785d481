"""The broker inside the server, for a single site that wants nothing else to run.

amqtt speaks the protocol, behind a door of our own. By itself it hands over a session before it
checks the password, sends wills and retained messages past its access list, reads packets of
any size, and never notices a dead link.
"""

import asyncio
import logging
import secrets
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Final

from amqtt.adapters import StreamWriterAdapter
from amqtt.broker import Broker
from amqtt.contexts import Action
from amqtt.mqtt.connack import NOT_AUTHORIZED, UNACCEPTABLE_PROTOCOL_VERSION, ConnackPacket
from amqtt.mqtt.connect import ConnectPacket, ConnectPayload, ConnectVariableHeader
from amqtt.plugins.base import BaseTopicPlugin
from sqlalchemy import select, update
from sqlalchemy.exc import OperationalError

from weirwatch import wire
from weirwatch_server.accounts.stations import station_of_password
from weirwatch_server.core.context import Context
from weirwatch_server.ingest.messages import STATION_CHANNELS, Incoming
from weirwatch_server.ingest.worker import Worker
from weirwatch_server.store.models import Station

log = logging.getLogger(__name__)
# A message between the wire's limit and this is kept aside. A larger one ends the connection.
MAX_PACKET_BYTES: Final = 16_000_000
MAX_CONNECT_BYTES: Final = 4096
CONNECT_WAIT_S: Final = 30
RECHECK_S: Final = 2
_OFFLINE: Final = wire.Status(online=False).model_dump_json().encode()


class OwnTopics(BaseTopicPlugin):  # type: ignore[misc]
    """Keeps each station to its own topics, and hands what it publishes to ingest."""

    @dataclass
    class Config:
        deliver: Any = None

    async def topic_filtering(self, *, session: Any, topic: str, action: Any) -> bool:
        channels: tuple[wire.Channel, ...] = (
            STATION_CHANNELS if action == Action.PUBLISH else ("receipts",)
        )
        allowed = any(topic == wire.topic(session.username, channel) for channel in channels)
        if not allowed:
            log.warning("the station %s may not use the topic %.200r", session.username, topic)
        return allowed

    async def on_broker_message_broadcast(self, *, client_id: str, message: Any) -> None:
        self.config.deliver(Incoming(message.topic, bytes(message.data)))


class _ForgetfulBroker(Broker):  # type: ignore[misc]
    async def retain_message(self, *_: Any, **__: Any) -> None:
        """Ingest is always listening here, so no one needs a retained message."""


class _Link:
    """One connection, as amqtt reads it: limited in size and in silence."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.reader, self.writer = reader, writer
        self.replay = b""
        self.max_bytes, self.max_silence = MAX_CONNECT_BYTES, float(CONNECT_WAIT_S)
        self.station = self.password_hash = self.client_id = ""

    async def read(self, n: int = -1) -> bytes:
        data, self.replay = bytearray(self.replay[:n]), self.replay[n:]
        with suppress(OSError):
            while len(data) < n <= self.max_bytes:
                async with asyncio.timeout(self.max_silence):
                    chunk = await self.reader.read(n - len(data))
                if not chunk:
                    break
                data += chunk
        if len(data) != n:
            self.close()
            raise asyncio.IncompleteReadError(b"", n)
        return bytes(data)

    def feed_eof(self) -> None:
        self.reader.feed_eof()

    def close(self) -> None:
        self.max_bytes = 0
        self.writer.transport.abort()


class _Door:
    def __init__(self, context: Context, worker: Worker) -> None:
        self.context, self.worker = context, worker
        self.links: set[_Link] = set()
        self.loop = asyncio.get_running_loop()
        self.stop = asyncio.Event()
        self.broker = _ForgetfulBroker(
            {
                "listeners": {"default": {"type": "external"}},
                "plugins": {
                    # Only stations that the door has admitted get this far.
                    "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": False},
                    f"{__name__}.OwnTopics": {"deliver": lambda message: worker.submit(message)},
                },
            }
        )

    def _password_hash(self, name: str, password: str) -> str | None:
        with self.context.session() as db:
            station = station_of_password(db, name, password)
            return station.password_hash if station else None

    async def _admit(self, link: _Link) -> bool:
        async with asyncio.timeout(CONNECT_WAIT_S):
            hello = await ConnectPacket.from_stream(link)
        name, password = hello.username or "", hello.password or ""
        hashed = await asyncio.to_thread(self._password_hash, name, password)
        if hello.proto_level != 4 or hashed is None:
            log.warning("the broker refused %.80r: wrong name, password or MQTT version", name)
            code = NOT_AUTHORIZED if hello.proto_level == 4 else UNACCEPTABLE_PROTOCOL_VERSION
            link.writer.write(ConnackPacket.build(0, code).to_bytes())
            return False
        link.station, link.password_hash, link.client_id = name, hashed, hello.client_id
        link.max_bytes, link.max_silence = MAX_PACKET_BYTES, 1.5 * (hello.keep_alive or 3600)
        # amqtt sees a fresh session that no other client can name, with no will.
        flags = ConnectVariableHeader.USERNAME_FLAG | ConnectVariableHeader.CLEAN_SESSION_FLAG
        payload = ConnectPayload(secrets.token_hex(11), username=name)
        link.replay = ConnectPacket(None, ConnectVariableHeader(flags), payload).to_bytes()
        for other in self.links:
            if (other.station, other.client_id) == (link.station, link.client_id):
                other.close()
        self.links.add(link)
        return True

    async def connected(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        link = _Link(reader, writer)
        try:
            if await self._admit(link):
                await self.broker.external_connected(link, StreamWriterAdapter(writer), "default")
        except (Exception, asyncio.CancelledError) as error:
            log.debug("a connection to the broker ended: %r", error)
        finally:
            writer.close()
            self.links.discard(link)
            if link.station and all(other.station != link.station for other in self.links):
                self.worker.submit(Incoming(wire.topic(link.station, "status"), _OFFLINE))

    def publish(self, topic: str, payload: bytes) -> None:
        sending = self.broker.internal_message_broadcast(topic, payload, 1)
        asyncio.run_coroutine_threadsafe(sending, self.loop)

    def _current_hashes(self) -> set[str | None]:
        with self.context.session() as db:
            return set(db.scalars(select(Station.password_hash)))

    async def _close_revoked(self) -> None:
        if links := list(self.links):
            with suppress(OperationalError):
                current = await asyncio.to_thread(self._current_hashes)
                for link in links:
                    if link.password_hash not in current:
                        link.close()

    async def serve(self, listener: socket.socket, started: "Future[_Door]") -> None:
        await self.broker.start()
        server = await asyncio.start_server(self.connected, sock=listener)
        started.set_result(self)
        while not self.stop.is_set():
            await self._close_revoked()
            with suppress(TimeoutError):
                await asyncio.wait_for(self.stop.wait(), RECHECK_S)
        server.close()
        for link in self.links:
            link.close()
        await self.broker.shutdown()


@contextmanager
def embedded_ingest(context: Context, worker: Worker, listener: socket.socket) -> Iterator[None]:
    """Runs the broker on its own thread, so that a slow page delays no station."""
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    with context.session() as db:
        db.execute(update(Station).where(Station.online).values(online=False))
    started: Future[_Door] = Future()

    async def run() -> None:
        try:
            await _Door(context, worker).serve(listener, started)
        except Exception as error:
            if started.done():
                raise
            started.set_exception(error)
        finally:
            worker.connected = False

    thread = threading.Thread(target=asyncio.run, args=(run(),), name="broker", daemon=True)
    thread.start()
    door = started.result()
    worker.connected = True
    try:
        with worker.running(door.publish):
            yield
    finally:
        door.loop.call_soon_threadsafe(door.stop.set)
        thread.join(timeout=5)

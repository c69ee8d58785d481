"""Ingest from a broker that runs apart from the server, such as Mosquitto."""

import hmac
import logging
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import SplitResult, unquote, urlsplit

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from weirwatch import wire
from weirwatch.errors import InputError
from weirwatch_server.ingest.messages import Incoming
from weirwatch_server.ingest.worker import Worker
from weirwatch_server.settings import Settings

log = logging.getLogger(__name__)


def _subscriptions(url: SplitResult) -> list[str]:
    """Workers divide events and heartbeats. Each takes every status: a share gets no retained ones.

    Mosquitto lets anyone join a share, and drops what it deals to one who may not read it. So the
    share's name comes from the server's password, and no station can know it.
    """
    secret = hmac.new(unquote(url.password or "").encode(), b"share", "sha256").hexdigest()
    share = f"$share/weirwatch-{secret[:16]}"
    return [
        f"{share}/{wire.topic('+', 'events')}",
        f"{share}/{wire.topic('+', 'health')}",
        wire.topic("+", "status"),
    ]


def parse_broker(address: str) -> tuple[SplitResult, int]:
    """The address, and its port."""
    try:
        url = urlsplit(address)
        if url.scheme in ("mqtt", "mqtts") and url.hostname:
            return url, url.port or (8883 if url.scheme == "mqtts" else 1883)
    except ValueError:
        pass
    raise InputError("the broker must look like mqtt://USER:PASSWORD@HOST:1883, or mqtts://...")


def _client(settings: Settings, url: SplitResult, worker: Worker) -> Client:
    # A clean session: the broker would go on dealing a share to a dead worker's kept one.
    client = Client(CallbackAPIVersion.VERSION2, f"weirwatch.{secrets.token_hex(6)}")
    client.suppress_exceptions = True  # or one would end paho's thread, silently
    client.enable_logger(log)
    client.reconnect_delay_set(1, 5)
    client.max_inflight_messages_set(1000)
    client.max_queued_messages_set(10_000)
    if url.username:
        client.username_pw_set(unquote(url.username), unquote(url.password or ""))
    if url.scheme == "mqtts":
        client.tls_set(ca_certs=str(settings.broker_ca) if settings.broker_ca else None)

    def on_connect(_client: Client, _data: Any, _flags: Any, reason: Any, _more: Any) -> None:
        if reason.is_failure:
            log.error("the broker refused the server: %s", reason)
        else:
            client.subscribe([(topic, 1) for topic in _subscriptions(url)])

    def on_subscribe(_client: Client, _data: Any, _mid: int, reasons: Any, _more: Any) -> None:
        worker.connected = not any(reason.is_failure for reason in reasons)
        if not worker.connected:
            log.error("the broker's access list does not let the server subscribe")

    def on_lost(*_: Any) -> None:
        if worker.connected:
            log.warning("the link to the broker at %s has closed", url.hostname)
        worker.connected = False

    def on_message(_client: Client, _data: Any, message: MQTTMessage) -> None:
        worker.submit(Incoming(message.topic, bytes(message.payload)))

    client.on_connect, client.on_subscribe = on_connect, on_subscribe
    client.on_disconnect, client.on_message = on_lost, on_message
    client.on_connect_fail = lambda *_: log.error(
        "cannot reach the broker at %s, or cannot verify its certificate", url.hostname
    )
    return client


@contextmanager
def remote_ingest(settings: Settings, worker: Worker) -> Iterator[None]:
    """Connects, and reconnects, in the background."""
    url, port = parse_broker(settings.broker)
    client = _client(settings, url, worker)
    client.connect_async(str(url.hostname), port, keepalive=20)
    client.loop_start()
    try:
        with worker.running(lambda topic, payload: client.publish(topic, payload, qos=1)):
            yield
    finally:
        worker.connected = False
        client.disconnect()
        client.loop_stop()

"""One connection to the MQTT broker."""

import hmac
import queue
import socket
import threading
import time
from contextlib import suppress
from typing import Any, Final, Self
from urllib.parse import urlsplit

import paho.mqtt.client as mqtt
from paho.mqtt.enums import CallbackAPIVersion
from pydantic import ValidationError

from weirwatch.wire import MAX_MESSAGE_BYTES, Channel, Receipt, Status, topic
from weirwatch_edge.config import ServerConfig
from weirwatch_edge.link.failures import ENROL_AGAIN, LinkError, link_error, tls_context

KEEPALIVE_S: Final = 90
CONNECT_S: Final = 30.0


class BrokerConnection:
    """It never reconnects, so that paho's own queue never resends what the outbox also will.

    A `probe` has its own client id and no last will, and leaves a running agent undisturbed.
    """

    def __init__(self, station: str, server: ServerConfig, *, probe: bool = False) -> None:
        self._station, self._server, self._probe = station, server, probe
        self._news: queue.SimpleQueue[Receipt | LinkError | None] = queue.SimpleQueue()
        password = server.password.get_secret_value()
        # A broker drops a client when another takes its id, so no other station may guess it.
        secret = hmac.new(password.encode(), b"client id", "sha256").hexdigest()[:12]
        self._client = client = mqtt.Client(
            CallbackAPIVersion.VERSION2,
            client_id=f"{station}.{'check' if probe else 'agent'}.{secret}",
            protocol=mqtt.MQTTv311,
            reconnect_on_failure=False,
        )
        self._subscribed = False
        client.connect_timeout = CONNECT_S
        client.username_pw_set(station, password)
        if not probe:
            client.will_set(topic(station, "status"), _status(False), qos=1, retain=True)
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message, client.on_disconnect = self._on_message, self._on_disconnect

    def __enter__(self) -> Self:
        address = urlsplit(self._server.broker)
        secure = address.scheme == "mqtts"
        if secure:
            self._client.tls_set_context(tls_context(self._server.ca_file))
        try:
            port = address.port or (8883 if secure else 1883)
            self._client.connect(address.hostname or "", port, KEEPALIVE_S)
            if isinstance(wire := self._client.socket(), socket.socket):
                wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except (OSError, UnicodeError) as error:
            raise link_error(self._server.broker, error) from None
        self._client.loop_start()
        return self

    def __exit__(self, *exception: object) -> None:
        # A clean goodbye cancels the last will, so say it here.
        if not self._probe and self._client.is_connected():
            with suppress(RuntimeError, ValueError):
                self.publish("status", _status(False), retain=True).wait_for_publish(2)
        self._client.disconnect()

    def wait_until_ready(self, stop: threading.Event) -> None:
        """Until receipts can arrive."""
        deadline = time.monotonic() + CONNECT_S
        while not self._subscribed and not stop.is_set():
            if time.monotonic() > deadline:
                fix = "Check that the port is the broker's, and not the web server's."
                raise LinkError(f"{self._server.broker} does not answer", fix)
            self.receive(0.5)

    def publish(self, channel: Channel, body: str, *, retain: bool = False) -> mqtt.MQTTMessageInfo:
        return self._client.publish(topic(self._station, channel), body, qos=1, retain=retain)

    def wake(self) -> None:
        if self._news.empty():
            self._news.put(None)

    def receive(self, seconds: float) -> Receipt | None:
        """The next receipt, or None when woken or out of time. Raises if the link is lost."""
        try:
            news = self._news.get(timeout=seconds)
        except queue.Empty:
            return None
        if isinstance(news, LinkError):
            raise news
        return news

    # These run in paho's thread, which an exception would end in silence.

    def _on_connect(self, client: mqtt.Client, _: Any, flags: Any, reason: Any, *rest: Any) -> None:
        if reason.is_failure:
            cause = f"the broker refused {self._station!r}: {reason}"
            self._news.put(LinkError(cause, ENROL_AGAIN))
        else:
            client.subscribe(topic(self._station, "receipts"), qos=1)

    def _on_subscribe(self, client: Any, _: Any, mid: int, reasons: Any, *rest: Any) -> None:
        if any(reason.is_failure for reason in reasons):
            fix = "Ask the server's administrator to renew the broker's access list."
            self._news.put(LinkError("the broker does not let the station hear receipts", fix))
            return
        if not self._probe:
            self.publish("status", _status(True), retain=True)
        self._subscribed = True
        self._news.put(None)

    def _on_message(self, client: Any, _: Any, message: mqtt.MQTTMessage) -> None:
        if len(message.payload) <= MAX_MESSAGE_BYTES:
            with suppress(ValidationError):
                self._news.put(Receipt.model_validate_json(message.payload))

    def _on_disconnect(self, *arguments: Any) -> None:
        fix = "If it happens at once, check the password, and whether the port needs mqtts://."
        self._news.put(LinkError(f"the connection to {self._server.broker} was lost", fix))


def _status(online: bool) -> str:
    return Status(online=online).model_dump_json()

"""A loopback relay for MQTT that can be cut, slowed and muddled, and notes every receipt."""

import json
import socket
import threading
import time
from contextlib import suppress

PUBLISH = 3
SLOW_BYTES_S, SLOW_DELAY_S = 8_000, 0.3


def packets(link):
    """Each packet's bytes, and its payload if it is a PUBLISH."""
    with link.makefile("rb") as stream:
        while head := stream.read(1):
            size = 0
            for shift in (0, 7, 14, 21):
                head += stream.read(1)
                size += (head[-1] & 127) << shift
                if head[-1] < 128:
                    break
            if len(body := stream.read(size)) < size:
                return
            start = 2 + int.from_bytes(body[:2]) + (2 if head[0] & 6 else 0)
            yield head + body, body[start:] if head[0] >> 4 == PUBLISH else b""


class Relay:
    """`state` is good, slow, muddled or cut; or mute or deaf, when batches or receipts vanish."""

    def __init__(self, broker_port, receipted, rng):
        self._broker_port, self._receipted, self._rng = broker_port, receipted, rng
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._links = set()
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        self.state = "cut"
        self.awaited = {}  # by batch: the ids of its events
        self.batches = self.receipts = self.repeated = self.swapped = 0
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        self.state = "cut"
        for link in list(self._links):
            _hang_up(link)

    def close(self):
        self.cut()
        _hang_up(self._listener)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                threading.Thread(target=self._serve, args=[near], daemon=True).start()

    def _serve(self, near):
        broker = ("127.0.0.1", self._broker_port)
        with near, suppress(OSError), socket.create_connection(broker) as far:
            self._links.add(near)
            if self.state != "cut":
                down = threading.Thread(target=self._carry, args=[far, near], daemon=True)
                down.start()
                self._carry(near, far)
                down.join()
            self._links.discard(near)

    def _carry(self, source, target):
        held = []
        with suppress(OSError):
            for packet, payload in packets(source):
                message = json.loads(payload or "{}")
                self._note(message)
                if self.state == "deaf" and "batch_id" in message:
                    continue
                # An empty batch gets through, or an agent that had given up would send no more.
                if self.state == "mute" and message.get("events"):
                    packet = packet.replace(payload, b" " * len(payload))  # the broker still acks
                if self.state == "slow":
                    time.sleep(SLOW_DELAY_S + len(packet) / SLOW_BYTES_S)
                if self.state == "muddled" and (message.get("events") or "batch_id" in message):
                    if not held and self._rng.random() < 0.5:
                        held.append(packet)
                        continue
                    target.sendall(packet)
                    self.repeated += 1
                target.sendall(packet)
                if held:
                    target.sendall(held.pop())
                    self.swapped += 1
        _hang_up(source)
        _hang_up(target)

    def _note(self, message):
        if events := message.get("events"):
            self.awaited[message["id"]] = _ids(events)
            self.batches += 1
        elif (ids := self.awaited.pop(message.get("batch_id"), None)) is not None:
            self._receipted.update(ids)
            self.receipts += 1


def _ids(events):
    """The server keeps coverage as joined spans with no ids, so the timeline answers for that."""
    sound = (event for event in events if isinstance(event, dict))
    return [str(event.get("id")) for event in sound if event.get("kind") != "coverage"]


def _hang_up(link):
    with suppress(OSError):
        link.shutdown(socket.SHUT_RDWR)

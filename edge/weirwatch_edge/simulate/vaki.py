"""A simulated Vaki behind a real serial interface. It speaks the riverwatcher-export profile."""

import os
import random
import socket
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import count
from typing import Final, NamedTuple, Protocol

UP_SHARE: Final = 0.88


class Wire(Protocol):
    """The counter's end of the cable. `port` is what the agent opens."""

    port: str

    def send(self, data: bytes) -> None: ...

    def close(self) -> None: ...


if sys.platform != "win32":
    import tty

    class TerminalWire:
        def __init__(self) -> None:
            # The agent's end is held open too, so that bytes wait while the agent restarts.
            self._near, self._far = os.openpty()
            tty.setraw(self._far)
            self.port = os.ttyname(self._far)

        def send(self, data: bytes) -> None:
            while data:
                data = data[os.write(self._near, data) :]

        def close(self) -> None:
            os.close(self._near)
            os.close(self._far)


class SocketWire:
    """A serial server on loopback. Like a real one, it loses what it sends to a dead client."""

    def __init__(self, port: int = 0) -> None:
        self._listener = socket.create_server(("127.0.0.1", port))
        self._listener.settimeout(0.5)  # on Windows, Ctrl+C does not interrupt a wait
        self._client: socket.socket | None = None
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def send(self, data: bytes) -> None:
        while True:
            with suppress(TimeoutError):
                self._client = self._client or self._listener.accept()[0]
            try:
                if self._client:
                    return self._client.sendall(data)
            except OSError:
                self.hang_up()

    def hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    def close(self) -> None:
        self.hang_up()
        self._listener.close()


def open_wire(socket_port: int | None = None) -> Wire:
    """A pseudo-terminal, or a socket where one is asked for or there are none."""
    if sys.platform != "win32" and socket_port is None:
        return TerminalWire()
    return SocketWire(socket_port or 0)


class Detection(NamedTuple):
    number: int
    up: bool
    depth_mm: int
    speed_mm_s: int
    frame_depth: int

    def line(self, time: datetime) -> bytes:
        """An export row with no label. Its unused Graphic field marks it as simulated."""
        cells = (
            *(f"{time:%Y-%m-%d %H:%M:%S}", 1, self.depth_mm, self.speed_mm_s, self.frame_depth),
            *(str(self.up).upper(), self.number, "", "simulated", "", "", self.depth_mm * 6 // 10),
            *("Up" if self.up else "Down", "", f"{self.speed_mm_s / 1000:.2f}"),
            round(49 - 0.516 * self.frame_depth),
        )
        return ",".join(map(str, cells)).encode() + b"\r\n"


def detections(rng: random.Random) -> Iterator[Detection]:
    for number in count(1):
        depth = min(max(round(rng.gauss(135, 28)), 40), 255)
        speed = round(rng.lognormvariate(6.2, 0.5))
        yield Detection(number, rng.random() < UP_SHARE, depth, speed, rng.randint(30, 85))

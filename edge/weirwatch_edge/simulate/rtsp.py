"""A small RTSP server on loopback, which plays a camera: H.264 in RTP over TCP (RFC 6184)."""

import re
import select
import socket
import struct
import threading
from base64 import b64encode
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import count
from typing import BinaryIO, Final, Self

from weirwatch_edge.vision.writer import TICKS, Coded

RTP_TICKS: Final = 90_000
MAX_PAYLOAD: Final = 1400
_FRAGMENT: Final = 28
_PARAMETER_SETS: Final = (7, 8)


def _units(data: bytes) -> list[bytes]:
    return [unit.rstrip(b"\0") for unit in data.split(b"\0\0\1") if unit.strip(b"\0")]


def _payloads(unit: bytes) -> Iterator[bytes]:
    if len(unit) <= MAX_PAYLOAD:
        yield unit
        return
    for at in range(1, len(unit), MAX_PAYLOAD):
        marks = 0x80 * (at == 1) | 0x40 * (at + MAX_PAYLOAD >= len(unit))
        yield (
            bytes([unit[0] & 0xE0 | _FRAGMENT, marks | unit[0] & 0x1F])
            + unit[at : at + MAX_PAYLOAD]
        )


class RtspServer:
    """`play` gives each client its frames, at their pace. When they run out, it is hung up on.

    `key_frame` is any key frame of the same encoder, from which the stream is described.
    """

    def __init__(
        self, play: Callable[[], Iterable[Coded]], key_frame: Coded, port: int = 0
    ) -> None:
        self._play = play
        sets = [unit for unit in _units(key_frame.data) if unit[0] & 0x1F in _PARAMETER_SETS]
        self._description = (
            "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=Simulated camera\r\nt=0 0\r\n"
            f"m=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/{RTP_TICKS}\r\na=control:video\r\n"
            "a=fmtp:96 packetization-mode=1;"
            f"sprop-parameter-sets={','.join(b64encode(unit).decode() for unit in sets)}\r\n"
        )
        self._listener = socket.create_server(("127.0.0.1", port))
        self._listener.settimeout(0.2)
        self.url = f"rtsp://127.0.0.1:{self._listener.getsockname()[1]}/window"
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._accept, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._closed.set()
        self._thread.join()
        self._listener.close()

    def _accept(self) -> None:
        while not self._closed.is_set():
            with suppress(TimeoutError):
                client = self._listener.accept()[0]
                threading.Thread(target=self._serve, args=[client], daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        with suppress(OSError), client, client.makefile("rb") as requests:
            client.settimeout(60)
            while (method := self._answer(client, requests)) not in ("PLAY", None):
                pass
            if method:
                self._stream(client)

    def _answer(self, client: socket.socket, requests: BinaryIO) -> str | None:
        request = ""
        while (line := requests.readline(2000)).strip() and len(request) < 20_000:
            request += line.decode("latin-1")
        if not (number := re.search(r"CSeq: *(\d+)", request, re.IGNORECASE)):
            return None
        method = request.split()[0]
        body = self._description if method == "DESCRIBE" else ""
        headers = {
            "OPTIONS": "Public: OPTIONS, DESCRIBE, SETUP, PLAY, TEARDOWN\r\n",
            "DESCRIBE": f"Content-Type: application/sdp\r\nContent-Length: {len(body)}\r\n",
            "SETUP": "Transport: RTP/AVP/TCP;unicast;interleaved=0-1\r\nSession: 1\r\n",
        }.get(method, "Session: 1\r\n")
        client.sendall(f"RTSP/1.0 200 OK\r\nCSeq: {number[1]}\r\n{headers}\r\n{body}".encode())
        return method

    def _stream(self, client: socket.socket) -> None:
        numbers = count()
        for coded in self._play():
            # A client's reports and keep-alives need no answer, but must not pile up.
            talking = select.select([client], [], [], 0)[0]
            if self._closed.is_set() or (talking and not client.recv(4096)):
                return
            payloads = [payload for unit in _units(coded.data) for payload in _payloads(unit)]
            stamp, packets = coded.tick * RTP_TICKS // TICKS % 2**32, []
            for left, payload in enumerate(payloads, start=1 - len(payloads)):
                kind = 96 | 0x80 * (left == 0)
                header = struct.pack(">BBHII", 0x80, kind, next(numbers) % 2**16, stamp, 1)
                packets.append(struct.pack(">cBH", b"$", 0, len(payload) + 12) + header + payload)
            client.sendall(b"".join(packets))
        # Closing with unread reports would reset the connection, and lose the last frames.
        client.shutdown(socket.SHUT_WR)
        while client.recv(4096):
            pass

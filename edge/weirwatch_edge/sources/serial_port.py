"""A serial port, or a serial server's socket, that drops no byte it has been given."""

import errno
import socket
from typing import Any, Final

import serial

from weirwatch_edge.config_base.findings import FixableError
from weirwatch_edge.vaki.profile import PortSettings

READ_S: Final = 0.5
MOST_BYTES: Final = 16_384


class PortError(FixableError):
    """The port cannot be opened, or has gone."""


class SerialPort:
    """Only listens: nothing is ever written to a counter."""

    def __init__(self, name: str, settings: PortSettings) -> None:
        self._name, self._is_socket = name, name.startswith("socket://")
        self._fault: OSError | None = None
        try:
            self._port: Any = serial.serial_for_url(
                name,
                baudrate=settings.baud,
                bytesize=settings.bits,
                parity=settings.parity,
                stopbits=settings.stop_bits,
                timeout=READ_S,
                exclusive=True,
                do_not_open=True,
            )
            # pyserial empties the input as it opens, and a serial server's backlog with it.
            for method in ("reset_input_buffer", "_reset_input_buffer"):
                setattr(self._port, method, lambda: None)
            self._port.open()
        except (OSError, ValueError) as error:
            raise _explained(name, error) from None
        if self._is_socket:
            _keep_alive(self._port.fileno())

    def read(self) -> bytes:
        """What has come, as soon as anything has; nothing after READ_S."""
        data = b""
        try:
            if self._fault is None and (data := self._port.read(1)):
                data += self._read_waiting()
        except OSError as error:
            self._fault = error
        if self._fault and not data:
            raise PortError(f"{self._name} was disconnected") from self._fault
        return data

    def _read_waiting(self) -> bytes:
        # One long read would be simpler, but pyserial drops what it holds when the port goes.
        if not self._is_socket:
            return bytes(self._port.read(min(self._port.in_waiting, MOST_BYTES)))
        self._port.timeout = 0
        try:
            return bytes(self._port.read(MOST_BYTES))
        finally:
            self._port.timeout = READ_S

    def close(self) -> None:
        self._port.close()


def _keep_alive(descriptor: int) -> None:
    """A serial server that loses power says nothing, and would look like a river with no fish."""
    link = socket.socket(fileno=descriptor)
    try:
        link.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in (("TCP_KEEPIDLE", 20), ("TCP_KEEPINTVL", 5), ("TCP_KEEPCNT", 4)):
            if hasattr(socket, option):
                link.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
    finally:
        link.detach()


def _explained(name: str, error: Exception) -> PortError:
    code, text = getattr(error, "errno", None), str(error)
    # On Windows, pyserial gives no number, and a port in use is one to which access is denied.
    if code in (errno.EAGAIN, errno.EBUSY) or (code is None and "PermissionError" in text):
        fix = "Close the program that has it. If that is the agent, all is well."
        return PortError(f"{name} is in use by another program", fix)
    if code == errno.EACCES:
        fix = "Add this user to the dialout group, and log in again."
        return PortError(f"this user may not open {name}", fix)
    if code == errno.ENOENT or "FileNotFoundError" in text:
        fix = "Plug in the adapter, or correct `port`; `weirwatch edge init --list` shows ports."
        return PortError(f"there is no port {name}", fix)
    return PortError(
        f"{name} cannot be opened: {text}", "Check the cable, and `port` in the config."
    )

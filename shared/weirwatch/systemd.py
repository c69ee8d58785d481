"""Tells systemd that a service has started, and that it is still well."""

import os
import socket
from contextlib import suppress


def notify_systemd(message: str) -> None:
    """Does nothing unless systemd started this process as a service of Type=notify."""
    address = os.environ.get("NOTIFY_SOCKET")
    if address and hasattr(socket, "AF_UNIX"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.settimeout(1)
            channel.sendto(message.encode(), address.replace("@", "\0", address[0] == "@"))

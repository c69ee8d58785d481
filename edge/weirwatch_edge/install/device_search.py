"""The serial ports and cameras that this computer can see."""

import re
import socket
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Final, Literal, NamedTuple
from urllib.parse import unquote

ONVIF_GROUP: Final = ("239.255.255.250", 3702)
_PROBE: Final = (
    '<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope"'
    ' xmlns:a="http://schemas.xmlsoap.org/ws/2004/08/addressing"'
    ' xmlns:d="http://schemas.xmlsoap.org/ws/2005/04/discovery"'
    ' xmlns:n="http://www.onvif.org/ver10/network/wsdl"><s:Header>'
    "<a:MessageID>urn:uuid:{}</a:MessageID>"
    "<a:To>urn:schemas-xmlsoap-org:ws:2005:04:discovery</a:To>"
    "<a:Action>http://schemas.xmlsoap.org/ws/2005/04/discovery/Probe</a:Action></s:Header>"
    "<s:Body><d:Probe><d:Types>n:NetworkVideoTransmitter</d:Types></d:Probe></s:Body></s:Envelope>"
)
_MODEL: Final = re.compile(r"onvif://www\.onvif\.org/(?:name|hardware)/([\w%.-]{1,60})", re.ASCII)


class Found(NamedTuple):
    kind: Literal["serial port", "USB camera", "network camera"]
    address: str
    description: str


def _lasting(device: str, links: str) -> str:
    """On Linux, ttyUSB0 and ttyUSB1 can change places at a restart. Their links by id cannot."""
    names = (link for link in sorted(Path(links).glob("*")) if str(link.resolve()) == device)
    return str(next(names, device))


def serial_ports() -> list[Found]:
    from serial.tools.list_ports import comports

    # Linux lists dozens of ports behind which there is no hardware.
    real = [port for port in comports() if port.hwid != "n/a"]
    return [
        Found("serial port", _lasting(port.device, "/dev/serial/by-id"), port.description)
        for port in sorted(real, key=lambda port: (port.vid is None, port.device))
    ]


def usb_cameras() -> list[Found]:
    import av
    from av.device import enumerate_input_devices

    layout = {"win32": "dshow", "darwin": "avfoundation"}.get(sys.platform, "v4l2")
    try:
        devices = enumerate_input_devices(layout)
    except (av.FFmpegError, ValueError):
        return []
    return [
        Found(
            "USB camera",
            device.description if layout == "dshow" else _lasting(device.name, "/dev/v4l/by-id"),
            device.description,
        )
        for device in devices
        if "video" in device.media_types or not device.media_types
    ]


def network_cameras(seconds: float = 3, group: tuple[str, int] = ONVIF_GROUP) -> list[Found]:
    """Those that answer an ONVIF probe. The answer does not give the path of the stream."""
    models: dict[str, str] = {}
    deadline = time.monotonic() + seconds
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as channel, suppress(OSError):
        channel.sendto(_PROBE.format(uuid.uuid4()).encode(), group)
        while (left := deadline - time.monotonic()) > 0:
            channel.settimeout(left)
            answer, (host, _) = channel.recvfrom(65_535)
            if b"ProbeMatch" in answer:
                words = dict.fromkeys(map(unquote, _MODEL.findall(answer.decode(errors="replace"))))
                models[host] = "".join(filter(str.isprintable, " ".join(words)))[:100]
    return [Found("network camera", host, model) for host, model in sorted(models.items())]

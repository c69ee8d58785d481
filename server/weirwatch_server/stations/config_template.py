"""A config file that a station can run as it is."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Final
from urllib.parse import urlsplit

import tomli_w
from pydantic import AfterValidator, Field
from sqlalchemy.orm import Session

from weirwatch.station_api import LOOPBACK_HOSTS
from weirwatch_server.accounts.audit import Actor
from weirwatch_server.accounts.stations import broker_address, new_station_password
from weirwatch_server.core.fields import Fields, Line
from weirwatch_server.settings import Settings
from weirwatch_server.store.models import Site, Station

CONFIG_NAME: Final = "weirwatch.toml"
CA_NAME: Final = "weirwatch-ca.crt"
_CERTIFICATE: Final = re.compile(r"-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----")
# For each box: the kind of source, its device's name, and the key that the box fills.
_SOURCES: Final = {
    "vaki_port": ("vaki_serial", "vaki", "port"),
    "vaki_exports": ("vaki_folder", "vaki", "folder"),
    "vaki_log": ("vaki_log", "vaki", "folder"),
    "camera": ("camera", "camera", "url"),
    "video_folder": ("video_folder", "recorder", "folder"),
    "sonar_folder": ("sonar", "sonar", "folder"),
}


def _only(*schemes: str) -> AfterValidator:
    def check(text: str) -> str:
        if "://" in text and not text.startswith(schemes):
            raise ValueError(f"an address must begin with {' or '.join(schemes)}")
        return text

    return AfterValidator(check)


# "Copy as path" in Windows puts quotes around it.
_Folder = Annotated[Line, AfterValidator(lambda text: text.strip('"'))]


class Equipment(Fields):
    """Where the station finds its devices. None of this is kept on the server."""

    vaki_port: Annotated[Line, _only("socket://")] = Field(
        "", title="Vaki serial port", description="COM3, /dev/ttyUSB0 or socket://host:port"
    )
    vaki_exports: _Folder = Field(
        "", title="Vaki exports", description="The folder that CSV exports are saved in."
    )
    vaki_log: _Folder = Field(
        "", title="Vaki PC log", description="The folder that holds the Riverwatcher's log."
    )
    camera: Annotated[Line, _only("rtsp://", "rtsps://")] = Field(
        "", title="Camera", description="rtsp://user:password@host/path, or a USB camera's name."
    )
    video_folder: _Folder = Field(
        "", title="Video recordings", description="The folder that a recorder writes to."
    )
    sonar_folder: _Folder = Field(
        "", title="Sonar recordings", description="The folder of .aris or .ddf files."
    )


@dataclass(frozen=True)
class ConfigTemplate:
    files: dict[str, str]  # by name; they go in one folder on the station
    warnings: list[str]


def _sources(site: Site, equipment: Equipment) -> list[dict[str, Any]]:
    sources = []
    for box, (kind, device, key) in _SOURCES.items():
        if place := getattr(equipment, box):
            usb = kind == "camera" and "://" not in place
            source = {"kind": kind, "device": device, "usb" if usb else key: place}
            if kind in ("vaki_serial", "vaki_folder") and site.length_ratios:
                source["length_ratios"] = site.length_ratios
            sources.append(source)
    return sources


def public_url(settings: Settings, reached_at: str) -> str:
    return (settings.public_url or reached_at).rstrip("/")


def reach_warnings(url: str) -> list[str]:
    if urlsplit(url).hostname not in LOOPBACK_HOSTS:
        return []
    return [
        f"{url} can be reached only from the server's own computer. For a station elsewhere, "
        "the server needs --host 0.0.0.0, and public_url in server.toml."
    ]


def _toml(station: Station, server: dict[str, str], sources: list[dict[str, Any]]) -> str:
    head = {"version": 1, "station": station.name, "zone": station.site.timezone, "server": server}
    parts = ["# This file holds the station's password.\n" + tomli_w.dumps(head)]
    for source in sources:
        # One table at a time, so that a technician can add the next in the same form.
        table = tomli_w.dumps(source).replace("\n[length_ratios]", "[sources.length_ratios]")
        parts.append(f"[[sources]]\n{table}")
    return "\n".join(parts)


def new_starter(
    db: Session,
    by: Actor,
    station: Station,
    equipment: Equipment,
    settings: Settings,
    reached_at: str,
) -> ConfigTemplate:
    """It holds a new password, so the station's old one stops working."""
    url = public_url(settings, reached_at)
    server = {
        "url": url,
        "broker": broker_address(settings, urlsplit(url).hostname or "localhost"),
        "password": new_station_password(db, by, station),
    }
    authority = {}
    if settings.broker_ca:
        # Certificates alone, in case the same file holds a key.
        found = _CERTIFICATE.findall(settings.broker_ca.read_text("ascii", "replace"))
        authority[CA_NAME], server["ca_file"] = "\n".join([*found, ""]), CA_NAME
    sources, warnings = _sources(station.site, equipment), reach_warnings(url)
    if not sources:
        warnings.append("It names no device, so it counts nothing until you add a source to it.")
    return ConfigTemplate({CONFIG_NAME: _toml(station, server, sources), **authority}, warnings)

"""Sets Mosquitto up: a TLS port for stations, and another port for the server."""

import re
import ssl
from dataclasses import dataclass
from pathlib import Path

from weirwatch import wire
from weirwatch.errors import InputError
from weirwatch_server.accounts.hashing import new_secret
from weirwatch_server.core.context import Context
from weirwatch_server.ingest.mosquitto import write_lines, write_mosquitto_files
from weirwatch_server.ingest.remote import parse_broker
from weirwatch_server.settings import save_setting


@dataclass(frozen=True)
class Listener:
    host: str
    port: int
    certificate: Path
    key: Path

    def check(self) -> None:
        if not re.fullmatch(r"[\w.:-]*", self.host):
            raise InputError(f"{self.host!r} is no host name or address")
        for path in (self.certificate, self.key):
            if not path.is_file():
                raise InputError(f"{path} is missing")
        try:
            tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            tls.load_cert_chain(self.certificate, self.key, password="")
        except PermissionError:
            pass  # rightly, if only the broker may read its key
        except ssl.SSLError:
            raise InputError(
                f"{self.certificate} and {self.key} are not a PEM certificate and its key, "
                "with no passphrase"
            ) from None


def _config(folder: Path, stations: Listener, broker: str) -> list[str]:
    url, port = parse_broker(broker)
    if port == stations.port:
        raise InputError(f"the server reaches the broker on port {port}; give stations another")
    tls = [f"certfile {stations.certificate}", f"keyfile {stations.key}", "tls_version tlsv1.2"]
    lines = [
        "allow_anonymous false",
        f"password_file {folder / 'passwords'}",
        f"acl_file {folder / 'acl'}",
        "# A station keeps each event until the server's receipt, so the broker need keep nothing.",
        "persistence false",
        "# By default it drops what follows 1,000 waiting messages, and stations must send again.",
        "max_queued_messages 0",
        "max_queued_bytes 64000000",
        "max_inflight_messages 200",
        f"max_packet_size {2 * wire.MAX_MESSAGE_BYTES}",
        "set_tcp_nodelay true",
        "",
        "# The server and its workers.",
        f"listener {port} {url.hostname}",
        *(tls if url.scheme == "mqtts" else []),
        "",
        "# Stations.",
        f"listener {stations.port} {stations.host}".strip(),
        *tls,
    ]
    if not all(line.isprintable() for line in lines):
        raise InputError("Mosquitto cannot read a path that holds a line break")
    return lines


def set_up_mosquitto(context: Context, folder: Path, stations: Listener) -> list[str]:
    """Returns the stations listed. A server with no broker named is given a login to this one."""
    stations.check()
    settings = context.settings
    broker = settings.broker or f"mqtt://weirwatch.server:{new_secret()}@127.0.0.1:1883"
    config = _config(folder, stations, broker)
    context.settings = settings.model_copy(update={"broker": broker})
    names = write_mosquitto_files(context, folder)
    write_lines(folder / "mosquitto.conf", config)
    if not settings.broker:
        save_setting(settings.data, "broker", broker)
    save_setting(settings.data, "mosquitto_folder", str(folder))
    save_setting(settings.data, "mosquitto_port", stations.port)
    return names

"""Mosquitto's password file and access list, written from the database."""

import hashlib
import re
from pathlib import Path
from urllib.parse import unquote

from sqlalchemy import select

from weirwatch import wire
from weirwatch.domain import NAME_PATTERN
from weirwatch.errors import InputError
from weirwatch_server.accounts.hashing import hash_broker_password
from weirwatch_server.core.context import Context
from weirwatch_server.ingest.messages import STATION_CHANNELS
from weirwatch_server.ingest.remote import parse_broker
from weirwatch_server.store.models import Station


def _server_login(broker: str) -> tuple[str, str]:
    url = parse_broker(broker)[0] if broker else None
    name, password = (unquote(url.username or ""), unquote(url.password or "")) if url else ("", "")
    # With a dot in it, no station can ever have the server's name, and so its rights.
    if not password or not re.fullmatch(r"[\w.-]+", name) or re.fullmatch(NAME_PATTERN, name):
        raise InputError(
            "set the broker with the server's own login, whose name has a dot: "
            "mqtt://weirwatch.server:PASSWORD@127.0.0.1:1883"
        )
    return name, hash_broker_password(password, hashlib.sha256(name.encode()).digest()[:12])


def _access_list(server: str, stations: list[str]) -> list[str]:
    lines = [f"user {server}", f"topic write {wire.topic('+', 'receipts')}"]
    lines += [f"topic read {wire.topic('+', channel)}" for channel in STATION_CHANNELS]
    for name in stations:
        lines += ["", f"user {name}", f"topic read {wire.topic(name, 'receipts')}"]
        lines += [f"topic write {wire.topic(name, channel)}" for channel in STATION_CHANNELS]
    return lines


def write_lines(path: Path, lines: list[str]) -> None:
    text = "\n".join(["# Written by weirwatch. Changes made here are lost.", *lines, ""])
    if path.exists() and path.read_text(encoding="utf-8") == text:
        return
    draft = path.with_suffix(".new")
    draft.touch()
    draft.chmod(0o640)
    draft.write_text(text, encoding="utf-8")
    draft.replace(path)


def write_mosquitto_files(context: Context, folder: Path) -> list[str]:
    """Returns the stations listed. A file is touched only if it changes, which cues a reload."""
    server, server_hash = _server_login(context.settings.broker)
    query = select(Station.name, Station.password_hash).where(Station.password_hash.is_not(None))
    with context.session() as db:
        hashes = dict(db.execute(query.order_by(Station.name)).all())
    folder.mkdir(parents=True, exist_ok=True)
    write_lines(folder / "acl", _access_list(server, list(hashes)))
    logins = {server: server_hash, **hashes}
    write_lines(folder / "passwords", [f"{name}:{hashed}" for name, hashed in logins.items()])
    return list(hashes)

"""One message from a station, whatever it holds: stored, or kept aside with the reason."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Final

from pydantic import ValidationError
from sqlalchemy import delete, select
from sqlalchemy.exc import DataError
from sqlalchemy.orm import Session

from weirwatch import wire
from weirwatch.errors import InputError
from weirwatch_server.accounts.stations import active_station
from weirwatch_server.ingest.devices import lock_station, store_health
from weirwatch_server.ingest.events import store_events
from weirwatch_server.settings import first_fault
from weirwatch_server.store.base import now
from weirwatch_server.store.database import upsert
from weirwatch_server.store.models import SetAside, Station

STATION_CHANNELS: Final[tuple[wire.Channel, ...]] = ("events", "health", "status")
# A message that gets no receipt stays with its station, so a sample of it is enough.
KEPT_BYTES: Final = 64_000
KEPT_MESSAGES: Final = 500
# Faults of the event itself. Any other may pass, so it must not earn a receipt.
_UNSTORABLE: Final = (InputError, DataError, OverflowError, UnicodeEncodeError)


@dataclass
class Incoming:
    topic: str
    payload: bytes
    received: datetime = field(default_factory=now)
    size: int = 0  # as it came

    def __post_init__(self) -> None:
        self.size = self.size or len(self.payload)
        if self.size > wire.MAX_MESSAGE_BYTES:
            self.payload = self.payload[:KEPT_BYTES]

    @property
    def station(self) -> str:
        return self.topic.removeprefix(f"{wire.TOPIC_ROOT}/").partition("/")[0]

    @property
    def channel(self) -> str:
        return self.topic.removeprefix(f"{wire.TOPIC_ROOT}/").partition("/")[2]


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else "\ufffd" for c in text[:500])


def _reason(error: Exception) -> str:
    if isinstance(error, ValidationError):
        return _printable(first_fault(error))
    if isinstance(error, RecursionError):
        return "the JSON is nested too deeply"
    if isinstance(error, json.JSONDecodeError | UnicodeDecodeError):
        return f"not JSON in UTF-8: {error}"
    return _printable(str(getattr(error, "orig", error)))


def _set_aside(
    db: Session, station: Station | None, message: Incoming, reason: str, *, acknowledged: bool
) -> None:
    topic = _printable(message.topic)
    row = {
        "station_id": station and station.id,
        "site_id": station and station.site_id,
        "topic": topic,
        "digest": hashlib.sha256(f"{topic} {acknowledged} ".encode() + message.payload).hexdigest(),
        "reason": reason,
        "payload": message.payload if acknowledged else message.payload[:KEPT_BYTES],
        "size": message.size,
        "acknowledged": acknowledged,
    }
    db.execute(upsert(db, SetAside).values(row).on_conflict_do_nothing())
    if not acknowledged:
        alike = select(SetAside.id).filter_by(station_id=row["station_id"], acknowledged=False)
        old = alike.order_by(SetAside.id.desc()).offset(KEPT_MESSAGES)
        db.execute(delete(SetAside).where(SetAside.id.in_(old)))


def store_unchecked(db: Session, station: Station, events: Sequence[Any]) -> dict[int, str]:
    """Stores each event or keeps it aside. Returns the positions of the latter, with reasons."""
    valid: dict[int, wire.Event] = {}
    refused: dict[int, str] = {}
    for position, event in enumerate(events):
        try:
            valid[position] = wire.EVENT.validate_python(event)
        except (ValueError, OverflowError) as error:
            refused[position] = _reason(error)

    def store(positions: list[int]) -> None:
        try:
            with db.begin_nested():
                store_events(db, station, [valid[position] for position in positions])
        except _UNSTORABLE as error:
            if len(positions) == 1:
                refused[positions[0]] = _reason(error)
            else:
                store(positions[: len(positions) // 2])
                store(positions[len(positions) // 2 :])

    store(list(valid))
    for position, reason in sorted(refused.items()):
        kept = Incoming(wire.topic(station.name, "events"), b"")
        kept.payload = json.dumps(events[position]).encode()
        kept.size = len(kept.payload)
        _set_aside(db, station, kept, reason, acknowledged=True)
    return refused


def _parse(message: Incoming) -> wire.Batch | wire.Health | wire.Status:
    if message.size > wire.MAX_MESSAGE_BYTES:
        raise InputError(f"{message.size:,} bytes is over the limit of {wire.MAX_MESSAGE_BYTES:,}")
    if message.channel == "events":
        # Pydantic's own parser would refuse the whole batch for one event's broken character.
        document = json.loads(message.payload.decode())
        _require_shallow(document)
        return wire.Batch.model_validate(document)
    if message.channel == "health":
        return wire.Health.model_validate_json(message.payload)
    if message.channel == "status":
        return wire.Status.model_validate_json(message.payload)
    raise InputError("stations publish only events, health and status")


def _require_shallow(document: Any, depth: int = 20) -> None:
    level = [document]
    for _ in range(depth):
        level = [
            inner
            for outer in level
            if isinstance(outer, dict | list)
            for inner in (outer.values() if isinstance(outer, dict) else outer)
        ]
        if not level:
            return
    raise RecursionError


def handle(db: Session, messages: Sequence[Incoming]) -> list[wire.Receipt]:
    """Takes one station's messages. Send the receipts only after committing."""
    station = active_station(db, messages[0].station)
    if station is None:
        for message in messages:
            _set_aside(db, None, message, "no active station has this name", acknowledged=False)
        return []
    lock_station(db, station.id)
    batches: list[wire.Batch] = []
    for message in messages:
        try:
            content = _parse(message)
            if isinstance(content, wire.Status):
                # It may be retained, or a last will, so it is no proof of contact.
                station.online = content.online
                continue
            if isinstance(content, wire.Health):
                store_health(db, station, content, message.received)
            else:
                batches.append(content)
            station.last_contact = message.received
        except (ValueError, RecursionError, OverflowError) as error:
            _set_aside(db, station, message, _reason(error), acknowledged=False)
    return _store_batches(db, station, batches) if batches else []


def _store_batches(db: Session, station: Station, batches: list[wire.Batch]) -> list[wire.Receipt]:
    refused = store_unchecked(db, station, [event for batch in batches for event in batch.events])
    receipts, first = [], 0
    for batch in batches:
        own = {n: refused[first + n] for n in range(len(batch.events)) if first + n in refused}
        receipts.append(wire.Receipt(batch_id=batch.id, server_time=now(), set_aside=own))
        first += len(batch.events)
    return receipts


def retry_set_aside(db: Session, kept: SetAside) -> str | None:
    """Tries an event again, as after an upgrade. Returns the reason if it still fails."""
    if not kept.acknowledged or kept.station is None:
        raise InputError("this message got no receipt, so its station still has it")
    refused = store_unchecked(db, kept.station, [json.loads(kept.payload)])
    if not refused:
        db.delete(kept)
    return refused.get(0)

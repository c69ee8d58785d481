"""One message from a station, whatever it holds: stored, or rejected and kept with the reason."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Final, NamedTuple

from pydantic import ValidationError
from sqlalchemy import delete, select
from sqlalchemy.exc import DataError
from sqlalchemy.orm import Session

from weirwatch import wire
from weirwatch.errors import InputError
from weirwatch_server.accounts.stations import active_station
from weirwatch_server.ingest.daily_check import compare_days
from weirwatch_server.ingest.devices import lock_station, station_revision, store_health
from weirwatch_server.ingest.events import store_events
from weirwatch_server.ingest.future_times import set_apart_the_future
from weirwatch_server.ingest.identity import follow_sender
from weirwatch_server.ingest.repeats import review_repeats
from weirwatch_server.ingest.restore_gaps import follow_gaps, note_whole_check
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


class Stored(NamedTuple):
    """By position among the events given."""

    refused: dict[int, str]
    uncounted: set[int]  # see wire.Receipt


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


def store_unchecked(
    db: Session, station: Station, events: Sequence[Any], *, ids_are_sound: bool = False
) -> Stored:
    """Stores each event, or rejects and keeps it. For `ids_are_sound`, see `review_repeats`."""
    valid: dict[int, wire.Event] = {}
    refused: dict[int, str] = {}
    repeated: set[int] = set()
    for position, event in enumerate(events):
        try:
            valid[position] = wire.EVENT.validate_python(event)
        except (ValueError, OverflowError) as error:
            refused[position] = _reason(error)

    def store(positions: list[int]) -> None:
        try:
            with db.begin_nested():
                repeats = store_events(db, station, [valid[position] for position in positions])
            repeated.update(map(id, repeats))
        except _UNSTORABLE as error:
            if len(positions) == 1:
                refused[positions[0]] = _reason(error)
            else:
                store(positions[: len(positions) // 2])
                store(positions[len(positions) // 2 :])

    refused |= (unwatched := set_apart_the_future(db, station, valid))
    store(list(valid))
    uncounted = set(unwatched)
    if again := {position: event for position, event in valid.items() if id(event) in repeated}:
        repeats = review_repeats(db, station, again, ids_are_sound=ids_are_sound)
        refused |= repeats.refused
        uncounted |= repeats.retimed
    for position, reason in sorted(refused.items()):
        kept = Incoming(wire.topic(station.name, "events"), b"")
        kept.payload = json.dumps(events[position]).encode()
        kept.size = len(kept.payload)
        _set_aside(db, station, kept, reason, acknowledged=True)
    follow_gaps(db, station)
    return Stored(refused, uncounted)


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
    receipts = _store_batches(db, station, batches) if batches else []
    # An idle station sends no batch, so an answer to its heartbeat is the way to reach it.
    check, orders = bool(station.restored_at and station.runs), bool(station.orders_wait)
    if (check or orders) and any(message.channel == "health" for message in messages):
        call = wire.Receipt(
            batch_id="none", server_time=now(), check_wanted=check, orders_wait=orders
        )
        receipts.append(call)
    return receipts


def _answer_sender(
    db: Session, station: Station, batch: wire.Batch, revision: int
) -> dict[str, Any]:
    """The fields of a receipt for an agent that compares its days. `revision` is as it was."""
    if (sender := batch.sender) is None:
        return {}
    went_back = sender.revision > revision
    restored = went_back or station.restored_at is not None
    answer: dict[str, Any] = {"went_back": went_back}
    answer["warning"] = follow_sender(db, station, sender, now(), restored=restored)
    if batch.digests is not None:
        answer["differences"] = compare_days(db, station, batch.digests)
        if not batch.digests and not went_back:
            note_whole_check(db, station, sender.whole_since)
    answer["check_wanted"] = station.restored_at is not None and batch.digests is None
    return answer | {"revision": station_revision(db, station.id)}


def _store_batches(db: Session, station: Station, batches: list[wire.Batch]) -> list[wire.Receipt]:
    senders = [batch.sender for batch in batches if batch.sender]
    revision = station_revision(db, station.id) if senders else 0
    events = [event for batch in batches for event in batch.events]
    stored = store_unchecked(db, station, events, ids_are_sound=bool(senders))
    receipts, first = [], 0
    for batch in batches:
        own = range(first, first := first + len(batch.events))
        receipt = wire.Receipt(
            batch_id=batch.id,
            server_time=now(),
            set_aside={n - own.start: why for n, why in stored.refused.items() if n in own},
            uncounted=sorted(n - own.start for n in stored.uncounted if n in own),
            **_answer_sender(db, station, batch, revision),
        )
        receipts.append(receipt)
    return receipts


def retry_set_aside(db: Session, kept: SetAside) -> str | None:
    """Tries an event again, as after an upgrade. Returns the reason if it still fails."""
    if not kept.acknowledged or kept.station is None:
        raise InputError("this message got no receipt, so its station still has it")
    refused = store_unchecked(db, kept.station, [json.loads(kept.payload)]).refused
    if not refused:
        db.delete(kept)
    return refused.get(0)

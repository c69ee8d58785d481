"""An event whose id is stored already. It is nearly always the same event, but is checked."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, Final

from sqlalchemy import select
from sqlalchemy.orm import Session, selectinload

from weirwatch import wire
from weirwatch.digests import fingerprint, time_of
from weirwatch_server.ingest.events import TABLES, store_events
from weirwatch_server.ingest.notices import tell
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Device, Reading, Station
from weirwatch_server.store.models.events import REUSED_MARK

ID_REUSED: Final = "id_reused"
OTHER_CONTENT: Final = "its id is stored already, with other content"
_SAME_MOMENT: Final = timedelta(seconds=1)
_SAME_MINUTE: Final = timedelta(minutes=1)  # a serial row has seconds, and its export has none
_CHUNK: Final = 2000
# What must be the same, beside the id. A time need not be: it changes when a file is read again.
_CONTENT: Final = {
    "judgement": ("species", "adipose"),
    "clip": ("reason",),
    "outage": ("reason",),
    "temperature": ("celsius",),
    "trigger": ("number",),
    "notice": ("text",),
}


@dataclass
class Repeats:
    """By position among the events given."""

    retimed: set[int] = field(default_factory=set)  # stored under another time, which stands
    refused: dict[int, str] = field(default_factory=dict)


def _measures(passage: Any) -> tuple[object, ...]:
    """A Vaki's length follows from the site's ratios, so its depth and speed speak for it."""
    if passage.depth_mm is not None:
        return passage.depth_mm, passage.speed_m_s
    return passage.length_cm, passage.speed_m_s, passage.range_m


def _same_fish(event: wire.Passage, row: Any, *, ids_are_sound: bool) -> bool | None:
    """None if it cannot be told."""
    apart = abs(event.time - row.time)
    if (event.direction, _measures(event)) != (row.direction, _measures(row)):
        return None if apart < _SAME_MOMENT else False
    measured = any(measure is not None for measure in _measures(event))
    return measured or ids_are_sound or apart < _SAME_MOMENT


def _same_content(event: wire.Event, row: Any) -> bool:
    if isinstance(event, wire.Reading):
        said, stored = (
            [(fish.species, fish.up, fish.down, fish.adipose) for fish in own.seen]
            for own in (event, row)
        )
        return said == stored
    if isinstance(event, wire.Outage) and event.end - event.start != row.end - row.start:
        return False
    return all(getattr(event, name) == getattr(row, name) for name in _CONTENT[event.kind])


def _stored(db: Session, station: Station, events: Sequence[wire.Event]) -> dict[Any, Any]:
    keys: dict[str, list[str]] = defaultdict(list)
    for event in events:
        keys[event.kind].append(event.id)
    rows: dict[tuple[str, str | None], Any] = {}
    for kind, own in keys.items():
        table = TABLES[kind]
        for first in range(0, len(own), _CHUNK):
            wanted = table.station_id == station.id, table.key.in_(own[first : first + _CHUNK])
            if table is Reading:
                labels = select(Reading).options(selectinload(Reading.seen)).where(*wanted)
                rows |= {(kind, row.key): row for row in db.scalars(labels)}
            else:
                found = db.execute(select(table.__table__).where(*wanted))
                rows |= {(kind, row.key): row for row in found}
    return rows


def review_repeats(
    db: Session, station: Station, events: dict[int, wire.Event], *, ids_are_sound: bool
) -> Repeats:
    """Stores a fish that has another's id, under an id of its own.

    Without `ids_are_sound`, a fish with no measurements is known only by its time: a 0.1.0 agent
    numbers such fish by their place in its journal, which a copied card repeats.
    """
    result, rows = Repeats(), _stored(db, station, list(events.values()))
    devices = dict(
        db.execute(select(Device.name, Device.id).filter_by(station_id=station.id)).all()
    )
    others, moved = [], False
    for position, event in events.items():
        row, moment = rows[event.kind, event.id], time_of(event)
        then = row.start if hasattr(row, "start") else row.time
        same: bool | None = None
        if not isinstance(event, wire.Passage):
            same = _same_content(event, row) or None
        elif same := row.device_id == devices[event.device] and _same_fish(
            event, row, ids_are_sound=ids_are_sound
        ):
            moved |= abs(moment - then) > _SAME_MINUTE
        if same is False and isinstance(event, wire.Passage):
            mark = fingerprint(event.device, event.direction, moment)
            name, flags = f"{event.id}{REUSED_MARK}{mark:x}", [*event.flags, ID_REUSED]
            others.append(event.model_copy(update={"id": name, "flags": flags}))
            continue
        if same is None:
            result.refused[position] = OTHER_CONTENT
        if moment != then:
            result.retimed.add(position)
    if len(store_events(db, station, others)) < len(others):
        station.copied_at = now()
        tell(
            db,
            station,
            "This station gave new fish the ids of earlier ones, as a copied or older card does. "
            "Both are kept.",
        )
    if result.refused:
        tell(
            db,
            station,
            "This station sent an event again with other content. The first stands, and the "
            "second is among the rejected messages.",
        )
    if moved:
        tell(
            db,
            station,
            "This station sent fish again with other times, as when its time zone is changed. "
            "They count once, at their first times.",
        )
    return result

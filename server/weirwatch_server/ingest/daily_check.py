"""Compares a station's count and digest of each day with what is really stored.

A day of which the server lacks events is an outage, until it agrees or a person withdraws that.
"""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Final

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from weirwatch import wire
from weirwatch.digests import DEVICE_KINDS, STATION_KINDS, digest_of, fingerprint, span_of
from weirwatch_server.ingest.devices import device_ids, lock_station
from weirwatch_server.ingest.events import TABLES
from weirwatch_server.store.database import upsert
from weirwatch_server.store.models import Coverage, Outage, Station
from weirwatch_server.store.models.events import DIFFERING_DAY, REUSED_MARK, SERVER_MARK

REASON: Final = "the server lacks events that the station sent on this day"


def _fingerprints(
    db: Session, station: Station, device_id: int | None, start: datetime, end: datetime
) -> list[int]:
    found = []
    for kind in STATION_KINDS if device_id is None else DEVICE_KINDS:
        table = TABLES[kind]
        moment = table.start if hasattr(table, "start") else table.time
        query = select(table.key, moment).where(
            *(table.site_id == station.site_id, moment >= start, moment < end),
            # The sum keeps the database on the index of times.
            table.station_id + 0 == station.id
            if device_id is None
            else table.device_id == device_id,
        )
        found += [
            fingerprint(kind, key.partition(REUSED_MARK)[0], time)
            for key, time in db.connection().execute(query)
            if key and SERVER_MARK not in key
        ]
    return found


def _watched_s(db: Session, device_id: int | None, start: datetime, end: datetime) -> float:
    spans = select(Coverage.start, Coverage.end).where(
        Coverage.device_id == device_id, Coverage.end > start, Coverage.start < end
    )
    return sum((min(b, end) - max(a, start)).total_seconds() for a, b in db.execute(spans))


def _mark(db: Session, station: Station, device_id: int, day: date) -> bool:
    start, end = span_of(day, day)
    row = {"site_id": station.site_id, "station_id": station.id, "device_id": device_id}
    key = f"{DIFFERING_DAY}{device_id}-{day}"
    outage = upsert(db, Outage).values(**row, key=key, start=start, end=end, reason=REASON)
    return bool(db.execute(outage.on_conflict_do_nothing().returning(Outage.id)).all())


def _lift(db: Session, station: Station, device_id: int, start: datetime, end: datetime) -> bool:
    marked = delete(Outage).where(
        *(Outage.station_id == station.id, Outage.key.startswith(DIFFERING_DAY)),
        *(Outage.device_id == device_id, Outage.start >= start, Outage.end <= end),
    )
    return bool(db.connection().execute(marked).rowcount)


def compare_days(
    db: Session, station: Station, digests: Sequence[wire.DaysDigest]
) -> list[wire.Difference]:
    """Returns those that differ. The caller holds the station's lock.

    The server may rightly hold more than a station knows of, as from its last card. The station
    then sends its own again, to be sure of them, and takes the server's figures as its own.
    """
    devices = device_ids(db, station, (own.device for own in digests if own.device))
    differences, changed = [], False
    for position, theirs in enumerate(digests):
        device_id = devices[theirs.device] if theirs.device else None
        start, end = span_of(theirs.first, theirs.last)
        held = _fingerprints(db, station, device_id, start, end)
        count, digest = len(held), digest_of(held)
        same = (count, digest) == (theirs.count, theirs.digest)
        if not same or _watched_s(db, device_id, start, end) < theirs.watched_s - 1:
            differences.append(wire.Difference(position=position, count=count, digest=digest))
        if device_id is None:
            continue
        if same or (theirs.resent and count >= theirs.count):
            changed |= _lift(db, station, device_id, start, end)
        elif theirs.first == theirs.last and count <= theirs.count:
            changed |= _mark(db, station, device_id, theirs.first)
    if changed:
        lock_station(db, station.id, changed=True)
    return differences

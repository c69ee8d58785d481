"""After a restore, the time from a device's last stored span to its next fish is an outage.

A growing export claims all the time from its first row, so the fish that the backup lacks would
otherwise be counted zeros. The outage is lifted when the station has checked every day. One that
cannot check, as by an old agent or with no link, keeps it.
"""

from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Final

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from weirwatch_server.core.context import Context
from weirwatch_server.ingest.devices import lock_station
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Coverage, Device, Outage, Passage, Station
from weirwatch_server.store.models.events import RESTORE_GAP

MARKER: Final = "restored"
REASON: Final = "the server was restored from a backup that ends here"
FOLLOWED: Final = timedelta(days=180)  # longer than any station waits for its drive


def _covered_until(db: Session, device_id: int | None) -> datetime | None:
    return db.scalar(select(func.max(Coverage.end)).where(Coverage.device_id == device_id))


def mark_restored(data: Path, backup_time: datetime) -> None:
    """In a file, so that the restored database is the backup's, row for row, until it is used."""
    (data / MARKER).write_text(backup_time.isoformat(), encoding="ascii")


def open_gaps_if_restored(context: Context) -> None:
    """Call before a server takes its first events."""
    marker = context.settings.data / MARKER
    with suppress(FileNotFoundError):
        backup_time = datetime.fromisoformat(marker.read_text(encoding="ascii"))
        with context.session() as db:
            _open_gaps(db, backup_time)
        marker.unlink()


def _open_gaps(db: Session, backup_time: datetime) -> None:
    at = now()
    reporting = select(Station).where(~Station.uploads, Station.retired_at.is_(None))
    for station in db.scalars(reporting).all():
        # A backup of a restored server may itself still lack what the first one lacked.
        station.backup_time = (station.restored_at and station.backup_time) or backup_time
        station.restored_at = at
        for device_id in db.scalars(select(Device.id).filter_by(station_id=station.id)).all():
            if until := _covered_until(db, device_id):
                key = f"{RESTORE_GAP}{device_id}-{at.timestamp()}"
                whose = {"site_id": station.site_id, "station_id": station.id}
                span = {"start": until, "end": until, "reason": REASON}
                db.add(Outage(**whose, **span, device_id=device_id, key=key))


def _gaps(db: Session, station: Station) -> list[Outage]:
    own = Outage.station_id == station.id, Outage.key.startswith(RESTORE_GAP)
    return list(db.scalars(select(Outage).where(*own, Outage.created_at >= station.backup_time)))


def follow_gaps(db: Session, station: Station) -> None:
    """Call after storing a station's events."""
    if station.restored_at is None:
        return
    for gap in _gaps(db, station):
        later = Passage.site_id == station.site_id, Passage.time >= gap.start
        first = select(Passage.time).where(*later, Passage.device_id == gap.device_id)
        next_fish = db.scalar(first.order_by(Passage.time).limit(1))
        ends = next_fish, _covered_until(db, gap.device_id), station.restored_at
        gap.end = max(gap.start, min(filter(None, ends)))
    if now() - station.restored_at > FOLLOWED:
        station.restored_at = None


def note_whole_check(db: Session, station: Station, whole_since: datetime | None) -> None:
    """The station has compared every day that it keeps, which is all since `whole_since`."""
    if station.restored_at is None:
        return
    whole = bool(whole_since and station.backup_time and whole_since <= station.backup_time)
    for gap in _gaps(db, station):
        if whole or gap.end == gap.start:
            db.delete(gap)
    station.restored_at = None
    lock_station(db, station.id, changed=True)

"""A Vaki's PC log watches but does not count. Where its fish have no rows, an export is missing.

The station's page asks for that export. Until it comes, the estimate takes the span as an outage.
"""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Final

from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from weirwatch_server.store.models import Device, Passage, Trigger

# A row is stamped with its minute, by a clock that may be a little off the PC's.
SAME_FISH: Final = timedelta(minutes=5)
# Between two rows, so many logged fish in so long are more than rows that a reader deleted.
FEW_LOGGED: Final = 3
LONG: Final = timedelta(hours=6)
_MINUTE: Final = timedelta(minutes=1)


@dataclass(frozen=True)
class MissingExport:
    """A span with logged fish and no rows. It is open at an end that has no row."""

    start: datetime | None
    end: datetime | None
    fish: int
    since: datetime  # the first of them


def _missing(rows: list[datetime], logged: list[datetime]) -> list[MissingExport]:
    """Both lists are in order."""
    gaps: dict[int, list[datetime]] = defaultdict(list)
    for moment in logged:
        place = bisect_left(rows, moment)
        if all(abs(row - moment) > SAME_FISH for row in rows[max(place - 1, 0) : place + 1]):
            gaps[place].append(moment)
    found = []
    for place, fish in gaps.items():
        start = rows[place - 1] + _MINUTE if place else None
        end = rows[place] - _MINUTE if place < len(rows) else None
        if end is None or (len(fish) >= FEW_LOGGED and (start is None or end - start > LONG)):
            found.append(MissingExport(start, end, len(fish), fish[0]))
    return found


def missing_exports(
    db: Session, device: Device, start: datetime, end: datetime | None = None
) -> list[MissingExport]:
    """The spans from `start` on, in order: after the device's last row, and long ones before it."""

    def times(model: type[Passage | Trigger], devices: list[int]) -> list[datetime]:
        query = select(model.time).where(model.site_id == device.site_id, model.time >= start)
        query = query.where(model.time < end + SAME_FISH) if end else query
        return list(db.scalars(query.where(model.device_id.in_(devices)).order_by(model.time)))

    logged = [moment for moment in times(Trigger, [device.id]) if end is None or moment < end]
    if not logged:
        return []
    # An export that is split by ladder, or comes from another computer, is under another device.
    named = or_(
        Device.name == device.name, Device.name.startswith(f"{device.name}-", autoescape=True)
    )
    kin = db.scalars(select(Device.id).where(Device.site_id == device.site_id, named))
    return _missing(times(Passage, list(kin)), logged)


def recent_missing_exports(db: Session, device: Device) -> list[MissingExport]:
    """Those of the year up to the device's last logged fish."""
    own = select(Trigger.time).filter_by(site_id=device.site_id, device_id=device.id)
    last = db.scalar(own.order_by(Trigger.time.desc()).limit(1))
    return missing_exports(db, device, last - timedelta(days=365)) if last else []

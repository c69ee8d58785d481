"""Fish that a Riverwatcher's PC log has told of, and that no export has brought yet."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Final

from sqlalchemy import func, or_, select
from sqlalchemy.orm import Session

from weirwatch_server.store.models import Device, Passage, Trigger

# A row is stamped with its minute, by a clock that may be a little behind the PC's.
_SAME_FISH: Final = timedelta(minutes=5)


@dataclass(frozen=True)
class MissingExports:
    fish: int
    since: datetime


def unexported(db: Session, device: Device) -> MissingExports | None:
    """The logged fish that are later than the device's last row."""
    logged = select(func.count(), func.min(Trigger.time)).where(
        Trigger.site_id == device.site_id, Trigger.device_id == device.id
    )
    if db.scalar(logged.with_only_columns(Trigger.id).limit(1)) is None:
        return None
    # An export that is split by ladder, or comes from another computer, is under another device.
    named = or_(
        Device.name == device.name, Device.name.startswith(f"{device.name}-", autoescape=True)
    )
    kin = select(Device.id).where(Device.site_id == device.site_id, named)
    rows = select(Passage.time).where(Passage.site_id == device.site_id, Passage.device_id.in_(kin))
    if last := db.scalar(rows.order_by(Passage.time.desc()).limit(1)):
        logged = logged.where(Trigger.time > last + _SAME_FISH)
    fish, since = db.execute(logged).one()
    return MissingExports(fish, since) if fish else None

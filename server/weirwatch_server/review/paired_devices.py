"""What the other devices on a passage's ladder saw at the same moment."""

from datetime import datetime, timedelta
from typing import Final

from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch_server.store.models import Coverage, Device, Passage, Site

# A Riverwatcher stamps its rows to the minute.
_VAKI_APART: Final = timedelta(seconds=65)
_APART: Final = timedelta(seconds=10)


def partners_of(site: Site, device: Device) -> list[Device]:
    if device.ladder is None:
        return []
    return [d for d in site.devices if d.ladder == device.ladder and d.id != device.id]


def seen_by(db: Session, partner: Device, passage: Passage) -> list[Passage]:
    """The partner's passages that may be the same fish, the nearest in time first."""
    apart = _VAKI_APART if "vaki" in (partner.kind, passage.device.kind) else _APART
    near = select(Passage).where(
        Passage.site_id == passage.site_id,
        Passage.time.between(passage.time - apart, passage.time + apart),
        Passage.device_id == partner.id,
    )
    return sorted(db.scalars(near), key=lambda other: abs(other.time - passage.time))


def was_watching(db: Session, device: Device, moment: datetime) -> bool:
    # Spans never overlap, so only the first that ends after the moment can hold it.
    span = select(Coverage.start).where(Coverage.device_id == device.id, Coverage.end >= moment)
    start = db.scalar(span.order_by(Coverage.end).limit(1))
    return start is not None and start <= moment

"""When a site trains without being asked."""

from datetime import datetime, timedelta
from typing import Final

from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch_server.store.base import now
from weirwatch_server.store.models import Reading, Site
from weirwatch_server.store.models.learning import SiteModel, Training
from weirwatch_server.store.models.seasons import Upload

NEW_READINGS: Final = 30
PAUSE: Final = timedelta(hours=20)
FIRST_PAUSE: Final = timedelta(minutes=15)  # while a site has no model at all


def _has_new_upload(db: Session, site_id: int, since: datetime | None) -> bool:
    """Whether someone has imported labelled rows since the last training."""
    query = select(Upload.findings).filter_by(site_id=site_id, state="imported")
    found = db.scalars(query.where(Upload.imported_at > since) if since else query)
    return any(findings["rows"].get("reviews", 0) >= NEW_READINGS for findings in found)


def _has_new_readings(db: Session, site_id: int, since_id: int) -> bool:
    new = select(Reading.id).where(Reading.site_id == site_id, Reading.id > since_id)
    return db.scalar(new.offset(NEW_READINGS - 1).limit(1)) is not None


def due_sites(db: Session) -> list[int]:
    """The ids of the sites that should train now."""
    with_model = set(db.scalars(select(SiteModel.site_id).distinct()))
    due = []
    for site_id, training in db.execute(select(Site.id, Training).outerjoin(Training)).all():
        if training and (training.asked_at or not training.automatic):
            continue
        last, since_id = (training.finished_at, training.last_reading_id) if training else (None, 0)
        rested = not last or now() - last >= (PAUSE if site_id in with_model else FIRST_PAUSE)
        if _has_new_upload(db, site_id, last) or (
            rested and _has_new_readings(db, site_id, since_id)
        ):
            due.append(site_id)
    return due

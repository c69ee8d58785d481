"""When a site trains without being asked."""

from datetime import timedelta
from typing import Final

from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch_server.store.base import now
from weirwatch_server.store.models import Reading, Site
from weirwatch_server.store.models.learning import SiteModel, Training

NEW_READINGS: Final = 30
PAUSE: Final = timedelta(hours=20)
FIRST_PAUSE: Final = timedelta(minutes=15)  # while a site has no model at all


def due_sites(db: Session) -> list[int]:
    taught = set(db.scalars(select(SiteModel.site_id).distinct()))
    due = []
    for site_id, training in db.execute(select(Site.id, Training).outerjoin(Training)):
        if training and (training.asked_at or not training.automatic):
            continue
        pause = PAUSE if site_id in taught else FIRST_PAUSE
        if training and training.finished_at and now() - training.finished_at < pause:
            continue
        since = training.last_reading_id if training else 0
        new = select(Reading.id).where(Reading.site_id == site_id, Reading.id > since)
        if db.scalar(new.offset(NEW_READINGS - 1).limit(1)):
            due.append(site_id)
    return due

"""How a site's queue stands."""

from pydantic import BaseModel
from sqlalchemy import func, select, text
from sqlalchemy.orm import Session

from weirwatch.station_api import MAX_WANTED_CLIPS
from weirwatch_server.store.models import Clip, Station
from weirwatch_server.store.models.review import WAITING, ReviewTask


class QueueSummary(BaseModel):
    for_readers: int = 0
    for_seniors: int = 0
    waiting: int = 0  # drawn, but the clip has not arrived
    unplayable: int = 0
    done: int = 0


def summarise_queue(db: Session, site_id: int) -> QueueSummary:
    groups = ReviewTask.state, ReviewTask.for_senior
    query = select(*groups, func.count()).where(ReviewTask.site_id == site_id).group_by(*groups)
    counts = QueueSummary().model_dump()
    for state, for_senior, count in db.execute(query):
        name = ("for_seniors" if for_senior else "for_readers") if state == "open" else state
        if name in counts:
            counts[name] += count
    return QueueSummary(**counts)


def missing_clips(db: Session, site_id: int, limit: int = 50) -> list[ReviewTask]:
    """The newest tasks that no one can read."""
    query = select(ReviewTask).where(
        ReviewTask.site_id == site_id, ReviewTask.state.in_(("waiting", "unplayable"))
    )
    return list(db.scalars(query.order_by(ReviewTask.id.desc()).limit(limit)))


def wanted_clips(db: Session, station: Station) -> list[str]:
    """The station's own ids of the clips that readers wait for, in the queue's random order."""
    query = select(Clip.key).join(ReviewTask)
    query = query.where(ReviewTask.site_id == station.site_id, text(WAITING))
    query = query.where(Clip.station_id == station.id).order_by(ReviewTask.rank)
    return list(db.scalars(query.limit(MAX_WANTED_CLIPS)))

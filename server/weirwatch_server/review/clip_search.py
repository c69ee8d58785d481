"""Clips by time, for a reader who wants a particular one."""

from dataclasses import dataclass
from datetime import datetime
from typing import Final

from sqlalchemy import select
from sqlalchemy.orm import Session, selectinload

from weirwatch.errors import InputError
from weirwatch.tables.dates import YEARS
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Clip, Passage, Reading, Site, User

PAGE: Final = 50


@dataclass(frozen=True)
class Found:
    start: datetime  # on the site's clock
    passages: list[Passage]
    own: set[int | None]  # the passages that this user has read
    later: datetime | None
    uncounted: list[Clip]  # those with no passage that this user has read


def clips_from(db: Session, user: User, site: Site, start: datetime | None) -> Found:
    """A start with no zone is on the site's clock. With no start, the newest clips."""
    read = select(Reading.clip_id).filter_by(
        site_id=site.id, user_id=user.id, passage_id=None, state="current"
    )
    listed = (Clip.reason == "passage") | Clip.id.in_(read)
    if start is None:
        newest = select(Clip.start).where(Clip.site_id == site.id, listed)
        start = min(db.scalars(newest.order_by(Clip.start.desc()).limit(PAGE)), default=now())
    if start.year not in YEARS:
        raise InputError(f"the year must be between {YEARS[0]} and {YEARS[-1]}")
    start = start.astimezone(site.zone) if start.tzinfo else start.replace(tzinfo=site.zone)
    # By clip, because most of a site's passages may have none.
    clips = select(Clip).where(Clip.site_id == site.id, Clip.start >= start, listed)
    page = db.scalars(
        clips.order_by(Clip.start).limit(PAGE + 1).options(selectinload(Clip.passages))
    ).all()
    passages = [passage for clip in page[:PAGE] for passage in clip.passages]
    own = select(Reading.passage_id).where(
        Reading.passage_id.in_([passage.id for passage in passages]),
        Reading.user_id == user.id,
        Reading.state == "current",
    )
    later = page[-1].start if page[PAGE:] else None
    uncounted = [clip for clip in page[:PAGE] if clip.reason != "passage"]
    return Found(start, passages, set(db.scalars(own)), later, uncounted)

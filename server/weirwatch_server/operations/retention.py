"""Removes the video of old clips. Their crops and tracks stay, to train classifiers."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Final

from sqlalchemy import ColumnElement, exists, or_, select, update
from sqlalchemy.orm import Session, selectinload

from weirwatch_server.core.context import Context
from weirwatch_server.review.policy import lock_queue
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Clip, ClipFile, Passage, Site
from weirwatch_server.store.models.review import ReaderTestFile, ReviewTask

_BATCH: Final = 500


@dataclass
class Pruned:
    clips: int = 0
    bytes: int = 0
    spared: int = 0  # old enough, but still to be read


def _needed() -> ColumnElement[bool]:
    return or_(
        exists().where(ReviewTask.clip_id == Clip.id, ReviewTask.state.in_(("waiting", "open"))),
        exists().where(ReaderTestFile.clip_id == Clip.id),
        # Not yet offered to the queue, which may want them.
        exists().where(Passage.clip_id == Clip.id, Passage.review_chance.is_(None)),
        (Clip.reason != "passage") & Clip.review_chance.is_(None),
    )


def _purge(context: Context, db: Session, videos: list[ClipFile], clip_ids: list[int]) -> None:
    # Files first: after a crash the rows still say that there is work to do.
    for video in videos:
        context.clip_path(video.clip, video.name).unlink(missing_ok=True)
    # By statement, because a removed video is no reason to redo the site's estimates.
    for table, ids in ((ClipFile, [video.id for video in videos]), (Clip, clip_ids)):
        db.execute(update(table).where(table.id.in_(ids)).values(purged_at=now()))


def prune_clips(context: Context, days: int, *, dry_run: bool = False) -> Pruned:
    """Age counts from a clip's arrival, so one that was carried in late is kept as long."""
    pruned = Pruned()
    old = (Clip.arrived_at < now() - timedelta(days=days)) & Clip.purged_at.is_(None)
    with context.session() as db:
        site_ids = db.scalars(select(Site.id)).all()
    for site_id in site_ids:
        with context.session() as db:
            ids = db.scalars(select(Clip.id).where(Clip.site_id == site_id, old)).all()
        for first in range(0, len(ids), _BATCH):
            batch = ids[first : first + _BATCH]
            with context.session() as db:
                lock_queue(db, site_id)
                query = select(Clip).where(Clip.id.in_(batch), ~_needed())
                clips = db.scalars(query.options(selectinload(Clip.files))).all()
                videos = [f for clip in clips for f in clip.files if f.name.endswith(".mp4")]
                if not dry_run:
                    _purge(context, db, videos, [clip.id for clip in clips])
            pruned.clips += len(clips)
            pruned.bytes += sum(video.size for video in videos)
            pruned.spared += len(batch) - len(clips)
    return pruned

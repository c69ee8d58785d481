"""Clips overlap. A band is the part of a clip in which a fish with no box is its card's alone."""

from datetime import datetime, timedelta
from typing import Final

from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch_server.store.models import Clip, Passage

_NEIGHBOURS: Final = timedelta(minutes=2)  # longer than any clip
Band = tuple[float, float]


def _seconds(clip: Clip, start: datetime, end: datetime) -> Band:
    return (start - clip.start).total_seconds(), (max(start, end) - clip.start).total_seconds()


def passage_band(db: Session, passage: Passage, clip: Clip) -> Band:
    """Each moment goes to the nearest passage whose clip shows it."""
    others = select(Passage.time, Passage.id, Clip.start, Clip.end).outerjoin(Passage.clip)
    others = others.where(
        Passage.site_id == passage.site_id,
        Passage.time.between(passage.time - _NEIGHBOURS, passage.time + _NEIGHBOURS),
        Passage.device_id == passage.device_id,
    )
    start, end = clip.start, clip.end
    for time, other, first, last in db.execute(others):
        halfway = passage.time + (time - passage.time) / 2
        if (time, other) < (passage.time, passage.id):
            start = max(start, min(halfway, last or halfway))
        elif other != passage.id:
            end = min(end, max(halfway, first or halfway))
    return _seconds(clip, start, end)


def doubtful_band(db: Session, clip: Clip) -> Band:
    """The longest stretch that no passage's clip shows, nor an earlier doubtful one."""
    others = select(Clip.start, Clip.end, Clip.id, Clip.reason).where(
        Clip.site_id == clip.site_id,
        Clip.start.between(clip.start - _NEIGHBOURS, clip.end),
        Clip.device_id == clip.device_id,
        Clip.reason != "quiet",
    )
    free, start = [], clip.start
    for first, last, other, reason in db.execute(others.order_by(Clip.start)):
        if reason == "passage" or (first, other) < (clip.start, clip.id):
            free.append((start, max(start, first)))
            start = min(max(start, last), clip.end)
    return _seconds(clip, *max([*free, (start, clip.end)], key=lambda span: span[1] - span[0]))

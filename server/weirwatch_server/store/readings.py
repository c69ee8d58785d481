"""The only ways in which readings change: one is added, superseded or withdrawn."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch_server.store.base import now
from weirwatch_server.store.models import Reading, User


def _same_reader(db: Session, reading: Reading, state: str) -> list[Reading]:
    if reading.passage_id is None and reading.clip_id is None:
        raise ValueError("a reading needs a passage_id or a clip_id")
    subject = (
        (Reading.passage_id.is_(None) & (Reading.clip_id == reading.clip_id))
        if reading.passage_id is None
        else Reading.passage_id == reading.passage_id
    )
    query = select(Reading).where(
        subject,
        Reading.source == reading.source,
        Reading.reader == reading.reader,
        Reading.state == state,
    )
    return list(db.scalars(query.order_by(Reading.id)))


def add_reading(db: Session, reading: Reading) -> Reading:
    """Stores a reading, which supersedes the same reader's earlier one of that passage or clip."""
    for earlier in _same_reader(db, reading, "current"):
        earlier.state, earlier.ended_at, earlier.ended_by = "superseded", now(), reading.user_id
    db.add(reading)
    db.flush()
    return reading


def withdraw_reading(db: Session, reading: Reading, by: User) -> None:
    """Takes a reading back. The one that it superseded, if any, holds again."""
    if reading.state == "withdrawn":
        return
    if reading.state == "current":
        for earlier in _same_reader(db, reading, "superseded")[-1:]:
            earlier.state, earlier.ended_at, earlier.ended_by = "current", None, None
    reading.state, reading.ended_at, reading.ended_by = "withdrawn", now(), by.id
    db.flush()

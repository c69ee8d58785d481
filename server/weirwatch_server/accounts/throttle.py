"""Slows down guessing. The tries are in the database, so a restart forgets none."""

from datetime import timedelta
from typing import Final

from sqlalchemy import ColumnElement, delete, func, select
from sqlalchemy.orm import Session

from weirwatch.errors import WeirwatchError
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Attempt

WINDOW: Final = timedelta(minutes=15)
# The tight limit is on the pair, so that a stranger cannot cheaply lock a user out.
PER_NAME_AND_ADDRESS: Final = 5
PER_ADDRESS: Final = 30
PER_NAME: Final = 50


class ThrottledError(WeirwatchError):
    def __init__(self) -> None:
        super().__init__(f"Too many wrong tries. Wait {WINDOW.seconds // 60} minutes.")


def begin_attempt(db: Session, name: str, address: str) -> None:
    """Commits the try before it is judged, so that tries made at once all count."""
    attempt = Attempt(name=name, address=address)
    db.execute(delete(Attempt).where(Attempt.time < now() - WINDOW))
    db.add(attempt)
    db.commit()

    def tries(condition: ColumnElement[bool]) -> int:
        return db.scalar(select(func.count()).where(condition)) or 0

    named, from_there = Attempt.name == name, Attempt.address == address
    if (
        tries(named & from_there) > PER_NAME_AND_ADDRESS
        or tries(from_there) > PER_ADDRESS
        or tries(named) > PER_NAME
    ):
        db.delete(attempt)
        db.commit()
        raise ThrottledError


def forgive(db: Session, name: str, address: str | None = None) -> None:
    """After a right answer from that address or, with none, after a new password."""
    query = delete(Attempt).where(Attempt.name == name)
    db.execute(query if address is None else query.where(Attempt.address == address))

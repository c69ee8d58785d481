"""The audit trail: who changed what, and when."""

from typing import Any

from sqlalchemy.orm import Session

from weirwatch.json_values import plain
from weirwatch_server.store.base import Row
from weirwatch_server.store.models import AuditEntry, User
from weirwatch_server.store.rivers import river_id_of

# A user, or words for whoever else acted, such as "command line".
Actor = User | str


def audit(
    db: Session, by: Actor, action: str, subject: Row | None = None, /, **detail: Any
) -> None:
    """Records an action in the caller's transaction, so both are kept or neither."""
    db.flush()
    described = ""
    if subject is not None:
        described = f"{type(subject).__name__.lower()} {getattr(subject, 'name', subject.id)}"
    db.add(
        AuditEntry(
            user_id=by.id if isinstance(by, User) else None,
            actor=by.name if isinstance(by, User) else by,
            river_id=river_id_of(db, subject),
            action=action,
            subject=described,
            detail=plain(detail),
        )
    )

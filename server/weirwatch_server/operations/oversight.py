"""What an admin may look through: the audit trail, and the messages kept aside."""

from typing import Any, Final

from sqlalchemy import Select, select
from sqlalchemy.orm import Session, joinedload

from weirwatch.errors import InputError
from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.ingest.messages import retry_set_aside
from weirwatch_server.store.models import AuditEntry, SetAside, User
from weirwatch_server.store.rivers import on_rivers, on_sites

AUDIT_ROLES: Final = ("biologist",)
SET_ASIDE_ROLES: Final = ("technician", "biologist")


def audit_trail(user: User, actor: str = "", action: str = "") -> Select[Any]:
    """Entries that belong to no river, such as logins, are for server admins."""
    query = select(AuditEntry).where(on_rivers(user, AuditEntry.river_id, *AUDIT_ROLES))
    if actor:
        query = query.where(AuditEntry.actor == actor)
    if action:
        query = query.where(AuditEntry.action.startswith(action, autoescape=True))
    return query.options(joinedload(AuditEntry.river))


def kept_aside(user: User) -> Select[Any]:
    query = select(SetAside).where(on_sites(user, SetAside.site_id, *SET_ASIDE_ROLES))
    return query.options(joinedload(SetAside.station))


def store_again(db: Session, by: Actor, kept: SetAside) -> None:
    station = kept.station
    if reason := retry_set_aside(db, kept):
        raise InputError(f"it still cannot be stored: {reason}")
    audit(db, by, "set_aside.store", station, reason=kept.reason)

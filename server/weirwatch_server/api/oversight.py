"""The audit trail, and the messages that could not be stored."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Response

from weirwatch_server.core.fields import Line
from weirwatch_server.http_common.access import CurrentUser, allow, somewhere
from weirwatch_server.http_common.paging import Page, Paging, Shown
from weirwatch_server.http_common.render import download
from weirwatch_server.http_common.session import Db
from weirwatch_server.operations import oversight
from weirwatch_server.store.models import SetAside, User

router = APIRouter()
Kept = Annotated[SetAside, allow(SetAside, *oversight.SET_ASIDE_ROLES)]


class AuditShown(Shown):
    id: int
    time: datetime
    actor: str
    river_id: int | None
    action: str
    subject: str
    detail: dict[str, Any]


class SetAsideShown(Shown):
    id: int
    station_id: int | None
    topic: str
    reason: str
    size: int
    acknowledged: bool
    received_at: datetime


@router.get("/audit", response_model=Page[AuditShown])
def audit_trail(
    db: Db,
    user: Annotated[User, somewhere(*oversight.AUDIT_ROLES)],
    paging: Paging,
    actor: Line = "",
    action: Line = "",
) -> Any:
    """Newest first. `action` matches from the start, so `station` gives all that stations had."""
    return paging.of(db, oversight.audit_trail(user, actor, action), newest_first=True)


@router.get("/set-aside", response_model=Page[SetAsideShown])
def list_set_aside(
    db: Db, user: Annotated[User, somewhere(*oversight.SET_ASIDE_ROLES)], paging: Paging
) -> Any:
    """Newest first. Where `acknowledged` is true, the station has dropped its own copy."""
    return paging.of(db, oversight.kept_aside(user), newest_first=True)


@router.get("/set-aside/{set_aside_id}/payload")
def get_payload(kept: Kept) -> Response:
    return download(kept.payload, f"set-aside-{kept.id}.txt", "application/octet-stream")


@router.post("/set-aside/{set_aside_id}/retry", status_code=204)
def retry(db: Db, user: CurrentUser, kept: Kept) -> None:
    """Tries to store the event again, as after an upgrade of the server."""
    oversight.store_again(db, user, kept)

"""The audit trail, and the messages that could not be stored."""

from typing import Annotated

from fastapi import APIRouter, Request, Response

from weirwatch_server.core.fields import Line
from weirwatch_server.http_common.access import CurrentUser, allow, somewhere
from weirwatch_server.http_common.paging import Paging
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.operations import oversight
from weirwatch_server.store.models import SetAside, User

router = APIRouter()


@router.get("/audit")
def audit_trail(
    request: Request,
    db: Db,
    user: Annotated[User, somewhere(*oversight.AUDIT_ROLES)],
    paging: Paging,
    actor: Line = "",
    action: Line = "",
) -> Response:
    page = paging.of(db, oversight.audit_trail(user, actor, action), newest_first=True)
    return render(request, "accounts/audit.html", page=page, actor=actor, action=action)


@router.get("/set-aside")
def kept_aside(
    request: Request,
    db: Db,
    user: Annotated[User, somewhere(*oversight.SET_ASIDE_ROLES)],
    paging: Paging,
) -> Response:
    page = paging.of(db, oversight.kept_aside(user), newest_first=True)
    return render(request, "accounts/set_aside.html", page=page)


@router.post("/set-aside/{set_aside_id}/retry")
def retry(
    db: Db,
    user: CurrentUser,
    kept: Annotated[SetAside, allow(SetAside, *oversight.SET_ASIDE_ROLES)],
) -> Response:
    oversight.store_again(db, user, kept)
    return redirect("/set-aside", "The event is stored.")

"""Your own account: your password and your API tokens."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch_server.accounts import logins, users
from weirwatch_server.core.fields import NewPassword, NewToken
from weirwatch_server.http_common.access import CurrentUser, own
from weirwatch_server.http_common.csrf import LOGIN_COOKIE
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db, address_of
from weirwatch_server.store.models import Token, User
from weirwatch_server.web.forms import Refused, Typed, attempt
from weirwatch_server.web.login import set_cookie

router = APIRouter()
# Not from `Typed`, which trims: a password's spaces are part of it.
Secret = Annotated[str, Form()]


def live_tokens(db: Session, user: User) -> list[Token]:
    return list(db.scalars(select(Token).filter_by(user_id=user.id, revoked_at=None)))


def _page(
    request: Request, db: Session, user: User, refused: Refused, secret: str = ""
) -> Response:
    tokens = live_tokens(db, user)
    response = render(request, "accounts/you.html", tokens=tokens, refused=refused, secret=secret)
    response.headers["Cache-Control"] = "no-store"
    return response


@router.get("/account")
def account(request: Request, db: Db, user: CurrentUser) -> Response:
    return _page(request, db, user, Refused())


@router.post("/account/password")
def change_password(
    request: Request, db: Db, user: CurrentUser, current: Secret = "", password: Secret = ""
) -> Response:
    def act() -> Response:
        address = address_of(request)
        users.change_own_password(db, user, current, NewPassword.check(password=password), address)
        response = redirect("/account", "Changed. Your other browsers are logged out.")
        set_cookie(request, response, LOGIN_COOKIE, logins.start_login(db, user, address))
        return response

    return attempt(db, "password", {}, act, lambda refused: _page(request, db, user, refused))


@router.post("/account/tokens")
def add_token(request: Request, db: Db, user: CurrentUser, typed: Typed) -> Response:
    def act() -> Response:
        _, secret = logins.create_token(db, user, user, NewToken.check(**typed))
        return _page(request, db, user, Refused(), secret)

    return attempt(db, "token", typed, act, lambda refused: _page(request, db, user, refused))


@router.post("/tokens/{token_id}/revoke")
def revoke_token(db: Db, user: CurrentUser, token: Annotated[Token, own(Token)]) -> Response:
    logins.revoke_token(db, user, token)
    back = "/account" if token.user_id == user.id else f"/users/{token.user_id}"
    return redirect(back, "The token no longer works.")

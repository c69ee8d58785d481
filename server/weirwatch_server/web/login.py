"""Logging in and out."""

from typing import Annotated, Final

from fastapi import APIRouter, Form, Request, Response
from sqlalchemy import select

from weirwatch_server.accounts import logins
from weirwatch_server.accounts.hashing import new_secret
from weirwatch_server.http_common.access import PUBLIC, CurrentUser
from weirwatch_server.http_common.csrf import LOGIN_COOKIE, csrf_token, require_token
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db, address_of
from weirwatch_server.store.models import User

router = APIRouter()
# Ties the form to this browser, so that another site cannot log it in as someone else.
_FORM_COOKIE: Final = "weirwatch_form"
Text = Annotated[str, Form(max_length=2000)]


def set_cookie(request: Request, response: Response, name: str, value: str) -> None:
    lifetime = int(logins.LOGIN_LIFETIME.total_seconds())
    secure = request.url.scheme == "https"
    response.set_cookie(name, value, lifetime, httponly=True, samesite="lax", secure=secure)


def _form(request: Request, db: Db, to: str, name: str = "", error: str = "") -> Response:
    secret = request.cookies.get(_FORM_COOKIE) or new_secret()
    response = render(
        request,
        "accounts/login.html",
        401 if error else 200,
        csrf_token=csrf_token(secret),
        to=to,
        name=name,
        error=error,
        has_users=db.scalar(select(User.id).limit(1)) is not None,
    )
    if _FORM_COOKIE not in request.cookies:
        set_cookie(request, response, _FORM_COOKIE, secret)
    return response


@router.get("/login", dependencies=[PUBLIC])
def login_page(request: Request, db: Db, next: str = "/") -> Response:
    return _form(request, db, next)


@router.post("/login", dependencies=[PUBLIC])
def log_in(
    request: Request,
    db: Db,
    name: Text = "",
    password: Text = "",
    csrf_token: Text = "",
    next: Text = "/",
) -> Response:
    require_token(request, request.cookies.get(_FORM_COOKIE, ""), csrf_token)
    user = logins.check_password(db, name, password, address_of(request))
    if user is None:
        return _form(request, db, next, name, "The name or the password is wrong.")
    response = redirect(next)
    set_cookie(request, response, LOGIN_COOKIE, logins.start_login(db, user, address_of(request)))
    return response


@router.post("/logout")
def log_out(request: Request, db: Db, _user: CurrentUser) -> Response:
    logins.end_login(db, request.cookies.get(LOGIN_COOKIE, ""))
    response = redirect("/login")
    response.delete_cookie(LOGIN_COOKIE)
    return response

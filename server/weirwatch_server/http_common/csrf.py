"""A change made with a cookie must carry a token that only our own pages know."""

from typing import Final

from fastapi import HTTPException, Request

from weirwatch_server.accounts.hashing import digest, same

LOGIN_COOKIE: Final = "weirwatch_login"
SAFE_METHODS: Final = ("GET", "HEAD", "OPTIONS")
_FORM_TYPES: Final = ("application/x-www-form-urlencoded", "multipart/form-data")


def csrf_token(cookie: str) -> str:
    return digest(f"csrf {cookie}")


def is_form(request: Request) -> bool:
    """Whether the body is a form, with files or without."""
    return request.headers.get("content-type", "").lower().startswith(_FORM_TYPES)


async def offered_token(request: Request) -> str:
    if request.method in SAFE_METHODS:
        return ""
    if header := request.headers.get("x-csrf-token"):
        return header
    if is_form(request):
        return str((await request.form()).get("csrf_token", ""))
    return ""


def require_token(request: Request, cookie: str, offered: str) -> None:
    if request.method not in SAFE_METHODS and not (cookie and same(offered, csrf_token(cookie))):
        raise HTTPException(403, "This form has expired. Go back, reload the page and try again.")

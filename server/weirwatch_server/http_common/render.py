"""Pages from templates, redirects after a form, and downloads."""

import re
from typing import Any, Final
from urllib.parse import quote, unquote

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from markupsafe import Markup

from weirwatch_server.accounts.hashing import new_secret
from weirwatch_server.http_common.csrf import LOGIN_COOKIE, csrf_token

FORM_KEY: Final = "form_key"  # the box by which send_once knows a form that is sent again
MAX_FIELDS: Final = 5000
_FLASH_COOKIE: Final = "weirwatch_flash"
_HIDDEN: Final = Markup('<input type="hidden" name="{}" value="{}">')


def render(
    request: Request, template: str, /, status_code: int = 200, **values: Any
) -> HTMLResponse:
    token = values.pop("csrf_token", None) or csrf_token(request.cookies.get(LOGIN_COOKIE, ""))
    flash = request.cookies.get(_FLASH_COOKIE)
    common = {
        "request": request,
        "user": getattr(request.state, "user", None),
        "csrf_token": token,
        "csrf_field": _HIDDEN.format("csrf_token", token) + _HIDDEN.format(FORM_KEY, new_secret()),
        "flash": unquote(flash) if flash else None,
    }
    page = request.app.state.templates.get_template(template)
    response = HTMLResponse(page.render(common | values), status_code)
    if flash:
        response.delete_cookie(_FLASH_COOKIE)
    return response


def redirect(to: str, flash: str = "") -> RedirectResponse:
    """To a path on this server, whatever is asked. The next page shows `flash` once."""
    local = re.fullmatch(r"/(?!/)[^\\\x00-\x1f]*", to)
    response = RedirectResponse(to if local else "/", 303)
    if flash:
        response.set_cookie(_FLASH_COOKIE, quote(flash[:300], safe=""), max_age=60, httponly=True)
    return response


def download(content: bytes, name: str, media_type: str) -> Response:
    """A file to save. The name may hold anything that a user typed."""
    name = re.sub(r'[\x00-\x1f\x7f/\\:*?"<>|]', "_", name)
    plain = re.sub(r"[^A-Za-z0-9._-]", "_", name)
    disposition = f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})

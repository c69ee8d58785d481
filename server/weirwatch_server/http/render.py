"""Pages from templates, redirects after a form, and downloads."""

import hashlib
import re
from functools import cache
from pathlib import Path
from typing import Any, Final
from urllib.parse import quote, unquote

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from weirwatch import __version__
from weirwatch_server.discovery import modules_in
from weirwatch_server.http.csrf import LOGIN_COOKIE, csrf_token

WEB: Final = Path(__file__).parents[1] / "web"
_FLASH_COOKIE: Final = "weirwatch_flash"


@cache
def static_url(name: str) -> str:
    """The address changes with the content, so that browsers may keep the file."""
    path = WEB / "static" / name
    stamp = hashlib.sha256(path.read_bytes()).hexdigest()[:10] if path.exists() else __version__
    return f"/static/{name}?v={stamp}"


@cache
def templates() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(WEB / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(static=static_url, version=__version__)
    for module in modules_in("weirwatch_server.web"):
        environment.filters.update(getattr(module, "TEMPLATE_FILTERS", {}))
        environment.globals.update(getattr(module, "TEMPLATE_GLOBALS", {}))
    return environment


def render(
    request: Request, template: str, /, status_code: int = 200, **values: Any
) -> HTMLResponse:
    token = values.pop("csrf_token", None) or csrf_token(request.cookies.get(LOGIN_COOKIE, ""))
    flash = request.cookies.get(_FLASH_COOKIE)
    common = {
        "request": request,
        "user": getattr(request.state, "user", None),
        "csrf_token": token,
        "csrf_field": Markup('<input type="hidden" name="csrf_token" value="{}">').format(token),
        "flash": unquote(flash) if flash else None,
    }
    response = HTMLResponse(templates().get_template(template).render(common | values), status_code)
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

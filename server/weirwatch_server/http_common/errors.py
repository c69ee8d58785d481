"""Failures become one plain message: JSON under /api, and a page elsewhere."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any
from urllib.parse import quote

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from sqlalchemy.exc import DataError, IntegrityError, OperationalError, StatementError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from weirwatch.errors import WeirwatchError
from weirwatch.json_values import plain
from weirwatch.tables import TableError
from weirwatch_server.accounts.throttle import WINDOW, ThrottledError
from weirwatch_server.http_common.render import redirect, render

log = logging.getLogger(__name__)


def _answer(
    request: Request,
    status: int,
    message: str,
    headers: Mapping[str, str] | None = None,
    **more: Any,
) -> Response:
    message = message.encode(errors="replace").decode()
    path = request.url.path
    # A download link on a page leads into the API, and its failure is read by a person.
    by_link = request.headers.get("accept", "").startswith("text/html,application/xhtml+xml")
    if (path.startswith("/api/") and not by_link) or path in ("/health", "/metrics"):
        return JSONResponse({"detail": message, **more}, status, headers)
    if status == HTTPStatus.UNAUTHORIZED:
        query = f"?{request.url.query}" if request.url.query else ""
        back = path + query if request.method == "GET" else "/"
        return redirect(f"/login?next={quote(back, safe='')}")
    title = HTTPStatus(status).phrase
    response = render(request, "error.html", status, status=status, title=title, message=message)
    response.headers.update(headers or {})
    return response


def _invalid(error: RequestValidationError) -> str:
    faults = []
    for fault in error.errors()[:10]:
        where = ".".join(str(part)[:50] for part in fault["loc"][1:]) or fault["loc"][0]
        faults.append(f"{where}: {fault['msg'].removeprefix('Value error, ')}")
    return "; ".join(faults)


def _explain(request: Request, error: Exception) -> Response:
    match error:
        case HTTPException():
            return _answer(request, error.status_code, str(error.detail), error.headers)
        case RequestValidationError():
            return _answer(request, 422, _invalid(error))
        case ThrottledError():
            return _answer(request, 429, str(error), {"Retry-After": str(WINDOW.seconds)})
        case TableError():
            return _answer(request, 422, str(error), problems=plain(error.problems))
        case WeirwatchError():
            return _answer(request, 422, str(error))
        case ClientDisconnect():
            return Response(status_code=400)
        case IntegrityError():
            log.warning("%s: %s", request.url.path, error.orig)
            return _answer(
                request, 409, "That conflicts with what is stored. Reload and try again."
            )
        case OperationalError():
            log.error("the database failed: %s", error.orig)
            return _answer(request, 503, "The database is not answering. Try again shortly.")
        case (
            DataError()
            | OverflowError()
            | UnicodeEncodeError()
            | StatementError(orig=OverflowError())
        ):
            log.warning("%s: %r", request.url.path, error)
            return _answer(request, 422, "A number, date or character in that cannot be stored.")
    raise error


def _unexpected(request: Request, _error: Exception) -> Response:
    return _answer(request, 500, "Something went wrong. The server's log has the details.")


def explain_errors(app: FastAPI) -> None:
    for kind in (
        HTTPException,
        RequestValidationError,
        WeirwatchError,
        ClientDisconnect,
        StatementError,
        OverflowError,
        UnicodeEncodeError,
    ):
        app.add_exception_handler(kind, _explain)
    app.add_exception_handler(Exception, _unexpected)

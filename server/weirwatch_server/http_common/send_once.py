"""Makes every form safe to send twice: by a double click, a reload, or a retry on a bad link.

Each page puts a random key in its forms, and a script may send one as `Idempotency-Key`. A request
with the key, sender, address and content of an earlier one is a repeat, and its route is not run.
It gets the first one's answer, for which it waits if need be. Answers can hold secrets, so they
stay in memory alone. The database keeps a digest, which stops a repeat after a restart too.
"""

import asyncio
import hashlib
import json
import time
from concurrent.futures import Future
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Final

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse
from sqlalchemy import delete, select
from sqlalchemy.orm import Session
from starlette.datastructures import FormData
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from weirwatch_server.core.context import Context
from weirwatch_server.http_common.csrf import LOGIN_COOKIE, SAFE_METHODS, is_form
from weirwatch_server.http_common.render import FORM_KEY, MAX_FIELDS, redirect
from weirwatch_server.store.base import now
from weirwatch_server.store.models.forms import SentForm

KEEP_DIGESTS: Final = timedelta(days=30)
KEEP_ANSWERS_S: Final = 15 * 60
MAX_ANSWERS: Final = 500
MAX_ANSWER_BYTES: Final = 256 * 2**10
# Until then a repeat is a double click, and the person has not seen the first answer.
_DOUBLE_CLICK_S: Final = 10
# What stations send has ids of its own. Logging in again must work after logging out.
_LEFT_ALONE: Final = ("/api/v1/station/", "/login")
_ALREADY: Final = "That form had been sent already, so nothing was changed this time."


@dataclass
class _Sending:
    """One request, and its answer as it goes out."""

    digest: str = ""  # set only for the first of its kind
    recorded: bool = False
    status: int = 500
    headers: list[tuple[bytes, bytes]] = field(default_factory=list)
    body: bytes = b""
    answered_at: float = 0.0
    done: "Future[None]" = field(default_factory=Future)

    def again(self, request: Request) -> Response:
        if len(self.body) > MAX_ANSWER_BYTES:
            return _already_sent(request)
        response = Response(self.body, self.status)
        response.raw_headers = list(self.headers)
        if "location" in response.headers and self.age_s > _DOUBLE_CLICK_S:
            return redirect(response.headers["location"], _ALREADY)
        return response

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.answered_at if self.done.done() else 0.0


class _RepeatError(Exception):
    def __init__(self, response: Response) -> None:
        self.response = response


def _already_sent(request: Request) -> Response:
    if request.url.path.startswith("/api/"):
        return JSONResponse({"detail": "That request was carried out already."}, 409)
    page = request.headers.get("referer", "").removeprefix(str(request.base_url).rstrip("/"))
    # A page that a form's own address gave cannot always be fetched.
    return redirect("/" if page == request.url.path else page, _ALREADY)


def _content(form: FormData) -> list[tuple[str, ...]]:
    """By field, since the bytes of a multipart body differ each time that it is sent."""
    fields: list[tuple[str, ...]] = []
    for name, value in form.multi_items():
        if isinstance(value, str):
            fields.append((name, value))
        else:
            digest = hashlib.file_digest(value.file, "sha256")  # type: ignore[call-overload]
            value.file.seek(0)
            fields.append((name, value.filename or "", digest.hexdigest()))
    return fields


async def _digest(request: Request) -> str:
    """Empty for a request that has no key."""
    form = await request.form(max_fields=MAX_FIELDS) if is_form(request) else None
    key = request.headers.get("idempotency-key") or (form and form.get(FORM_KEY))
    if not key or not isinstance(key, str):
        return ""
    content: object = (
        hashlib.sha256(await request.body()).hexdigest()
        if form is None
        else await run_in_threadpool(_content, form)
    )
    sender = request.headers.get("authorization"), request.cookies.get(LOGIN_COOKIE)
    parts = key, sender, request.method, request.url.path, request.url.query, content
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _is_recorded(context: Context, digest: str) -> bool:
    with context.session() as db:
        return db.scalar(select(SentForm.id).filter_by(digest=digest)) is not None


def _forget(context: Context, digest: str) -> None:
    with context.session() as db:
        db.execute(delete(SentForm).filter_by(digest=digest))


def _drop_old(sent: dict[str, _Sending]) -> None:
    for digest, sending in list(sent.items()):
        if sending.done.done() and (len(sent) > MAX_ANSWERS or sending.age_s > KEEP_ANSWERS_S):
            sent.pop(digest, None)


async def refuse_repeats(request: Request) -> None:
    """A dependency of every route. It answers a repeat in the route's place."""
    if request.method in SAFE_METHODS or request.url.path.startswith(_LEFT_ALONE):
        return
    if not (digest := await _digest(request)):
        return
    sent: dict[str, _Sending] = request.app.state.sent
    own: _Sending = request.state.sending
    _drop_old(sent)
    while (first := sent.setdefault(digest, own)) is not own:
        await asyncio.shield(asyncio.wrap_future(first.done))
        if first.status < 400:
            raise _RepeatError(first.again(request))
    own.digest = digest
    async with request.app.state.connections:
        if await run_in_threadpool(_is_recorded, request.app.state.context, digest):
            raise _RepeatError(_already_sent(request))


def record_sending(request: Request, db: Session) -> None:
    """Adds the request's digest to its transaction, so that both are kept or neither."""
    sending: _Sending | None = getattr(request.state, "sending", None)
    if sending and sending.digest:
        db.execute(delete(SentForm).where(SentForm.created_at < now() - KEEP_DIGESTS))
        db.add(SentForm(digest=sending.digest))
        sending.recorded = True


class _KeepAnswers:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] in SAFE_METHODS:
            return await self.app(scope, receive, send)
        request = Request(scope)
        sending = request.state.sending = _Sending()

        async def keep(message: Message) -> None:
            if message["type"] == "http.response.start":
                sending.status, sending.headers = message["status"], list(message["headers"])
                # A form that came back to be mended may be sent again. Not so after a conflict,
                # in which the digest may be another server's.
                if sending.recorded and 400 <= sending.status < 500 and sending.status != 409:
                    await run_in_threadpool(_forget, request.app.state.context, sending.digest)
            elif sending.digest and len(sending.body) <= MAX_ANSWER_BYTES:
                sending.body += message.get("body", b"")[: MAX_ANSWER_BYTES + 1]
            await send(message)

        try:
            return await self.app(scope, receive, keep)
        finally:
            if sending.status >= 400:
                request.app.state.sent.pop(sending.digest, None)
            sending.answered_at = time.monotonic()
            sending.done.set_result(None)


def _answer_repeat(_request: Request, error: Exception) -> Response:
    assert isinstance(error, _RepeatError)
    return error.response


def keep_answers(app: FastAPI) -> None:
    """Prepares an app whose routes depend on `refuse_repeats`."""
    app.state.sent = {}
    app.add_middleware(_KeepAnswers)
    app.add_exception_handler(_RepeatError, _answer_repeat)

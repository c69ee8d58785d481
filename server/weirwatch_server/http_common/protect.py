"""What holds for every request: strict headers on the way out, and a size limit on the way in."""

from typing import Final

from fastapi import HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from weirwatch_server.accounts.logins import user_of_login, user_of_token
from weirwatch_server.core.context import Context
from weirwatch_server.http_common.csrf import LOGIN_COOKIE

MAX_UPLOAD_BYTES: Final = 256 * 2**20
MAX_BODY_BYTES: Final = 16 * 2**20
# Bodies are parsed before a route's access rule runs, so strangers get little room.
MAX_STRANGER_BYTES: Final = 64 * 2**10

_POLICY: Final = (
    "default-src 'self'",
    "style-src 'self' 'unsafe-inline'",  # Plotly styles its charts inline
    "img-src 'self' data: blob:",
    "media-src 'self' blob:",
    "object-src 'none'",
    "base-uri 'none'",
    "form-action 'self'",
    "frame-ancestors 'none'",
)
_HEADERS: Final = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}


def _is_known(request: Request) -> bool:
    context: Context = request.app.state.context
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    with context.session() as db:
        if scheme.lower() == "bearer":
            return user_of_token(db, token) is not None
        return user_of_login(db, request.cookies.get(LOGIN_COOKIE, "")) is not None


class Protect:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if scope["path"].startswith("/static/") and scope["query_string"]:
                    headers.setdefault("Cache-Control", "public, max-age=604800")
                if scope["scheme"] == "https":
                    headers.setdefault("Strict-Transport-Security", "max-age=31536000")
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        return await self.app(scope, self._limited(Request(scope), receive), send_with_headers)

    def _limited(self, request: Request, receive: Receive) -> Receive:
        multipart = request.headers.get("content-type", "").startswith("multipart/")
        limit = MAX_UPLOAD_BYTES if multipart else MAX_BODY_BYTES
        declared = request.headers.get("content-length", "")
        promised = int(declared) if declared.isdecimal() and len(declared) < 20 else 0
        # Station routes read their own bodies, after their access rule.
        vouched = request.url.path.startswith("/api/v1/station/")
        size = 0

        async def check() -> None:
            nonlocal vouched
            if not vouched and max(size, promised) > MAX_STRANGER_BYTES:
                vouched = await run_in_threadpool(_is_known, request)
                if not vouched:
                    raise HTTPException(401, "Log in, or send a token.")
            if max(size, promised) > limit:
                raise HTTPException(413, f"That is more than the limit of {limit // 2**20} MB.")

        async def limited() -> Message:
            nonlocal size
            await check()
            message = await receive()
            size += len(message.get("body", b""))
            await check()
            return message

        return limited

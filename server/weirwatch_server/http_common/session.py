"""The context and the database session of a request."""

from collections.abc import AsyncIterator, Iterator
from typing import Annotated

from fastapi import Depends, Request
from sqlalchemy.orm import Session

from weirwatch_server.core.context import Context
from weirwatch_server.http_common.csrf import SAFE_METHODS
from weirwatch_server.http_common.send_once import record_sending
from weirwatch_server.seasons.changes.recording import ChangeRecorder


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Ctx = Annotated[Context, Depends(_context)]


async def _turn(request: Request) -> AsyncIterator[None]:
    # Wait here, not in a thread: threads that wait for connections would starve their holders.
    async with request.app.state.connections:
        yield


def _session(
    request: Request, context: Ctx, _: Annotated[None, Depends(_turn, scope="function")]
) -> Iterator[Session]:
    with context.session() as db:
        changes = None if request.method in SAFE_METHODS else ChangeRecorder(db)
        yield db
        if changes and (user := getattr(request.state, "user", None)):
            changes.store(user)
        record_sending(request, db)


# Commits before the response is sent, so that "saved" is true when the user reads it.
Db = Annotated[Session, Depends(_session, scope="function")]


def address_of(request: Request) -> str:
    return request.client.host[:100] if request.client else "unknown"

"""The web application: every router found under api/ and web/, behind the same protections."""

import asyncio
from typing import Final

from fastapi import Depends, FastAPI
from fastapi.staticfiles import StaticFiles

from weirwatch import __version__
from weirwatch_server.context import Context
from weirwatch_server.discovery import modules_in
from weirwatch_server.http.access import closed_by_default
from weirwatch_server.http.errors import explain_errors
from weirwatch_server.http.protect import Protect
from weirwatch_server.http.render import WEB
from weirwatch_server.ingest.worker import Worker
from weirwatch_server.store.database import REQUEST_CONNECTIONS

API_ROOT: Final = "/api/v1"


def create_app(context: Context, worker: Worker | None = None) -> FastAPI:
    app = FastAPI(
        title="weirwatch",
        version=__version__,
        dependencies=[Depends(closed_by_default)],
        # FastAPI's own are open to anyone, and load scripts from the internet.
        openapi_url=None,
        docs_url=None,
        redoc_url=None,
    )
    app.state.context, app.state.worker = context, worker
    app.state.connections = asyncio.Semaphore(REQUEST_CONNECTIONS)
    for module in modules_in("weirwatch_server.api"):
        if hasattr(module, "router"):
            area = module.__name__.rpartition(".")[2]
            tagged = bool(module.router.tags)
            app.include_router(module.router, prefix=API_ROOT, tags=None if tagged else [area])
    for module in modules_in("weirwatch_server.web"):
        if hasattr(module, "router"):
            app.include_router(module.router, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=WEB / "static"))
    app.add_middleware(Protect)
    explain_errors(app)
    return app

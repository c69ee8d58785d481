"""The web application: the API and the pages, behind the same protections."""

import asyncio
from typing import Final

from fastapi import Depends, FastAPI
from fastapi.staticfiles import StaticFiles

from weirwatch import __version__
from weirwatch_server.api import routers as api
from weirwatch_server.core.context import Context
from weirwatch_server.http_common.access import closed_by_default
from weirwatch_server.http_common.errors import explain_errors
from weirwatch_server.http_common.protect import Protect
from weirwatch_server.http_common.send_once import keep_answers, refuse_repeats
from weirwatch_server.ingest.worker import Worker
from weirwatch_server.store.database import REQUEST_CONNECTIONS
from weirwatch_server.web import routers as web
from weirwatch_server.web.templating import WEB, templates

API_ROOT: Final = "/api/v1"


def create_app(context: Context, worker: Worker | None = None) -> FastAPI:
    app = FastAPI(
        title="weirwatch",
        version=__version__,
        dependencies=[Depends(closed_by_default), Depends(refuse_repeats)],
        # FastAPI's own are open to anyone, and load scripts from the internet.
        openapi_url=None,
        docs_url=None,
        redoc_url=None,
    )
    app.state.context, app.state.worker = context, worker
    app.state.connections = asyncio.Semaphore(REQUEST_CONNECTIONS)
    app.state.templates = templates()
    for heading, router in api.ROUTERS.items():
        app.include_router(router, prefix=API_ROOT, tags=[heading])
    for router in web.ROUTERS:
        app.include_router(router, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=WEB / "static"))
    keep_answers(app)
    app.add_middleware(Protect)
    explain_errors(app)
    return app

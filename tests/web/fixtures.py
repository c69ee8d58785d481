"""The server's and the browser's fixtures, for the conftest of any folder that tests pages."""

from tests.server.conftest import (
    _shared_app,
    _world_folder,
    app,
    client,
    context,
    db,
    ingest,
    live,
    postgres,
    postgres_context,
    world,
)
from tests.web.browser import browse, chromium

__all__ = [
    "_shared_app",
    "_world_folder",
    "app",
    "browse",
    "chromium",
    "client",
    "context",
    "db",
    "ingest",
    "live",
    "postgres",
    "postgres_context",
    "world",
]

"""Every route of the application, and a row on the first river for each one to name."""

import re
from dataclasses import dataclass
from datetime import date, datetime

from fastapi.routing import iter_route_contexts
from sqlalchemy import insert, select

from tests.server import events
from weirwatch_server.http_common.access import rules_of
from weirwatch_server.store.base import now
from weirwatch_server.store.models import ClipFile

_WORDS = {"name": "clip.mp4", "device": "vaki"}


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    rules: tuple

    def __str__(self):
        return f"{self.method} {self.path}"

    @property
    def kinds(self):
        return {rule.kind for rule in self.rules}

    @property
    def url(self):
        return re.sub(r"\{(\w+)[^}]*\}", lambda found: _WORDS.get(found[1], "1"), self.path)


def all_routes(app):
    return [
        Route(method, route.path, tuple(rules_of(route.dependant)))
        for route in iter_route_contexts(app.routes)
        if route.methods
        for method in route.methods
    ]


def _filler(db, column):
    for key in column.foreign_keys:
        ensure_row(db, key.column.table)
        return 1
    if "JSON" in type(column.type).__name__:
        return {}
    usual = {str: "x", int: 1, float: 1.0, bool: False, bytes: b"x", date: date(2024, 10, 1)}
    kind = getattr(column.type, "impl_instance", column.type).python_type
    return now() if kind is datetime else usual[kind]


def ensure_row(db, table):
    """Row 1, which belongs to river 1 through whichever parents the table has."""
    if db.scalar(select(table.c.id).where(table.c.id == 1)) is None:
        needed = [
            column
            for column in table.columns
            if (not column.nullable and column.default is None)
            or column.name in ("river_id", "site_id")
        ]
        db.execute(insert(table).values({column.name: _filler(db, column) for column in needed}))


def furnish(context, ingest, routes):
    ingest(events.clip(1), events.passage(1, clip_id="c1"))
    with context.session() as db:
        file = db.get_one(ClipFile, 1)
        file.arrived_at = file.clip.arrived_at = now()
        path = context.clip_path(file.clip, file.name)
        path.parent.mkdir(parents=True)
        path.write_bytes(b"video")
        for model in {rule.model for route in routes for rule in route.rules if rule.model}:
            ensure_row(db, model.__table__)

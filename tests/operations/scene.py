"""Clips with files, bundles, and a database as plain rows."""

import hashlib
import io
import json

from sqlalchemy import func, select

from tests.conftest import CHECKOUT
from tests.server.events import START, clip, passage
from weirwatch import wire
from weirwatch.bundle import MANIFEST_NAME, EventsFile, Manifest
from weirwatch_server.ingest import files
from weirwatch_server.ingest.events import store_events
from weirwatch_server.store.database import all_tables
from weirwatch_server.store.models import Station

DEPLOY = CHECKOUT / "deploy"


def content_of(n):
    return {"clip.mp4": f"video {n}".encode(), "crop.jpg": f"crop {n}".encode()}


def fish(n):
    return [clip(n, content_of(n)), passage(n, clip_id=f"c{n}")]


def add_filmed_fish(context, *numbers):
    """As a station does it: the events, and then each file."""
    for n in numbers:
        with context.session() as db:
            store_events(db, db.get_one(Station, 1), fish(n))
        for name, content in content_of(n).items():
            with context.session() as db:
                file = files.find_file(db, 1, f"c{n}", name)
                files.receive(context, db, file, 0, io.BytesIO(content), len(content))


def count(context, model):
    with context.session() as db:
        return db.scalar(select(func.count()).select_from(model))


def all_rows(context):
    with context.database.engine.connect() as connection:
        return {
            table.name: connection.execute(select(table).order_by(*table.primary_key)).all()
            for table in all_tables().sorted_tables
        }


def all_files(data):
    paths = (data / "files").rglob("*")
    return {path.relative_to(data): path.read_bytes() for path in paths if path.is_file()}


def write_bundle(drive, *numbers, more=(), station="weir", stamp="1", health=None):
    """A fish to each events file, and its clip."""
    folder = drive / f"weirwatch-{station}-{stamp}"
    folder.mkdir(parents=True)
    listed = []
    for position, events in enumerate([*map(fish, numbers), more]):
        values = [e.model_dump(mode="json") if isinstance(e, wire.Message) else e for e in events]
        content = "".join(f"{json.dumps(value)}\n" for value in values).encode()
        (folder / (name := f"events-{position:05}.jsonl")).write_bytes(content)
        listed.append(EventsFile(name=name, sha256=hashlib.sha256(content).hexdigest()))
    for n in numbers:
        (folder / "clips" / f"c{n}").mkdir(parents=True)
        for name, content in content_of(n).items():
            (folder / "clips" / f"c{n}" / name).write_bytes(content)
    held = {"events": 2 * len(numbers) + len(more), "clips": [f"c{n}" for n in numbers]}
    manifest = Manifest(station=station, created=START, files=listed, health=health, **held)
    (folder / MANIFEST_NAME).write_text(manifest.model_dump_json())
    return folder

"""Heartbeats and pictures from the world's station."""

import io
from datetime import timedelta

from PIL import Image

from weirwatch import wire
from weirwatch_server.ingest.messages import Incoming, handle
from weirwatch_server.store.base import now


def source(device="vaki", state="watching", kind="vaki", **more):
    return wire.SourceHealth(device=device, kind=kind, state=state, **more)


def heartbeat(context, *sources, at=None, station="weir", fast_s=0, **more):
    at = at or now()
    usual = {"software": "1", "backlog": 0, "disk_free_bytes": 10**10, "disk_total_bytes": 10**11}
    health = wire.Health(
        time=at + timedelta(seconds=fast_s), sources=list(sources or [source()]), **usual | more
    )
    with context.session() as db:
        handle(db, [Incoming(wire.topic(station, "health"), health.model_dump_json().encode(), at)])


def send_picture(client, device="camera", size=(640, 360)):
    picture = io.BytesIO()
    Image.new("RGB", size, "teal").save(picture, "JPEG")
    sent = client.station().put(f"/api/v1/station/snapshots/{device}", content=picture.getvalue())
    assert sent.status_code == 204

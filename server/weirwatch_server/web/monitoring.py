"""/health for a load balancer, and /metrics for Prometheus."""

import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Final

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import func, select
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from weirwatch_server.core.context import Context
from weirwatch_server.http_common.access import PUBLIC, CurrentUser
from weirwatch_server.http_common.session import Ctx, Db
from weirwatch_server.ingest.worker import Worker
from weirwatch_server.store.models import SetAside, Station, User
from weirwatch_server.store.rivers import on_sites

router = APIRouter()

_PROBE_BYTES: Final = 65_536

_STATION_GAUGES: Final[dict[str, tuple[str, Callable[[Station], float | None]]]] = {
    "online": ("1 while it is connected to the broker.", lambda s: s.online),
    "last_contact_timestamp_seconds": (
        "When it last sent events or a heartbeat.",
        lambda s: s.last_contact.timestamp() if s.last_contact else None,
    ),
    "clock_offset_seconds": ("Its clock less the server's.", lambda s: s.clock_offset_s),
    "backlog_events": ("Events in its outbox.", lambda s: (s.health or {}).get("backlog")),
    "clip_backlog_bytes": (
        "Clips to upload.",
        lambda s: (s.health or {}).get("clip_backlog_bytes"),
    ),
    "disk_free_bytes": ("Room on its disk.", lambda s: (s.health or {}).get("disk_free_bytes")),
}


@lru_cache(maxsize=1)
def _can_write(folder: Path, _second: int) -> bool:
    """At most once a second, since anyone may ask."""
    try:
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            written = probe.write(bytes(_PROBE_BYTES))
            os.fsync(probe.fileno())
    except OSError:
        return False
    return written == _PROBE_BYTES


@router.get("/health", dependencies=[PUBLIC])
def health(request: Request, context: Ctx) -> JSONResponse:
    """Open to anyone, so it says only whether each part works."""
    worker: Worker | None = request.app.state.worker
    parts = {"database": True, "disk": _can_write(context.settings.data, int(time.monotonic()))}
    if worker is not None:
        parts |= {"broker": worker.connected, "ingest": not (worker.stuck or worker.failing)}
    try:
        with context.session() as db:
            db.execute(select(Station.id).limit(1))
    except SQLAlchemyError:
        parts["database"] = False
    well = all(parts.values())
    return JSONResponse({"ok": well, **parts}, 200 if well else 503)


def _station_metrics(db: Session, user: User) -> Iterator[Metric]:
    query = select(Station).filter_by(uploads=False, retired_at=None)
    stations = db.scalars(query.where(on_sites(user, Station.site_id))).all()
    counts = select(SetAside.station_id, func.count()).group_by(SetAside.station_id)
    kept = dict(db.execute(counts).all())
    gauges = _STATION_GAUGES | {
        "set_aside_messages": ("Messages that could not be stored.", lambda s: kept.get(s.id, 0))
    }
    for name, (meaning, read) in gauges.items():
        family = GaugeMetricFamily(f"weirwatch_station_{name}", meaning, labels=["station"])
        for station in stations:
            if (value := read(station)) is not None:
                family.add_metric([station.name], value)
        yield family


def _server_metrics(context: Context, worker: Worker | None) -> Iterator[Metric]:
    free = shutil.disk_usage(context.settings.data).free
    yield GaugeMetricFamily("weirwatch_disk_free_bytes", "Room in the data folder.", free)
    if worker is not None:
        yield GaugeMetricFamily("weirwatch_broker_connected", "1 while it is.", worker.connected)
        yield GaugeMetricFamily(
            "weirwatch_ingest_waiting_bytes", "Messages not yet stored.", worker.waiting_bytes
        )
        yield CounterMetricFamily(
            "weirwatch_ingest_dropped", "Messages left for stations to send again.", worker.dropped
        )


class _Fixed(Collector):
    def __init__(self, metrics: list[Metric]) -> None:
        self.metrics = metrics

    def collect(self) -> list[Metric]:
        return self.metrics


@router.get("/metrics")
def metrics(request: Request, context: Ctx, db: Db, user: CurrentUser) -> Response:
    """Covers the stations on the rivers of the token's user."""
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    found = [*_server_metrics(context, request.app.state.worker), *_station_metrics(db, user)]
    registry.register(_Fixed(found))
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

"""Coverage is kept as a union of spans, so a repeat changes nothing and a season is a few rows."""

from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import Connection, delete, insert, select, update

from weirwatch_server.store.models import Coverage

Span = tuple[datetime, datetime]


def _union(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        else:
            joined.append((start, end))
    return joined


def add_coverage(connection: Connection, site_id: int, device_id: int, spans: list[Span]) -> bool:
    """Whether any time is newly covered. The caller holds the station's lock."""
    near = select(Coverage.id, Coverage.start, Coverage.end).where(
        Coverage.device_id == device_id,
        Coverage.end >= min(start for start, _ in spans),
        Coverage.start <= max(end for _, end in spans),
    )
    stored = {(start, end): number for number, start, end in connection.execute(near)}
    wanted = _union([*stored, *spans])
    fresh = [span for span in wanted if span not in stored]
    spare = [stored[span] for span in stored.keys() - set(wanted)]
    for start, end in fresh:
        if spare:
            change = update(Coverage).where(Coverage.id == spare.pop())
            connection.execute(change, {"start": start, "end": end})
        else:
            row = {"site_id": site_id, "device_id": device_id, "start": start, "end": end}
            connection.execute(insert(Coverage), row)
    if spare:
        connection.execute(delete(Coverage).where(Coverage.id.in_(spare)))
    return bool(fresh)

"""When each device was watching: as exact spans, and as strips to draw."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from typing import Final, Literal

from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch_server.stations.health.status import DeviceStatus, Status
from weirwatch_server.store.models import Coverage, Outage

SpanState = Literal["watched", "outage", "unreported"]
UNCOVERED: Final = "no coverage was reported"
STRIP_CELLS: Final = 480


@dataclass(frozen=True)
class Span:
    start: datetime
    end: datetime
    state: SpanState
    reason: str = ""

    @property
    def seconds(self) -> float:
        return (self.end - self.start).total_seconds()


def flatten(start: datetime, end: datetime, layers: Sequence[Iterable[Span]]) -> list[Span]:
    """Spans that tile the period. Each layer hides those before it; bare time is unreported."""
    changes: dict[datetime, list[tuple[int, Span, int]]] = defaultdict(list, {start: [], end: []})
    for height, layer in enumerate(layers):
        for span in layer:
            first, last = max(span.start, start), min(span.end, end)
            if first < last:
                changes[first].append((height, span, 1))
                changes[last].append((height, span, -1))
    present: Counter[tuple[int, SpanState, str]] = Counter({(-1, "unreported", ""): 1})
    tiles: list[Span] = []
    for first, last in pairwise(sorted(changes)):
        for height, span, step in changes[first]:
            present[height, span.state, span.reason] += step
        present = +present
        _, state, reason = max(present)
        if tiles and (tiles[-1].state, tiles[-1].reason) == (state, reason):
            tiles[-1] = replace(tiles[-1], end=last)
        else:
            tiles.append(Span(first, last, state, reason))
    return tiles


def _answered_for(status: Status, own: DeviceStatus) -> list[Span]:
    """The time in which a lack of coverage is an outage, and not just news that has yet to come."""
    if own.covered_from is None or own.covered_until is None:
        return []
    spans = [Span(own.covered_from, own.covered_until, "outage", UNCOVERED)]
    if own.source and own.source.state in ("failed", "silent") and status.station.health_at:
        reason = own.source.detail or UNCOVERED
        spans.append(Span(own.covered_until, status.station.health_at, "outage", reason))
    return spans


def timelines(
    db: Session, stations: Sequence[Status], start: datetime, end: datetime
) -> dict[int, list[Span]]:
    """By device."""
    devices = {own.device.id: (status, own) for status in stations for own in status.devices}
    watched: dict[int, list[Span]] = defaultdict(list)
    covered = select(Coverage.device_id, Coverage.start, Coverage.end).where(
        Coverage.device_id.in_(devices), Coverage.end > start, Coverage.start < end
    )
    for device_id, first, last in db.execute(covered):
        watched[device_id].append(Span(first, last, "watched"))
    blind: dict[tuple[int, int | None], list[Span]] = defaultdict(list)
    outages = select(Outage.site_id, Outage.device_id, Outage.start, Outage.end, Outage.reason)
    outages = outages.where(
        Outage.site_id.in_({status.station.site_id for status in stations}),
        Outage.end > start,
        Outage.start < end,
        Outage.withdrawn_at.is_(None),
        ~Outage.breach,
    )
    for site_id, of_device, first, last, reason in db.execute(outages):
        blind[site_id, of_device].append(Span(first, last, "outage", reason))

    def layers(status: Status, own: DeviceStatus) -> list[list[Span]]:
        site_id, device_id = own.device.site_id, own.device.id
        known = blind[site_id, None] + blind[site_id, device_id]
        return [_answered_for(status, own), watched[device_id], known]

    return {number: flatten(start, end, layers(*pair)) for number, pair in devices.items()}


@dataclass(frozen=True)
class Strip:
    """A period in `STRIP_CELLS` cells. An outage fills each that it touches, however short."""

    watched: list[tuple[int, int]]  # the first cell of each run, and how many it has
    outage: list[tuple[int, int]]
    share: float | None  # watched, of the time that has been reported


def strip_of(spans: Iterable[Span], start: datetime, end: datetime) -> Strip:
    runs: dict[SpanState, list[tuple[int, int]]] = defaultdict(list)
    shares: dict[SpanState, float] = defaultdict(float)
    for span in spans:
        if span.start >= end or span.end <= start:
            continue
        low = (max(span.start, start) - start) / (end - start)
        high = (min(span.end, end) - start) / (end - start)
        shares[span.state] += high - low
        first, after = math.floor(low * STRIP_CELLS), math.ceil(high * STRIP_CELLS)
        own = runs[span.state]
        if own and sum(own[-1]) >= first:
            first = own.pop()[0]
        own.append((first, after - first))
    reported = shares["watched"] + shares["outage"]
    return Strip(
        runs["watched"], runs["outage"], shares["watched"] / reported if reported else None
    )

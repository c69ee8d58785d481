"""A station's coverage as its pages draw it: the last day at a glance, and day by day."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from heapq import nlargest
from itertools import groupby
from typing import Final

from sqlalchemy.orm import Session

from weirwatch_server.stations.health.status import Status
from weirwatch_server.stations.health.timeline import UNCOVERED, Span, Strip, strip_of, timelines

DAYS_SHOWN: Final = 7
OUTAGES_SHOWN: Final = 10


@dataclass(frozen=True)
class Days:
    strips: list[tuple[date, Strip]]  # latest first
    longest_outages: list[Span]
    outages: int


def whole_outages(spans: Sequence[Span]) -> list[Span]:
    """One for each unbroken stretch, with the first reason that is known for it."""
    outages = []
    for state, run in groupby(spans, key=lambda span: span.state):
        if state == "outage":
            parts = list(run)
            reason = next((part.reason for part in parts if part.reason != UNCOVERED), UNCOVERED)
            outages.append(Span(parts[0].start, parts[-1].end, "outage", reason))
    return outages


def last_day(db: Session, stations: Sequence[Status], at: datetime) -> dict[int, Strip]:
    start = at - timedelta(days=1)
    spans = timelines(db, stations, start, at)
    return {device_id: strip_of(own, start, at) for device_id, own in spans.items()}


def day_by_day(db: Session, status: Status, last: date) -> dict[int, Days]:
    """By device, for the local days up to `last`."""

    def ends(day: date) -> tuple[datetime, datetime]:
        first, after = (
            datetime.combine(day + timedelta(days=n), time(), status.station.site.zone)
            for n in (0, 1)
        )
        return first.astimezone(UTC), after.astimezone(UTC)

    days = [last - timedelta(days=n) for n in range(DAYS_SHOWN)]
    found = {}
    for device_id, spans in timelines(db, [status], ends(days[-1])[0], ends(last)[1]).items():
        outages = whole_outages(spans)
        found[device_id] = Days(
            [(day, strip_of(spans, *ends(day))) for day in days],
            nlargest(OUTAGES_SHOWN, outages, key=lambda span: span.seconds),
            len(outages),
        )
    return found

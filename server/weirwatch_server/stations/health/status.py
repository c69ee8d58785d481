"""How stations and their devices are doing, in a fixed number of queries however many."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime
from typing import Final, Literal

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session, joinedload, selectinload

from weirwatch import wire
from weirwatch.errors import InputError
from weirwatch_server.stations.health.health_checks import HealthProblem, find_troubles
from weirwatch_server.stations.health.power import Trend, battery_trends
from weirwatch_server.stations.health.thresholds import Limits, limits_of
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Coverage, Device, Outage, Role, Site, Station
from weirwatch_server.store.models.events import DIFFERING_DAY

FIELD_ROLES: Final[tuple[Role, ...]] = ("technician", "biologist")
State = Literal["silent", "blind", "attention", "counting", "new", "retired"]
_WORST_FIRST: Final[tuple[State, ...]] = (
    "silent",
    "blind",
    "attention",
    "new",
    "counting",
    "retired",
)


@dataclass(frozen=True)
class DeviceStatus:
    device: Device
    source: wire.SourceHealth | None  # None if the last heartbeat did not name it
    covered_from: datetime | None
    covered_until: datetime | None

    @property
    def last_data(self) -> datetime | None:
        """An agent forgets its own figure when it restarts, so coverage stands in for it."""
        known = (self.source.last_data if self.source else None, self.covered_until)
        return max(filter(None, known), default=None)


@dataclass(frozen=True)
class Status:
    station: Station
    health: wire.Health | None
    devices: list[DeviceStatus]
    limits: Limits
    troubles: list[HealthProblem]
    at: datetime
    trend: Trend | None = None  # of its battery

    @property
    def state(self) -> State:
        if self.station.retired_at:
            return "retired"
        if self.station.last_contact is None:
            return "new"
        if any(trouble.kind == "station_silent" for trouble in self.troubles):
            return "silent"
        if any(trouble.stops_counts for trouble in self.troubles):
            return "blind"
        return "attention" if self.troubles else "counting"

    @property
    def paused(self) -> bool:
        return self.limits.paused(self.at)


def _covered(db: Session, station_ids: list[int]) -> dict[int, tuple[datetime, datetime]]:
    # Spans never overlap, so the index on their ends finds the first and the last at once.
    own = Coverage.device_id == Device.id
    first = select(Coverage.start).where(own).order_by(Coverage.end).limit(1).scalar_subquery()
    last = select(func.max(Coverage.end)).where(own).scalar_subquery()
    query = select(Device.id, first, last).where(Device.station_id.in_(station_ids))
    return {device_id: (start, end) for device_id, start, end in db.execute(query)}


def _differing_days(db: Session, station_ids: list[int]) -> dict[int, dict[str, list[date]]]:
    """By station and device: the days on which the server lacks events."""
    query = (
        select(Device.station_id, Device.name, Outage.start)
        .join(Outage.device)
        .where(
            Outage.station_id.in_(station_ids),
            Outage.key.startswith(DIFFERING_DAY),
            Outage.withdrawn_at.is_(None),
        )
    )
    days: dict[int, dict[str, list[date]]] = defaultdict(dict)
    for station_id, device, start in db.execute(query):
        days[station_id].setdefault(device, []).append(start.date())
    return days


def statuses(db: Session, at: datetime, *which: ColumnElement[bool]) -> list[Status]:
    """Those that need someone come first."""
    related = joinedload(Station.site).joinedload(Site.river), selectinload(Station.devices)
    stations = db.scalars(select(Station).where(~Station.uploads, *which).options(*related)).all()
    station_ids = [station.id for station in stations]
    limits, covered = limits_of(db, station_ids), _covered(db, station_ids)
    found, differing = [], _differing_days(db, station_ids)
    healths = {s.id: wire.Health.model_validate(s.health) for s in stations if s.health}
    trends = battery_trends(db, {key: own.power for key, own in healths.items() if own.power}, at)
    for station in stations:
        health, trend = healths.get(station.id), trends.get(station.id)
        sources = {source.device: source for source in health.sources} if health else {}
        devices = [DeviceStatus(d, sources.get(d.name), *covered[d.id]) for d in station.devices]
        last_data = {own.device.name: own.last_data for own in devices}
        troubles = find_troubles(
            station, health, last_data, limits[station.id], at, differing[station.id], trend
        )
        found.append(Status(station, health, devices, limits[station.id], troubles, at, trend))
    return sorted(found, key=lambda status: (_WORST_FIRST.index(status.state), status.station.name))


def status_of(db: Session, station: Station) -> Status:
    if station.uploads:
        raise InputError(f"{station.name} holds uploads, and is not a computer")
    return statuses(db, now(), Station.id == station.id)[0]

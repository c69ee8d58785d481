"""A station's lock, its devices, and its heartbeat."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Final

from sqlalchemy import bindparam, delete, insert, select, update
from sqlalchemy.orm import Session

from weirwatch import wire
from weirwatch.errors import InputError
from weirwatch_server.store.models import Device, Station
from weirwatch_server.store.models.control import PowerReading

MAX_DEVICES: Final = 100
POWER_EVERY: Final = timedelta(minutes=9.5)
POWER_KEPT: Final = timedelta(days=90)
# Built once, because every message runs them.
_LOCK: Final = (
    update(Station)
    .where(Station.id == bindparam("station"))
    .values(revision=Station.revision + bindparam("step"))
)
_DEVICES: Final = select(Device.name, Device.id).where(Device.station_id == bindparam("station"))
_REVISION: Final = select(Station.revision).where(Station.id == bindparam("station"))


def lock_station(db: Session, station_id: int, *, changed: bool = False) -> None:
    """Holds off other writers of this station's events until the commit, and no one else.

    Within the lock it is safe to look for a row and then add it.
    """
    db.connection().execute(_LOCK, {"station": station_id, "step": int(changed)})


def station_revision(db: Session, station_id: int) -> int:
    return db.connection().execute(_REVISION, {"station": station_id}).scalar_one()


def device_ids(db: Session, station: Station, names: Iterable[str]) -> dict[str, int]:
    """Adds the devices that are new. The caller holds the station's lock."""
    connection = db.connection()
    known = dict(connection.execute(_DEVICES, {"station": station.id}).all())
    for name in sorted(set(names) - known.keys()):
        if len(known) >= MAX_DEVICES:
            raise InputError(f"device: a station may have at most {MAX_DEVICES} devices")
        row = {"site_id": station.site_id, "station_id": station.id, "name": name}
        known[name] = connection.execute(insert(Device).returning(Device.id), row).scalar_one()
    return known


def store_health(db: Session, station: Station, health: wire.Health, received: datetime) -> None:
    lock_station(db, station.id)
    station.health, station.health_at = health.model_dump(mode="json"), received
    station.clock_offset_s = (health.time - received).total_seconds()
    note_kinds(db, station, health)
    if health.power and not health.power.fault:
        _store_power(db, station, health.power, received)


def _store_power(db: Session, station: Station, power: wire.Power, at: datetime) -> None:
    own = PowerReading.station_id == station.id
    if not db.scalar(
        select(PowerReading.id).where(own, PowerReading.time > at - POWER_EVERY).limit(1)
    ):
        db.execute(delete(PowerReading).where(own, PowerReading.time < at - POWER_KEPT))
        db.add(
            PowerReading(station_id=station.id, time=at, volts=power.volts, celsius=power.celsius)
        )


def note_kinds(db: Session, station: Station, health: wire.Health) -> None:
    """Only a heartbeat says what kind each device is. The caller holds the station's lock."""
    device_ids(db, station, (source.device for source in health.sources))
    kinds = {source.device: source.kind for source in health.sources}
    unknown = select(Device).where(Device.station_id == station.id, Device.kind.is_(None))
    for device in db.scalars(unknown).all():
        device.kind = kinds.get(device.name)

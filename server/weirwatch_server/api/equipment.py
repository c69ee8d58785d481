"""Stations and their devices, as people see and set them."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse
from sqlalchemy import select

from weirwatch import wire
from weirwatch_server import places
from weirwatch_server.accounts import stations
from weirwatch_server.core.fields import DeviceFields, NewStation
from weirwatch_server.http_common.access import CurrentUser, allow
from weirwatch_server.http_common.paging import Page, Paging, Shown
from weirwatch_server.http_common.session import Ctx, Db
from weirwatch_server.store.models import Device, Notice, Site, Station
from weirwatch_server.store.rivers import on_sites

router = APIRouter()
OwnStation = Annotated[Station, allow(Station, "technician")]


class StationShown(Shown):
    id: int
    site_id: int
    name: str
    retired_at: datetime | None
    online: bool
    last_contact: datetime | None
    clock_offset_s: float | None
    health: wire.Health | None


class DeviceShown(Shown):
    id: int
    site_id: int
    station_id: int
    name: str
    kind: str | None
    ladder: str | None
    upstream: str | None
    line: float | None
    masks: list[list[tuple[float, float]]] | None
    snapshot_at: datetime | None


class NoticeShown(Shown):
    id: int
    device: str
    time: datetime
    text: str


class StationPassword(Shown):
    station: str
    password: str


class EnrolCode(Shown):
    code: str
    expires_at: datetime | None


@router.get("/stations", response_model=Page[StationShown])
def list_stations(db: Db, user: CurrentUser, paging: Paging) -> Any:
    """The stations on all your rivers."""
    return paging.of(db, select(Station).where(~Station.uploads, on_sites(user, Station.site_id)))


@router.get("/sites/{site_id}/stations", response_model=Page[StationShown])
def list_site_stations(db: Db, site: Annotated[Site, allow(Site)], paging: Paging) -> Any:
    return paging.of(db, select(Station).filter_by(site_id=site.id, uploads=False))


@router.post("/sites/{site_id}/stations", response_model=StationShown, status_code=201)
def add_station(
    db: Db, user: CurrentUser, site: Annotated[Site, allow(Site, "technician")], new: NewStation
) -> Station:
    """Then ask for its password, or for an enrolment code."""
    return stations.create_station(db, user, site, new)


@router.get("/stations/{station_id}", response_model=StationShown)
def get_station(station: Annotated[Station, allow(Station)]) -> Station:
    return station


@router.post("/stations/{station_id}/password")
def new_password(db: Db, user: CurrentUser, station: OwnStation) -> StationPassword:
    """Shown only this once. The old password stops working."""
    password = stations.new_station_password(db, user, station)
    return StationPassword(station=station.name, password=password)


@router.post("/stations/{station_id}/code")
def new_code(db: Db, user: CurrentUser, station: OwnStation) -> EnrolCode:
    """A one-time code for `weirwatch edge init`."""
    code = stations.new_enrol_code(db, user, station)
    return EnrolCode(code=code, expires_at=station.enrol_expires_at)


@router.post("/stations/{station_id}/retire", response_model=StationShown)
def retire(db: Db, user: CurrentUser, station: OwnStation) -> Station:
    """Its credentials stop working, and its events stay."""
    stations.retire_station(db, user, station)
    return station


@router.get("/stations/{station_id}/notices", response_model=Page[NoticeShown])
def list_notices(db: Db, station: Annotated[Station, allow(Station)], paging: Paging) -> Any:
    """Newest first."""
    return paging.of(db, select(Notice).filter_by(station_id=station.id), newest_first=True)


@router.get("/sites/{site_id}/devices", response_model=Page[DeviceShown])
def list_devices(db: Db, site: Annotated[Site, allow(Site)], paging: Paging) -> Any:
    return paging.of(db, select(Device).filter_by(site_id=site.id))


@router.get("/devices/{device_id}", response_model=DeviceShown)
def get_device(device: Annotated[Device, allow(Device)]) -> Device:
    return device


@router.patch("/devices/{device_id}", response_model=DeviceShown)
def change_device(
    db: Db,
    user: CurrentUser,
    device: Annotated[Device, allow(Device, "technician", "biologist")],
    fields: DeviceFields,
) -> Device:
    """Devices with the same `ladder` see the same fish, which then count once."""
    return places.change_device(db, user, device, fields)


@router.get("/devices/{device_id}/snapshot", response_class=FileResponse)
def get_snapshot(context: Ctx, device: Annotated[Device, allow(Device)]) -> FileResponse:
    path = context.snapshot_path(device)
    if not path.exists():
        raise HTTPException(404, "This device has sent no picture.")
    return FileResponse(path, media_type="image/jpeg")

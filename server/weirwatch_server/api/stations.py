"""How stations are doing, when their devices were watching, and their ready config."""

from datetime import datetime, timedelta
from typing import Annotated, Any, Final

from fastapi import APIRouter, Query, Request, Response
from pydantic import AliasPath, Field
from sqlalchemy import select

from weirwatch import wire
from weirwatch.errors import InputError
from weirwatch_server.api.equipment import OwnStation, StationShown
from weirwatch_server.http_common.access import CurrentUser, allow, somewhere
from weirwatch_server.http_common.paging import Page, Paging, Shown
from weirwatch_server.http_common.session import Ctx, Db
from weirwatch_server.stations.config_template import ConfigTemplate, Equipment, new_starter
from weirwatch_server.stations.health.health_checks import HealthProblem
from weirwatch_server.stations.health.status import FIELD_ROLES, State, status_of, statuses
from weirwatch_server.stations.health.thresholds import Limits, set_limits
from weirwatch_server.stations.health.timeline import Span, timelines
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Device, Station, User
from weirwatch_server.store.rivers import on_sites

router = APIRouter()
FieldUser = Annotated[User, somewhere(*FIELD_ROLES)]
SeenStation = Annotated[Station, allow(Station, *FIELD_ROLES)]
MAX_TIMELINE: Final = timedelta(days=366)


class DeviceStatusShown(Shown):
    id: int = Field(validation_alias=AliasPath("device", "id"))
    name: str = Field(validation_alias=AliasPath("device", "name"))
    snapshot_at: datetime | None = Field(validation_alias=AliasPath("device", "snapshot_at"))
    last_data: datetime | None
    covered_until: datetime | None


class StatusShown(Shown):
    station: StationShown
    state: State
    troubles: list[HealthProblem]
    devices: list[DeviceStatusShown]
    limits: Limits


@router.get("/station-statuses", response_model=Page[StatusShown])
def list_statuses(db: Db, user: FieldUser, paging: Paging) -> Any:
    """Each station on your rivers, with what is wrong at it."""
    own = select(Station).where(~Station.uploads, on_sites(user, Station.site_id, *FIELD_ROLES))
    page = paging.of(db, own)
    found = statuses(db, now(), Station.id.in_([station.id for station in page.items]))
    return Page(items=sorted(found, key=lambda status: status.station.id), next=page.next)


@router.get("/stations/{station_id}/status", response_model=StatusShown)
def get_status(db: Db, station: SeenStation) -> Any:
    return status_of(db, station)


@router.patch("/stations/{station_id}/limits")
def change_limits(db: Db, user: CurrentUser, station: OwnStation, limits: Limits) -> Limits:
    """When its troubles become alerts. Only the fields that are given change."""
    return set_limits(db, user, station, limits)


@router.post("/stations/{station_id}/config")
def new_config(
    request: Request,
    response: Response,
    context: Ctx,
    db: Db,
    user: CurrentUser,
    station: OwnStation,
    equipment: Equipment,
) -> ConfigTemplate:
    """Files to put on the station. They hold a new password, and the old one stops working."""
    response.headers["Cache-Control"] = "no-store"
    return new_starter(db, user, station, equipment, context.settings, str(request.base_url))


@router.get("/devices/{device_id}/timeline")
def get_timeline(
    db: Db,
    device: Annotated[Device, allow(Device, *FIELD_ROLES)],
    start: Annotated[wire.Moment | None, Query(description="A week before `end`.")] = None,
    end: Annotated[wire.Moment | None, Query(description="Now.")] = None,
) -> list[Span]:
    """The whole period, as spans that were watched, an outage, or not yet reported."""
    end = end or now()
    start = start or end - timedelta(days=7)
    if not start < end <= start + MAX_TIMELINE:
        raise InputError("end: it must be after the start, by no more than a year")
    return timelines(db, [status_of(db, device.station)], start, end)[device.id]

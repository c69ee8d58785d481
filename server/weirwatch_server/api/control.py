"""Managing stations from the server: their sources' settings, updates, and batteries."""

from datetime import datetime, timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Form, HTTPException, Query, Request, UploadFile
from fastapi.responses import FileResponse
from pydantic import JsonValue, ValidationError
from sqlalchemy import select

from weirwatch.errors import InputError
from weirwatch.management import Orders, Report, SourceName
from weirwatch.wire import Sha256
from weirwatch_server.api.equipment import OwnStation
from weirwatch_server.api.stations import SeenStation
from weirwatch_server.http_common.access import (
    CurrentStation,
    CurrentUser,
    StationId,
    Superuser,
    allow,
)
from weirwatch_server.http_common.paging import Page, Paging, Shown
from weirwatch_server.http_common.session import Ctx, Db
from weirwatch_server.settings import first_fault
from weirwatch_server.stations import remote_settings, updates
from weirwatch_server.stations.health.power import power_readings
from weirwatch_server.stations.orders import answer_report
from weirwatch_server.stations.remote_settings import SettingsStatus, required_control
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Station
from weirwatch_server.store.models.control import AgentUpdate

router = APIRouter()
AnyUpdate = Annotated[AgentUpdate, allow(AgentUpdate)]


class UpdateShown(Shown):
    id: int
    version: str
    sha256: str
    size: int
    proven_at: datetime | None


class PowerShown(Shown):
    time: datetime
    volts: float | None
    celsius: float | None


async def _report(request: Request, _station: StationId) -> Report:
    """Read only after the password is checked."""
    try:
        return Report.model_validate_json(await request.body())
    except ValidationError as error:
        raise InputError(first_fault(error)) from None


@router.post("/station/report")
def take_report(
    report: Annotated[Report, Depends(_report)], db: Db, station: CurrentStation
) -> Orders:
    """The body says what is in force at the station. The answer is what should be."""
    return answer_report(db, station, report)


@router.get("/station/updates/{sha256}")
def fetch_update(context: Ctx, db: Db, station: CurrentStation, sha256: Sha256) -> FileResponse:
    """The wheel that the station is ordered to run. A Range header resumes a download."""
    control = remote_settings.control_of(db, station)
    if not (control and control.update and control.update.sha256 == sha256):
        raise HTTPException(404, "No such update is meant for this station.")
    return FileResponse(updates.wheel_path(context, sha256), media_type="application/zip")


@router.get("/stations/{station_id}/settings")
def get_source_settings(db: Db, station: SeenStation) -> SettingsStatus:
    """Each source's settings as the station last reported them, and how a change is going."""
    return remote_settings.settings_status(required_control(db, station))


@router.put("/stations/{station_id}/settings/{source}")
def set_source_settings(
    db: Db,
    user: CurrentUser,
    station: OwnStation,
    source: SourceName,
    changes: dict[str, JsonValue],
) -> SettingsStatus:
    """The keys to set in place of the station's config, for a source such as `vaki.vaki_folder`.

    Any others go back to the config's. The station rolls the change back if it stops counting.
    """
    control = required_control(db, station)
    remote_settings.set_source(db, user, control, source, changes)
    return remote_settings.settings_status(control)


@router.get("/stations/{station_id}/power", response_model=list[PowerShown])
def get_power(db: Db, station: SeenStation, days: Annotated[int, Query(ge=1, le=90)] = 7) -> Any:
    """Battery voltage and temperature, about every ten minutes."""
    return power_readings(db, station.id, now() - timedelta(days))


@router.get("/agent-updates", response_model=Page[UpdateShown])
def list_updates(db: Db, _admin: Superuser, paging: Paging) -> Any:
    return paging.of(db, select(AgentUpdate))


@router.post("/agent-updates", response_model=UpdateShown, status_code=201)
def add_update(
    context: Ctx,
    db: Db,
    admin: Superuser,
    file: UploadFile,
    sha256: Annotated[str, Form(max_length=300)],
) -> AgentUpdate:
    """Takes a wheel of weirwatch, with its SHA-256 as its maker gave it."""
    return updates.add_update(context, db, admin, file.file, sha256)


@router.get("/station-updates")
def list_station_updates(db: Db, _admin: Superuser) -> list[updates.StationUpdate]:
    """What each station runs, and how far it has got with the update that it was sent."""
    return updates.station_updates(db)


@router.post("/agent-updates/{agent_update_id}/stations/{station_id}", status_code=204)
def send_to_one(
    db: Db, admin: Superuser, update: AnyUpdate, station: Annotated[Station, allow(Station)]
) -> None:
    """Until it has come up somewhere, only one station at a time may have it."""
    updates.send_to_one(db, admin, update, station)


@router.post("/agent-updates/{agent_update_id}/stations")
def send_to_all(db: Db, admin: Superuser, update: AnyUpdate) -> list[str]:
    """To every station that allows it, once it has come up at one. Gives their names."""
    return updates.send_to_all(db, admin, update)


@router.delete("/stations/{station_id}/update", status_code=204)
def withdraw_update(db: Db, admin: Superuser, station: Annotated[Station, allow(Station)]) -> None:
    """The station keeps what it runs."""
    updates.withdraw(db, admin, station)

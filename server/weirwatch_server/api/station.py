"""What a weir computer calls, with the same name and password as on MQTT."""

import io
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from sqlalchemy.orm import Session

from weirwatch import wire
from weirwatch.station_api import Enrolment, StationSettings, UploadState
from weirwatch_server.accounts.stations import broker_address, enrol
from weirwatch_server.core.fields import Fields, Line
from weirwatch_server.http_common.access import PUBLIC, CurrentStation, StationId
from weirwatch_server.http_common.session import Ctx, Db, address_of
from weirwatch_server.ingest import files
from weirwatch_server.learning.registry import station_model
from weirwatch_server.review.summary import wanted_clips
from weirwatch_server.stations.remote_settings import pictures_of
from weirwatch_server.store.base import MAX_ID
from weirwatch_server.store.models import ClipFile, Station

router = APIRouter()


async def _body(request: Request, _station: StationId) -> bytes:
    return await request.body()


# Name it before Db, so that a slow upload holds no database connection.
Body = Annotated[bytes, Depends(_body)]


def _file(db: Session, station_id: int, clip_id: str, name: str) -> ClipFile:
    file = files.find_file(db, station_id, clip_id, name)
    if file is None:
        raise HTTPException(404, "No stored clip event announces this file.")
    return file


@router.get("/station/clips/{clip_id}/{name}")
def upload_state(
    context: Ctx, db: Db, station: CurrentStation, clip_id: wire.Id, name: wire.Label
) -> UploadState:
    """How much of a clip's file has arrived."""
    return files.upload_state(context, _file(db, station.id, clip_id, name))


@router.put("/station/clips/{clip_id}/{name}")
def upload_piece(
    station_id: StationId,
    piece: Body,
    context: Ctx,
    db: Db,
    response: Response,
    clip_id: wire.Id,
    name: wire.Label,
    offset: Annotated[int, Query(ge=0, le=MAX_ID)] = 0,
) -> UploadState:
    """The body is the file's bytes from `offset`. Answers 409 if that would leave a hole."""
    file = _file(db, station_id, clip_id, name)
    state = files.upload_state(context, file)
    if offset > state.received:
        response.status_code = 409
        return state
    try:
        return files.receive(context, db, file, offset, io.BytesIO(piece), len(piece))
    except files.DiskFullError as error:
        raise HTTPException(507, str(error)) from None


@router.put("/station/snapshots/{device}", status_code=204)
def upload_snapshot(
    station_id: StationId, jpeg: Body, context: Ctx, db: Db, device: wire.Name
) -> None:
    """The body is the device's latest picture, as a JPEG."""
    files.store_snapshot(context, db, db.get_one(Station, station_id), device, jpeg)


@router.get("/station/settings")
def station_settings(db: Db, station: CurrentStation) -> StationSettings:
    """What people have set for the station's pictures, and the model that it should use."""
    return StationSettings(
        devices=pictures_of(station),
        model=station_model(db, station.site_id),
        fish_model=station_model(db, station.site_id, "fish"),
        wanted_clips=wanted_clips(db, station),
    )


class Code(Fields):
    code: Line


@router.post("/enrol", dependencies=[PUBLIC])
def enrol_station(request: Request, context: Ctx, db: Db, body: Code) -> Enrolment:
    """Trades a one-time code for a station's credentials."""
    enrolled = enrol(db, body.code, address_of(request))
    if enrolled is None:
        raise HTTPException(403, "That code is wrong, used or expired. Ask for a new one.")
    station, password = enrolled
    return Enrolment(
        station=station.name,
        password=password,
        broker=broker_address(context.settings, request.url.hostname or "localhost"),
        zone=station.site.timezone,
        length_ratios=station.site.length_ratios,
    )

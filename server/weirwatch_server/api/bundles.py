"""Bundles that are carried from a station with no link."""

from fastapi import APIRouter, UploadFile

from weirwatch_server.api.equipment import OwnStation
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.session import Ctx, Db
from weirwatch_server.operations.bundles import Carried
from weirwatch_server.operations.zipped_bundle import import_zipped

router = APIRouter()


@router.post("/stations/{station_id}/bundles")
def upload_bundle(
    context: Ctx, db: Db, user: CurrentUser, station: OwnStation, file: UploadFile
) -> Carried:
    """Takes a zip of the bundle's folder. Save `receipt` in that folder, as receipt.json."""
    db.commit()  # the import has transactions of its own, and must not wait for this one
    return import_zipped(context, station, file.file, user)

"""The page from which a final version's data package is described and downloaded."""

from fastapi import APIRouter, Request, Response
from sqlalchemy.orm import Session

from weirwatch_server.api.estimates import OwnVersion
from weirwatch_server.exports.package.archive import ID_PATTERN
from weirwatch_server.exports.package.details import DetailsFields, details_of, save_details
from weirwatch_server.exports.package.eml import LICENCES
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.store.models.seasons import FinalVersion
from weirwatch_server.web.forms import Refused, Typed, attempt

router = APIRouter()


def _page(request: Request, db: Session, version: FinalVersion, refused: Refused) -> Response:
    details = details_of(db, version.season.site)
    stated = {
        "its creator": details.surname or details.organisation,
        "a contact address": details.email,
        "a licence": details.licence,
        "the site's coordinates": details.latitude is not None,
    }
    return render(
        request,
        "seasons/package.html",
        season=version.season,
        tab=f"/seasons/{version.season_id}/versions",
        final=version,
        lacking=[name for name, given in stated.items() if not given],
        licences={"": "None stated", **LICENCES},
        id_pattern=ID_PATTERN,
        form=refused.of("details", **details.model_dump()),
    )


@router.get("/versions/{final_version_id}/package")
def package_page(request: Request, db: Db, version: OwnVersion) -> Response:
    return _page(request, db, version, Refused())


@router.post("/versions/{final_version_id}/package")
def set_package_details(
    request: Request, db: Db, user: CurrentUser, version: OwnVersion, typed: Typed
) -> Response:
    def save() -> Response:
        save_details(db, user, version.season.site, DetailsFields.check(**typed))
        return redirect(request.url.path, "The details are saved for every season of the site.")

    return attempt(db, "details", typed, save, lambda no: _page(request, db, version, no))

"""The page that says what removing a river, site or season would delete, and does it."""

from fastapi import APIRouter, Request, Response
from sqlalchemy.orm import Session

from weirwatch_server.api.estimates import OwnSeason
from weirwatch_server.api.removal import AdminRiver, OwnSite
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.operations.removal import Place, plan_removal, remove
from weirwatch_server.store.models import User
from weirwatch_server.web.forms import Refused, Typed, attempt

router = APIRouter()


def _page(request: Request, db: Session, place: Place, refused: Refused) -> Response:
    kind = type(place).__name__.lower()
    shown = {"kind": kind, kind: place, "place": place, "plan": plan_removal(db, place)}
    return render(request, "places/removal.html", 200, refused=refused, **shown)


def _remove(
    request: Request, db: Session, user: User, place: Place, typed: dict[str, str], then: str
) -> Response:
    def act() -> Response:
        remove(db, user, place, typed.get("confirm", ""))
        return redirect(then, f"{place.name} is removed.")

    return attempt(db, "remove", typed, act, lambda refused: _page(request, db, place, refused))


@router.get("/rivers/{river_id}/removal")
def river_removal_page(request: Request, db: Db, river: AdminRiver) -> Response:
    return _page(request, db, river, Refused())


@router.post("/rivers/{river_id}/removal")
def remove_river(
    request: Request, db: Db, user: CurrentUser, river: AdminRiver, typed: Typed
) -> Response:
    return _remove(request, db, user, river, typed, "/")


@router.get("/sites/{site_id}/removal")
def site_removal_page(request: Request, db: Db, site: OwnSite) -> Response:
    return _page(request, db, site, Refused())


@router.post("/sites/{site_id}/removal")
def remove_site(
    request: Request, db: Db, user: CurrentUser, site: OwnSite, typed: Typed
) -> Response:
    return _remove(request, db, user, site, typed, f"/rivers/{site.river_id}")


@router.get("/seasons/{season_id}/removal")
def season_removal_page(request: Request, db: Db, season: OwnSeason) -> Response:
    return _page(request, db, season, Refused())


@router.post("/seasons/{season_id}/removal")
def remove_season(
    request: Request, db: Db, user: CurrentUser, season: OwnSeason, typed: Typed
) -> Response:
    return _remove(request, db, user, season, typed, f"/sites/{season.site_id}")

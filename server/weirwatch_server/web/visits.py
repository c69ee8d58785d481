"""A site's visit log, with a form that suits a phone."""

from typing import Annotated, Final

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.api.visits import FieldSite, FieldVisit
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.stations import visits
from weirwatch_server.store.models import Site
from weirwatch_server.web.forms import Refused, Typed, attempt

router = APIRouter()
_PAGE: Final = 30
_FINDINGS: Final[dict[str, dict[str, bool | None]]] = {
    "tight": {"fish_tight": True, "open_since": None},
    "repaired": {"fish_tight": False, "repaired": True},
    "open": {"fish_tight": False},
    "unchecked": {"open_since": None},
}


def _log(request: Request, db: Session, site: Site, refused: Refused, page: int = 1) -> Response:
    query = visits.latest_first(site.id).offset((page - 1) * _PAGE).limit(_PAGE + 1)
    found = db.scalars(query).all()
    return render(
        request,
        "stations/visits.html",
        site=site,
        visits=found[:_PAGE],
        page=page,
        more=len(found) > _PAGE,
        breach=visits.left_open(db, [site.id]).get(site.id),
        refused=refused,
    )


@router.get("/sites/{site_id}/visits")
def visit_log(
    request: Request, db: Db, site: FieldSite, page: Annotated[int, Query(ge=1, le=10**6)] = 1
) -> Response:
    return _log(request, db, site, Refused(), page)


@router.post("/sites/{site_id}/visits")
def add_visit(
    request: Request, db: Db, user: CurrentUser, site: FieldSite, typed: Typed
) -> Response:
    def add() -> Response:
        boxes = dict(typed)
        found = _FINDINGS.get(boxes.pop("found", ""))
        if found is None:
            raise InputError("say whether fish could get past uncounted")
        visits.add_visit(db, user, site, visits.VisitFields.check(**{**boxes, **found}))
        return redirect(f"/sites/{site.id}/visits", "The visit is saved.")

    return attempt(db, "visit", typed, add, lambda why: _log(request, db, site, why))


@router.post("/visits/{visit_id}/withdraw")
def withdraw_visit(db: Db, user: CurrentUser, visit: FieldVisit) -> Response:
    visits.withdraw_visit(db, user, visit)
    return redirect(f"/sites/{visit.site_id}/visits", "The visit is withdrawn.")

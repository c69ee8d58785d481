"""The visit log."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Response
from pydantic import AliasPath, Field

from weirwatch_server.http_common.access import CurrentUser, allow
from weirwatch_server.http_common.paging import Page, Paging, Shown
from weirwatch_server.http_common.render import download
from weirwatch_server.http_common.session import Db
from weirwatch_server.stations import visits
from weirwatch_server.stations.health.status import FIELD_ROLES
from weirwatch_server.store.models import Site
from weirwatch_server.store.models.seasons import Visit

router = APIRouter()
FieldSite = Annotated[Site, allow(Site, *FIELD_ROLES)]
FieldVisit = Annotated[Visit, allow(Visit, *FIELD_ROLES)]


class VisitShown(Shown):
    id: int
    site_id: int
    time: datetime
    cleaned: bool
    fish_tight: bool | None
    repaired: bool
    open_since: datetime | None
    turbidity_ntu: float | None
    note: str
    entered_by: str | None = Field(None, validation_alias=AliasPath("user", "name"))
    created_at: datetime
    withdrawn_at: datetime | None


@router.get("/sites/{site_id}/visits", response_model=Page[VisitShown])
def list_visits(db: Db, site: FieldSite, paging: Paging) -> Any:
    """The last entered come first."""
    return paging.of(db, visits.visits_at(site.id), newest_first=True)


@router.get("/sites/{site_id}/visits.csv")
def download_visits(db: Db, site: FieldSite) -> Response:
    return download(visits.visits_csv(db, site), f"{site.name} visits.csv", "text/csv")


@router.post("/sites/{site_id}/visits", response_model=VisitShown, status_code=201)
def add_visit(db: Db, user: CurrentUser, site: FieldSite, fields: visits.VisitFields) -> Visit:
    """A weir that was not fish-tight makes a breach in the estimate, until a visit closes it."""
    return visits.add_visit(db, user, site, fields)


@router.post("/visits/{visit_id}/withdraw", response_model=VisitShown)
def withdraw_visit(db: Db, user: CurrentUser, visit: FieldVisit) -> Visit:
    """It stays in the log, and no estimate uses it."""
    visits.withdraw_visit(db, user, visit)
    return visit

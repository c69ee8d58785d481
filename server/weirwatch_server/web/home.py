"""The home page, and each river's."""

from typing import Annotated

from fastapi import APIRouter, Request, Response
from sqlalchemy import select
from sqlalchemy.orm import Session, selectinload

from weirwatch_server import places
from weirwatch_server.core.fields import RiverFields, SiteFields, time_zones
from weirwatch_server.http_common.access import CurrentUser, Superuser, allow
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.seasons.estimates.summaries import SeasonSummary, summaries
from weirwatch_server.store.base import now
from weirwatch_server.store.models import River, Site, User
from weirwatch_server.store.rivers import on_rivers
from weirwatch_server.web.forms import Refused, Typed, attempt

router = APIRouter()


def _current(db: Session, sites: list[Site]) -> dict[int, SeasonSummary]:
    """For each site, the season that began last or, if none has begun, the first to come."""
    today = now().date()
    chosen = [
        next((season for season in site.seasons if season.start <= today), site.seasons[-1])
        for site in sites
        if site.seasons
    ]
    return {standing.season.site_id: standing for standing in summaries(db, chosen)}


def _home(request: Request, db: Session, user: User, refused: Refused) -> Response:
    parts = selectinload(River.sites).options(*map(selectinload, (Site.seasons, Site.stations)))
    query = select(River).where(on_rivers(user, River.id)).order_by(River.name)
    rivers = db.scalars(query.options(parts)).all()
    current = _current(db, [site for river in rivers for site in river.sites])
    return render(request, "places/home.html", rivers=rivers, current=current, refused=refused)


def _river(request: Request, db: Session, river: River, refused: Refused) -> Response:
    parts = map(selectinload, (Site.seasons, Site.stations))
    sites = list(db.scalars(select(Site).filter_by(river_id=river.id).options(*parts)))
    shown = {"current": _current(db, sites), "zones": time_zones(), "refused": refused}
    return render(request, "places/river.html", 200, river=river, **shown)


@router.get("/")
def home_page(request: Request, db: Db, user: CurrentUser) -> Response:
    return _home(request, db, user, Refused())


@router.post("/rivers")
def add_river(request: Request, db: Db, user: Superuser, typed: Typed) -> Response:
    def add() -> Response:
        river = places.save_river(db, user, River(), RiverFields.check(**typed))
        return redirect(f"/rivers/{river.id}", f"{river.name} is added. Now add its first site.")

    return attempt(db, "river", typed, add, lambda refused: _home(request, db, user, refused))


@router.get("/rivers/{river_id}")
def river_page(request: Request, db: Db, river: Annotated[River, allow(River)]) -> Response:
    return _river(request, db, river, Refused())


@router.post("/rivers/{river_id}")
def rename_river(
    request: Request,
    db: Db,
    user: CurrentUser,
    river: Annotated[River, allow(River, "admin")],
    typed: Typed,
) -> Response:
    def rename() -> Response:
        fields = RiverFields.check(name=typed.get("name", ""), simulated=river.simulated)
        places.save_river(db, user, river, fields)
        return redirect(f"/rivers/{river.id}", "The river is renamed.")

    return attempt(db, "river", typed, rename, lambda refused: _river(request, db, river, refused))


@router.post("/rivers/{river_id}/sites")
def add_site(
    request: Request,
    db: Db,
    user: CurrentUser,
    river: Annotated[River, allow(River, "biologist")],
    typed: Typed,
) -> Response:
    def add() -> Response:
        site = places.save_site(db, user, Site(river_id=river.id), SiteFields.check(**typed))
        return redirect(f"/sites/{site.id}", f"{site.name} is added. Now add its first season.")

    return attempt(db, "site", typed, add, lambda refused: _river(request, db, river, refused))

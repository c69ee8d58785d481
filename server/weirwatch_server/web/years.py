"""The page of a site's or a river's runs over the years."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response, UploadFile
from sqlalchemy.orm import Session

from weirwatch.domain import NOT_FISH, SPECIES, UNIDENTIFIED
from weirwatch_server.api.analyses import AnyRiver, OwnRiver
from weirwatch_server.api.events import AnySite
from weirwatch_server.api.removal import OwnSite
from weirwatch_server.api.years import OwnFigure, figures_from
from weirwatch_server.estimate.wording import counted
from weirwatch_server.exports import years
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.management.outside_figures import FigureFields, add_figures, withdraw_figure
from weirwatch_server.management.wording import goal_text
from weirwatch_server.management.years import run_records
from weirwatch_server.report.formats import words
from weirwatch_server.store.models import River, Site, User
from weirwatch_server.web.forms import Refused, Typed, attempt

router = APIRouter()


def _page(request: Request, db: Session, place: River | Site, refused: Refused) -> Response:
    kind, records = type(place).__name__.lower(), run_records(db, place)
    river = place if isinstance(place, River) else place.river
    species = dict.fromkeys([*SPECIES, *(name for site in river.sites for name in site.species)])
    return render(
        request,
        "management/years.html",
        200,
        **{"river": river, kind: place},
        place=place,
        records=records,
        report=years,
        goal_text=goal_text,
        sites={"": "The whole river"} | {str(site.id): site.name for site in river.sites},
        species={name: words(name) for name in species if name not in (NOT_FISH, UNIDENTIFIED)},
        usual={
            "site_id": place.id if kind == "site" else "",
            "species": records[0].species if records else "",
            "run": records[0].run if records else "",
        },
        refused=refused,
    )


def _add(
    request: Request,
    db: Session,
    user: User,
    place: River | Site,
    typed: dict[str, str],
    file: UploadFile | None,
) -> Response:
    def add() -> Response:
        figures = figures_from(file, typed) if file else [FigureFields.check(**typed)]
        add_figures(db, user, place if isinstance(place, River) else place.river, figures)
        return redirect(request.url.path, f"Added: {counted(len(figures), 'figure')}.")

    form = "file" if file else "figure"
    return attempt(db, form, typed, add, lambda refused: _page(request, db, place, refused))


@router.get("/rivers/{river_id}/years")
def river_years_page(request: Request, db: Db, river: AnyRiver) -> Response:
    return _page(request, db, river, Refused())


@router.get("/sites/{site_id}/years")
def site_years_page(request: Request, db: Db, site: AnySite) -> Response:
    return _page(request, db, site, Refused())


@router.post("/rivers/{river_id}/years")
def add_river_figures(
    request: Request,
    db: Db,
    user: CurrentUser,
    river: OwnRiver,
    typed: Typed,
    file: UploadFile | None = None,
) -> Response:
    return _add(request, db, user, river, typed, file)


@router.post("/sites/{site_id}/years")
def add_site_figures(
    request: Request,
    db: Db,
    user: CurrentUser,
    site: OwnSite,
    typed: Typed,
    file: UploadFile | None = None,
) -> Response:
    return _add(request, db, user, site, typed, file)


@router.post("/outside-figures/{outside_figure_id}/withdraw")
def withdraw(
    db: Db, user: CurrentUser, figure: OwnFigure, back: Annotated[str, Form()] = ""
) -> Response:
    withdraw_figure(db, user, figure)
    return redirect(back or f"/rivers/{figure.river_id}/years", "The figure is withdrawn.")

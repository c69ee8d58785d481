"""The report over the years, and the figures from outside that it shows."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Form, Response, UploadFile
from sqlalchemy.orm import Session

from weirwatch.json_values import plain
from weirwatch.tables import Spelling, TableFile
from weirwatch_server.api.analyses import AnyRiver, OwnRiver
from weirwatch_server.api.events import AnySite
from weirwatch_server.core.fields import SpellingFields
from weirwatch_server.exports.downloads import MEDIA_TYPES
from weirwatch_server.exports.years import workbook
from weirwatch_server.http_common.access import CurrentUser, allow
from weirwatch_server.http_common.paging import Page, Paging, Shown
from weirwatch_server.http_common.render import download
from weirwatch_server.http_common.session import Db
from weirwatch_server.management import outside_figures
from weirwatch_server.management.outside_figures import FigureDefaults, FigureFields
from weirwatch_server.management.years import run_records
from weirwatch_server.store.models import River, Site
from weirwatch_server.store.models.reporting import OutsideFigure

router = APIRouter()
OwnFigure = Annotated[OutsideFigure, allow(OutsideFigure, "biologist")]


class FigureShown(Shown):
    id: int
    site_id: int | None
    species: str
    run: str
    year: int
    estimate: float
    low: float | None
    high: float | None
    method: str
    source: str
    created_at: datetime
    withdrawn_at: datetime | None


def figures_from(file: UploadFile, typed: dict[str, str]) -> list[FigureFields]:
    """A sent table's figures, with the form's defaults and its answer on the decimal mark."""
    spelt = {name: typed[name] for name in typed.keys() & SpellingFields.model_fields}
    spelling = Spelling(**SpellingFields.check(**spelt).model_dump())
    defaults = FigureDefaults.check(**{name: typed[name] for name in typed.keys() - spelt.keys()})
    table = TableFile(file.filename or "the file", spelling, file.file.read())
    return outside_figures.figures_in(table, defaults)


def _boxes(
    site_id: Annotated[str, Form()] = "",
    species: Annotated[str, Form()] = "",
    run: Annotated[str, Form()] = "",
    method: Annotated[str, Form()] = "",
    source: Annotated[str, Form()] = "",
    decimal: Annotated[str, Form()] = "",
    encoding: Annotated[str, Form()] = "",
) -> dict[str, str]:
    return {name: text for name, text in locals().items() if text}


def _workbook(db: Session, place: River | Site, river: River) -> Response:
    content = workbook(run_records(db, place), simulated=river.simulated)
    name = f"{place.name} {'simulated ' * river.simulated}over the years.xlsx"
    return download(content, name, MEDIA_TYPES["xlsx"])


@router.get("/rivers/{river_id}/years")
def get_river_years(db: Db, river: AnyRiver) -> dict[str, Any]:
    """`runs` has a record for each site, species and run, with its `years`."""
    return {"simulated": river.simulated, "runs": plain(run_records(db, river))}


@router.get("/sites/{site_id}/years")
def get_site_years(db: Db, site: AnySite) -> dict[str, Any]:
    """The same for one site."""
    return {"simulated": site.river.simulated, "runs": plain(run_records(db, site))}


@router.get("/rivers/{river_id}/years.xlsx", response_class=Response)
def download_river_years(db: Db, river: AnyRiver) -> Response:
    return _workbook(db, river, river)


@router.get("/sites/{site_id}/years.xlsx", response_class=Response)
def download_site_years(db: Db, site: AnySite) -> Response:
    return _workbook(db, site, site.river)


@router.get("/rivers/{river_id}/outside-figures", response_model=Page[FigureShown])
def list_figures(db: Db, river: AnyRiver, paging: Paging) -> Any:
    return paging.of(db, outside_figures.figures_of(river.id))


@router.post("/rivers/{river_id}/outside-figures", response_model=FigureShown, status_code=201)
def add_figure(db: Db, user: CurrentUser, river: OwnRiver, fields: FigureFields) -> OutsideFigure:
    """It replaces one of the same site, fish, year and method."""
    return outside_figures.add_figures(db, user, river, [fields])[0]


@router.post(
    "/rivers/{river_id}/outside-figures/import", response_model=list[FigureShown], status_code=201
)
def import_figures(
    db: Db,
    user: CurrentUser,
    river: OwnRiver,
    file: UploadFile,
    boxes: Annotated[dict[str, str], Depends(_boxes)],
) -> list[OutsideFigure]:
    """From a table of year, estimate, [low, high, method, source, species, run]. All or none."""
    return outside_figures.add_figures(db, user, river, figures_from(file, boxes))


@router.post("/outside-figures/{outside_figure_id}/withdraw", response_model=FigureShown)
def withdraw_figure(db: Db, user: CurrentUser, figure: OwnFigure) -> OutsideFigure:
    outside_figures.withdraw_figure(db, user, figure)
    return figure

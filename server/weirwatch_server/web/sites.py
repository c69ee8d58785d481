"""A site's page: its seasons, its devices and its settings."""

from collections import defaultdict
from typing import Annotated

from fastapi import APIRouter, Request, Response
from sqlalchemy.orm import Session

from weirwatch_server import places
from weirwatch_server.core.fields import DeviceFields, SeasonFields, SiteFields, time_zones
from weirwatch_server.http_common.access import CurrentUser, allow
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.report import Chart
from weirwatch_server.report.formats import words
from weirwatch_server.seasons.device_names import device_labels
from weirwatch_server.seasons.estimates.summaries import SeasonSummary, summaries
from weirwatch_server.seasons.zone_change import preview_zone_change
from weirwatch_server.store.models import Device, Season, Site
from weirwatch_server.web.forms import Refused, Typed, attempt, pairs, pairs_text

router = APIRouter()
OwnSite = Annotated[Site, allow(Site, "biologist")]


def _years(seasons: list[SeasonSummary]) -> Chart | None:
    runs = defaultdict(list)
    for standing in reversed(seasons):
        if own := standing.numbers:
            season = standing.season
            point = season.name, own.estimate, own.low, own.high
            runs[words(f"{season.run} {season.species}".strip())].append(point)
    chart = Chart("Escapement by season, with intervals", y_title="Fish", height=240)
    for name, points in runs.items():
        names, estimates, low, high = zip(*points, strict=True)
        chart.points(name, names, estimates, low=low, high=high)
    return chart if len(chart.categories) > 1 else None


def _site(request: Request, db: Session, site: Site, refused: Refused) -> Response:
    seasons = summaries(db, site.seasons)
    return render(
        request,
        "places/site.html",
        site=site,
        seasons=seasons,
        years=_years(seasons),
        devices=device_labels(db, site.id),
        zones=time_zones(),
        ratios=pairs_text(site.length_ratios),
        refused=refused,
    )


@router.get("/sites/{site_id}")
def site_page(request: Request, db: Db, site: Annotated[Site, allow(Site)]) -> Response:
    return _site(request, db, site, Refused())


@router.post("/sites/{site_id}")
def change_site(
    request: Request, db: Db, user: CurrentUser, site: OwnSite, typed: Typed
) -> Response:
    def change() -> Response:
        lists = {
            "extra_species": typed.get("extra_species", "").replace(",", " ").split(),
            "length_ratios": pairs(typed.get("length_ratios", ""), "length ratios"),
        }
        values = {name: text for name, text in typed.items() if name in SiteFields.model_fields}
        fields = SiteFields.check(**{**values, **lists})
        if fields.timezone not in (site.timezone, typed.get("agreed_zone")):
            moved = preview_zone_change(db, site, fields.timezone)
            if moved.moves_anything:
                values["agreed_zone"] = fields.timezone
                page = "places/zone_change.html"
                return render(request, page, site=site, change=moved, values=values)
        places.save_site(db, user, site, fields)
        return redirect(f"/sites/{site.id}", "The site is saved.")

    return attempt(db, "site", typed, change, lambda refused: _site(request, db, site, refused))


@router.post("/sites/{site_id}/seasons")
def add_season(
    request: Request, db: Db, user: CurrentUser, site: OwnSite, typed: Typed
) -> Response:
    def add() -> Response:
        season = places.save_season(db, user, Season(site_id=site.id), SeasonFields.check(**typed))
        return redirect(f"/seasons/{season.id}", f"{season.name} is added.")

    return attempt(db, "season", typed, add, lambda refused: _site(request, db, site, refused))


@router.post("/devices/{device_id}/ladder")
def set_ladder(
    db: Db,
    user: CurrentUser,
    device: Annotated[Device, allow(Device, "biologist", "technician")],
    typed: Typed,
) -> Response:
    places.change_device(db, user, device, DeviceFields.check(ladder=typed.get("ladder")))
    return redirect(f"/sites/{device.site_id}", f"The ladder of {device.name} is saved.")

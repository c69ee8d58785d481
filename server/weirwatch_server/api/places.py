"""Rivers, sites and seasons."""

from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter
from sqlalchemy import select

from weirwatch_server import places
from weirwatch_server.core.fields import RiverFields, SeasonFields, SiteFields, Zone
from weirwatch_server.http_common.access import CurrentUser, Superuser, allow
from weirwatch_server.http_common.paging import Page, Paging, Shown
from weirwatch_server.http_common.session import Db
from weirwatch_server.seasons.zone_change import ZoneChange, preview_zone_change
from weirwatch_server.store.models import River, Season, Site
from weirwatch_server.store.rivers import on_rivers, on_sites

router = APIRouter()


class RiverShown(Shown):
    id: int
    name: str
    simulated: bool


class SiteShown(Shown):
    id: int
    river_id: int
    name: str
    timezone: str
    extra_species: list[str]
    length_ratios: dict[str, float]


class SeasonShown(Shown):
    id: int
    site_id: int
    name: str
    species: str
    run: str
    start: date
    end: date
    simulated: bool


@router.get("/rivers", response_model=Page[RiverShown])
def list_rivers(db: Db, user: CurrentUser, paging: Paging) -> Any:
    """The rivers on which you have a role."""
    return paging.of(db, select(River).where(on_rivers(user, River.id)))


@router.post("/rivers", response_model=RiverShown, status_code=201)
def add_river(db: Db, user: Superuser, fields: RiverFields) -> River:
    return places.save_river(db, user, River(), fields)


@router.get("/rivers/{river_id}", response_model=RiverShown)
def get_river(river: Annotated[River, allow(River)]) -> River:
    return river


@router.put("/rivers/{river_id}", response_model=RiverShown)
def change_river(
    db: Db, user: CurrentUser, river: Annotated[River, allow(River, "admin")], fields: RiverFields
) -> River:
    return places.save_river(db, user, river, fields)


@router.get("/rivers/{river_id}/sites", response_model=Page[SiteShown])
def list_sites(db: Db, river: Annotated[River, allow(River)], paging: Paging) -> Any:
    return paging.of(db, select(Site).filter_by(river_id=river.id))


@router.post("/rivers/{river_id}/sites", response_model=SiteShown, status_code=201)
def add_site(
    db: Db,
    user: CurrentUser,
    river: Annotated[River, allow(River, "biologist")],
    fields: SiteFields,
) -> Site:
    return places.save_site(db, user, Site(river_id=river.id), fields)


@router.get("/sites/{site_id}", response_model=SiteShown)
def get_site(site: Annotated[Site, allow(Site)]) -> Site:
    return site


@router.put("/sites/{site_id}", response_model=SiteShown)
def change_site(
    db: Db, user: CurrentUser, site: Annotated[Site, allow(Site, "biologist")], fields: SiteFields
) -> Site:
    return places.save_site(db, user, site, fields)


@router.get("/sites/{site_id}/zone-change")
def zone_change(
    db: Db, site: Annotated[Site, allow(Site, "biologist")], timezone: Zone
) -> ZoneChange:
    """What giving the site this time zone would move. It changes nothing."""
    return preview_zone_change(db, site, timezone)


@router.get("/seasons", response_model=Page[SeasonShown])
def list_seasons(db: Db, user: CurrentUser, paging: Paging) -> Any:
    """The seasons on all your rivers."""
    return paging.of(db, select(Season).where(on_sites(user, Season.site_id)))


@router.get("/sites/{site_id}/seasons", response_model=Page[SeasonShown])
def list_site_seasons(db: Db, site: Annotated[Site, allow(Site)], paging: Paging) -> Any:
    return paging.of(db, select(Season).filter_by(site_id=site.id))


@router.post("/sites/{site_id}/seasons", response_model=SeasonShown, status_code=201)
def add_season(
    db: Db, user: CurrentUser, site: Annotated[Site, allow(Site, "biologist")], fields: SeasonFields
) -> Season:
    return places.save_season(db, user, Season(site_id=site.id), fields)


@router.get("/seasons/{season_id}", response_model=SeasonShown)
def get_season(season: Annotated[Season, allow(Season)]) -> Season:
    return season


@router.put("/seasons/{season_id}", response_model=SeasonShown)
def change_season(
    db: Db,
    user: CurrentUser,
    season: Annotated[Season, allow(Season, "biologist")],
    fields: SeasonFields,
) -> Season:
    return places.save_season(db, user, season, fields)

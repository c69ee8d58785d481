"""Removing an empty or mistaken river, site or season."""

from typing import Annotated

from fastapi import APIRouter, Query

from weirwatch_server.api.estimates import OwnSeason
from weirwatch_server.http_common.access import CurrentUser, allow
from weirwatch_server.http_common.session import Db
from weirwatch_server.operations.removal import Removal, plan_removal, remove
from weirwatch_server.store.models import River, Site

router = APIRouter()
AdminRiver = Annotated[River, allow(River, "admin")]
OwnSite = Annotated[Site, allow(Site, "biologist")]
Name = Annotated[str, Query(max_length=200, description="Its name, unless it is empty.")]


@router.get("/rivers/{river_id}/removal")
def river_removal(db: Db, river: AdminRiver) -> Removal:
    """What removing the river would delete, and what stands in the way."""
    return plan_removal(db, river)


@router.delete("/rivers/{river_id}", status_code=204)
def remove_river(db: Db, user: CurrentUser, river: AdminRiver, confirm: Name = "") -> None:
    """With its sites, seasons and analyses, for good."""
    remove(db, user, river, confirm)


@router.get("/sites/{site_id}/removal")
def site_removal(db: Db, site: OwnSite) -> Removal:
    """What removing the site would delete, and what stands in the way."""
    return plan_removal(db, site)


@router.delete("/sites/{site_id}", status_code=204)
def remove_site(db: Db, user: CurrentUser, site: OwnSite, confirm: Name = "") -> None:
    """With its seasons, uploads and entries, for good."""
    remove(db, user, site, confirm)


@router.get("/seasons/{season_id}/removal")
def season_removal(db: Db, season: OwnSeason) -> Removal:
    """What removing the season would delete, and what stands in the way."""
    return plan_removal(db, season)


@router.delete("/seasons/{season_id}", status_code=204)
def remove_season(db: Db, user: CurrentUser, season: OwnSeason, confirm: Name = "") -> None:
    """With its own evidence, and those of its uploads that no other season has days of."""
    remove(db, user, season, confirm)

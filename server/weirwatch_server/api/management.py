"""A run's goal, outlook, public page and updates."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Path, Request, Response
from sqlalchemy.orm import Session

from weirwatch.json_values import plain
from weirwatch_server.api.alerts import DeliveryShown, RecipientShown
from weirwatch_server.api.estimates import AnySeason, OwnSeason
from weirwatch_server.core.context import Context
from weirwatch_server.http_common.access import PUBLIC, CurrentUser
from weirwatch_server.http_common.paging import Page, Paging, Shown
from weirwatch_server.http_common.session import Ctx, Db
from weirwatch_server.management import feed, settings, updates
from weirwatch_server.management.outlook import season_outlook
from weirwatch_server.management.settings import GoalFields, SharingFields
from weirwatch_server.management.wording import statement
from weirwatch_server.stations.alerts.recipients import deliveries_of
from weirwatch_server.stations.config_template import public_url
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Season
from weirwatch_server.store.models.reporting import RunUpdate

router = APIRouter()


def _public_season(db: Db, key: Annotated[str, Path()], _: Annotated[None, PUBLIC]) -> Season:
    if not key.isalnum() or (season := settings.public_season(db, key)) is None:
        raise HTTPException(404, "There is no public page at this address.")
    return season


PublicSeason = Annotated[Season, Depends(_public_season)]


class SharingShown(SharingFields):
    path: str | None  # of the public page, while it is on


class UpdateShown(Shown):
    id: int
    subject: str
    text: str
    created_at: datetime


def _outlook(db: Session, season: Season) -> dict[str, Any]:
    if (outlook := season_outlook(db, season)) is None:
        return {"stage": None, "statement": "There is no count yet."}
    return {"as_of": outlook.as_of, "statement": statement(outlook), **plain(outlook)}


def feed_response(
    request: Request, context: Context, db: Session, season: Season, page: str
) -> Response:
    """The season's Atom feed, whose entries lead to the path `page`."""
    server = public_url(context.settings, str(request.base_url))
    content = feed.atom_feed(db, season, server + page, server + request.url.path)
    return Response(content, media_type=feed.MEDIA_TYPE)


@router.get("/seasons/{season_id}/goal")
def get_goal(db: Db, season: AnySeason) -> GoalFields:
    row = settings.management_of(db, season)
    return GoalFields(low=row.goal_low, high=row.goal_high, source=row.goal_source)


@router.put("/seasons/{season_id}/goal")
def set_goal(db: Db, user: CurrentUser, season: OwnSeason, fields: GoalFields) -> GoalFields:
    """`low` alone is a floor. An empty object takes the goal away."""
    settings.set_goal(db, user, season, fields)
    return fields


@router.get("/seasons/{season_id}/outlook")
def get_outlook(db: Db, season: AnySeason) -> dict[str, Any]:
    """The count `so_far`, `earlier` years, the `forecast`, the `chance` of ending `below`,
    `within` and `above` the goal, and all of it in words, as `statement`."""
    return _outlook(db, season)


@router.get("/public/{key}")
def get_public_outlook(db: Db, season: PublicSeason) -> dict[str, Any]:
    """The same with no login, while the season's public page is on."""
    return _outlook(db, season)


@router.get("/seasons/{season_id}/sharing")
def get_sharing(db: Db, season: AnySeason) -> SharingShown:
    row = settings.management_of(db, season)
    return SharingShown(public=row.public, updates=row.updates, path=settings.public_path(row))


@router.put("/seasons/{season_id}/sharing")
def set_sharing(
    db: Db, user: CurrentUser, season: OwnSeason, fields: SharingFields
) -> SharingShown:
    settings.set_sharing(db, user, season, fields)
    return get_sharing(db, season)


@router.get("/seasons/{season_id}/subscribers", response_model=Page[RecipientShown])
def list_subscribers(db: Db, season: OwnSeason, paging: Paging) -> Any:
    """`DELETE /recipients/{id}` takes one off the list."""
    return paging.of(db, updates.subscribers_of(season))


@router.post("/seasons/{season_id}/subscribers", status_code=204)
def subscribe(db: Db, user: CurrentUser, season: OwnSeason, new: updates.NewSubscribers) -> None:
    updates.subscribe(db, user, season, new)


@router.get("/seasons/{season_id}/updates", response_model=Page[UpdateShown])
def list_updates(db: Db, season: AnySeason, paging: Paging) -> Any:
    """Newest first."""
    return paging.of(db, updates.updates_of(season), newest_first=True)


@router.post("/seasons/{season_id}/updates", response_model=UpdateShown, status_code=201)
def send_update(context: Ctx, db: Db, user: CurrentUser, season: OwnSeason) -> RunUpdate:
    """Sends one at once, to the list and the feed."""
    return updates.send_now(db, context.settings, user, season, now())


@router.get("/seasons/{season_id}/updates.atom", response_class=Response)
def get_feed(request: Request, context: Ctx, db: Db, season: AnySeason) -> Response:
    """The feed, whether or not the public page is on."""
    return feed_response(request, context, db, season, f"/seasons/{season.id}")


@router.get("/seasons/{season_id}/deliveries", response_model=Page[DeliveryShown])
def list_update_deliveries(db: Db, season: OwnSeason, paging: Paging) -> Any:
    """Whether each email got through, newest first."""
    return paging.of(db, deliveries_of(season.site.river_id, season.id), newest_first=True)

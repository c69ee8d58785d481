"""The page on which a run's goal and updates are set, and the run's public page."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Request, Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.api.estimates import AnySeason, OwnSeason
from weirwatch_server.api.management import PublicSeason, feed_response
from weirwatch_server.core.context import Context
from weirwatch_server.http_common.access import CurrentUser, allow
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Ctx, Db
from weirwatch_server.management import display, settings, updates
from weirwatch_server.management.outlook import season_outlook
from weirwatch_server.management.wording import statement
from weirwatch_server.seasons.estimates.cache import wanted_estimate
from weirwatch_server.seasons.tables.history import same_run
from weirwatch_server.stations.alerts.mail import mail_server
from weirwatch_server.stations.alerts.recipients import deliveries_of, remove_recipient
from weirwatch_server.stations.config_template import public_url
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Season
from weirwatch_server.store.models.reporting import RunManagement, RunUpdate
from weirwatch_server.store.models.stations import Delivery, Recipient
from weirwatch_server.web.forms import Refused, Typed, attempt

router = APIRouter()


def _can_mail(context: Context) -> bool:
    try:
        mail_server(context.settings)
    except InputError:
        return False
    return True


def _last_goal(db: Session, season: Season) -> RunManagement | None:
    query = select(RunManagement).join(Season).where(same_run(season), Season.start < season.start)
    query = query.where(RunManagement.goal_low.is_not(None))
    return db.scalar(query.order_by(Season.start.desc()).limit(1))


def _page(request: Request, db: Session, season: Season, refused: Refused) -> Response:
    context, row = request.app.state.context, settings.management_of(db, season)
    path = settings.public_path(row)
    sent = deliveries_of(season.site.river_id, season.id).order_by(Delivery.id.desc())
    newest = db.scalars(sent.limit(updates.MAX_SUBSCRIBERS * 2)).all()
    return render(
        request,
        "management/goal.html",
        season=season,
        row=row,
        cached=wanted_estimate(db, season),
        last_goal=None if row.goal_low else _last_goal(db, season),
        outlook=season_outlook(db, season),
        display=display,
        statement=statement,
        address=path and public_url(context.settings, str(request.base_url)) + path,
        path=path,
        can_mail=_can_mail(context),
        subscribers=db.scalars(updates.subscribers_of(season).order_by(Recipient.address)).all(),
        last_sent={delivery.recipient_id: delivery for delivery in reversed(newest)},
        updates=db.scalars(updates.updates_of(season).order_by(RunUpdate.id.desc()).limit(5)).all(),
        refused=refused,
    )


def _back(season_id: int, flash: str) -> Response:
    return redirect(f"/seasons/{season_id}/goal", flash)


@router.get("/seasons/{season_id}/goal")
def goal_page(request: Request, db: Db, season: AnySeason) -> Response:
    return _page(request, db, season, Refused())


@router.post("/seasons/{season_id}/goal")
def set_goal(
    request: Request, db: Db, user: CurrentUser, season: OwnSeason, typed: Typed
) -> Response:
    def save() -> Response:
        settings.set_goal(db, user, season, settings.GoalFields.check(**typed))
        return _back(season.id, "The goal is saved." if "low" in typed else "There is no goal.")

    return attempt(db, "goal", typed, save, lambda refused: _page(request, db, season, refused))


@router.post("/seasons/{season_id}/sharing")
def set_sharing(
    request: Request, db: Db, user: CurrentUser, season: OwnSeason, typed: Typed
) -> Response:
    def save() -> Response:
        fields = settings.SharingFields.check(**typed)
        settings.set_sharing(db, user, season, fields)
        state = "on" if fields.public else "off"
        return _back(season.id, f"The public page is {state}, and updates are {fields.updates}.")

    return attempt(db, "sharing", typed, save, lambda refused: _page(request, db, season, refused))


@router.post("/seasons/{season_id}/subscribers")
def subscribe(
    request: Request, db: Db, user: CurrentUser, season: OwnSeason, typed: Typed
) -> Response:
    def add() -> Response:
        updates.subscribe(db, user, season, updates.NewSubscribers.check(**typed))
        return _back(season.id, "They are on the list.")

    return attempt(db, "list", typed, add, lambda refused: _page(request, db, season, refused))


@router.post("/recipients/{recipient_id}/unsubscribe")
def unsubscribe(
    db: Db, user: CurrentUser, recipient: Annotated[Recipient, allow(Recipient, "biologist")]
) -> Response:
    if recipient.season_id is None:
        raise HTTPException(404, "That address is on no run's list.")
    remove_recipient(db, user, recipient)
    return _back(recipient.season_id, f"{recipient.address} is off the list.")


@router.post("/seasons/{season_id}/updates")
def send_update(
    request: Request, context: Ctx, db: Db, user: CurrentUser, season: OwnSeason
) -> Response:
    def send() -> Response:
        updates.send_now(db, context.settings, user, season, now())
        return _back(season.id, "The update is in the feed, and on its way to the list.")

    return attempt(db, "list", {}, send, lambda refused: _page(request, db, season, refused))


@router.get("/public/{key}")
def public_page(request: Request, db: Db, season: PublicSeason) -> Response:
    site = season.site
    return render(
        request,
        "management/public.html",
        place=f"{site.river.name}, {site.name}",
        name=season.name,
        simulated=season.simulated,
        outlook=season_outlook(db, season),
        display=display,
        statement=statement,
    )


@router.get("/public/{key}/feed.xml")
def public_feed(request: Request, context: Ctx, db: Db, season: PublicSeason) -> Response:
    return feed_response(request, context, db, season, request.url.path.removesuffix("/feed.xml"))

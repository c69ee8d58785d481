"""A season's changes, each with its effect on the estimate and a button that undoes it."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy.orm import object_session

from weirwatch_server.api.changes import FieldChange, undo_change
from weirwatch_server.api.evidence import FieldSeason
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.paging import Paging
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.seasons.changes import effects
from weirwatch_server.seasons.changes.undoing import roles_to_undo
from weirwatch_server.seasons.estimates.cache import wanted_estimate
from weirwatch_server.store.models import Season, Site, User
from weirwatch_server.store.models.changes import Change
from weirwatch_server.web.forms import Typed

router = APIRouter()


@dataclass(frozen=True)
class ShownChange:
    """A change as a page tells of it."""

    change: Change
    season: Season | None
    effect: str  # empty until it is known
    large: bool
    may_undo: bool


def _shown(change: Change, user: User, season: Season | None) -> ShownChange:
    found = effects.effects_of(change, season)
    sentences = [
        ("" if season else f"{effect.season.name}: ") + effects.in_words(effect)
        for effect in found or ()
    ]
    return ShownChange(
        change,
        season,
        "" if found is None else " ".join(sentences) or "No estimate moved.",
        any(map(effects.is_large, found or ())),
        not change.undone_at and user.may(change.site.river_id, *roles_to_undo(change)),
    )


def latest_change(user: User, site: Site, season: Season | None) -> ShownChange | None:
    """For the notice at the top of a page."""
    db = object_session(site)
    change = effects.recent_change(db, user, site, season) if db else None
    return _shown(change, user, season) if change else None


@router.get("/seasons/{season_id}/changes")
def changes_page(
    request: Request, db: Db, user: CurrentUser, season: FieldSeason, paging: Paging
) -> Response:
    wanted_estimate(db, season)
    page = paging.of(db, effects.changes_of(season), newest_first=True)
    changes = [_shown(change, user, season) for change in page.items]
    return render(request, "seasons/changes.html", season=season, changes=changes, older=page.next)


@router.get("/changes/{change_id}/effect")
def effect(
    db: Db,
    user: CurrentUser,
    change: FieldChange,
    season_id: Annotated[int | None, Query(alias="season")] = None,
) -> dict[str, str | bool]:
    """Pages ask until there is one."""
    season = next((own for own in change.site.seasons if own.id == season_id), None)
    for own in [season] if season else change.site.seasons:
        wanted_estimate(db, own)
    shown = _shown(change, user, season)
    return {"effect": shown.effect, "large": shown.large}


@router.post("/changes/{change_id}/undo")
def undo(db: Db, user: CurrentUser, change: FieldChange, typed: Typed) -> Response:
    undo_change(db, user, change)
    return redirect(typed.get("back", f"/sites/{change.site_id}"), "That change is undone.")

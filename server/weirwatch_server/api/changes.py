"""What people changed, how far each change moved a season's estimate, and undoing it."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter
from pydantic import BaseModel, Field

from weirwatch_server.api.evidence import FieldSeason
from weirwatch_server.http_common.access import CurrentUser, allow, fetch
from weirwatch_server.http_common.paging import Page, Paging, Shown
from weirwatch_server.http_common.session import Db
from weirwatch_server.seasons.changes.effects import changes_of, effects_of
from weirwatch_server.seasons.changes.undoing import roles_to_undo, undo
from weirwatch_server.store.models import Season
from weirwatch_server.store.models.changes import Change

router = APIRouter()
FieldChange = Annotated[Change, allow(Change, "biologist", "technician")]


class EffectShown(Shown):
    before: float | None
    after: float | None
    refusal: str
    shared: bool = Field(description="Other changes or counts came into the same estimate.")


class ChangeShown(BaseModel):
    id: int
    summary: str
    made_by: str | None
    created_at: datetime
    undone_at: datetime | None
    effect: EffectShown | None = Field(description="Null until the season is estimated again.")


def _shown(change: Change, season: Season) -> ChangeShown:
    effects = effects_of(change, season)
    return ChangeShown(
        id=change.id,
        summary=change.summary,
        made_by=change.user.name if change.user else None,
        created_at=change.created_at,
        undone_at=change.undone_at,
        effect=EffectShown.model_validate(effects[0]) if effects else None,
    )


@router.get("/seasons/{season_id}/changes")
def list_changes(db: Db, season: FieldSeason, paging: Paging) -> Page[ChangeShown]:
    """Newest first: entries, visits, uploads, settings, a season's days and devices' ladders."""
    page = paging.of(db, changes_of(season), newest_first=True)
    return Page(items=[_shown(change, season) for change in page.items], next=page.next)


@router.post("/changes/{change_id}/undo", status_code=204)
def undo_change(db: Db, user: CurrentUser, change: FieldChange) -> None:
    """Needs a role that could have made the change."""
    undo(db, user, fetch(db, user, Change, change.id, *roles_to_undo(change)))

"""A river's brood year, reconciled from its stored estimates."""

from typing import Annotated, Any

from fastapi import APIRouter, Path

from weirwatch.json_values import plain
from weirwatch_server.api.analyses import AnyRiver, OwnRiver
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.paging import Shown
from weirwatch_server.http_common.session import Db
from weirwatch_server.reconciling.brood import find_brood, reconcile_brood
from weirwatch_server.reconciling.settings import BroodFields, Place, brood_settings, save_settings

router = APIRouter()
BroodYear = Annotated[int, Path(ge=1900, le=2200)]


class AnalysisUsed(Shown):
    id: int
    key: str
    place: Place


class ReconciliationShown(Shown):
    year: int
    season_id: int | None
    analyses: list[AnalysisUsed]
    settings: BroodFields
    refusal: str
    result: dict[str, Any] | None


@router.get("/rivers/{river_id}/reconciliation/{year}")
def get_reconciliation(db: Db, river: AnyRiver, year: BroodYear) -> ReconciliationShown:
    """`result` is what `weirwatch reconcile --json` prints; if it is null, `refusal` says why."""
    brood = find_brood(db, river, year)
    done = reconcile_brood(db, river, brood)
    return ReconciliationShown(
        year=year,
        season_id=brood.season.id if brood.season else None,
        analyses=[AnalysisUsed(id=o.analysis.id, key=o.key, place=o.place) for o in brood.analyses],
        settings=brood.fields,
        refusal=done.refusal,
        result=plain(done.result),
    )


@router.patch("/rivers/{river_id}/reconciliation/{year}")
def change_reconciliation(
    db: Db, user: CurrentUser, river: OwnRiver, year: BroodYear, fields: BroodFields
) -> BroodFields:
    """Only the settings that are given change."""
    changed = brood_settings(db, river.id, year).model_copy(
        update=fields.model_dump(exclude_unset=True)
    )
    save_settings(db, user, river, year, changed)
    return changed

"""A river's brood year, reconciled from its stored estimates."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Path

from weirwatch_server.api.analyses import AnyRiver, OwnRiver
from weirwatch_server.api.estimates import AnyVersion
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.paging import Shown
from weirwatch_server.http_common.session import Db
from weirwatch_server.reconciling import frozen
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
    version: int | None  # the number of the counter's final version, if one was used
    analyses: list[AnalysisUsed]
    settings: BroodFields
    refusal: str
    result: dict[str, Any] | None


@router.get("/rivers/{river_id}/reconciliation/{year}")
def get_reconciliation(db: Db, river: AnyRiver, year: BroodYear) -> ReconciliationShown:
    """`result` is what `weirwatch reconcile --json` prints; if it is null, `refusal` says why."""
    done = reconcile_brood(db, river, find_brood(db, river, year))
    return ReconciliationShown(**frozen.shown(done))


@router.get("/versions/{final_version_id}/reconciliation")
def get_frozen_reconciliation(version: AnyVersion) -> ReconciliationShown:
    """The reconciliation as it was frozen with the version."""
    if (kept := frozen.frozen_with(version)) is None or kept.shown is None:
        raise HTTPException(404, "No reconciliation was frozen with this version.")
    return ReconciliationShown(**kept.shown)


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

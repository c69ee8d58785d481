"""The page that sets a brood year's sources side by side."""

from fastapi import APIRouter, Request, Response
from sqlalchemy.orm import Session

from weirwatch.tables import csv_bytes
from weirwatch_server.analyses.kinds import all_kinds
from weirwatch_server.api.analyses import AnyRiver, OwnRiver
from weirwatch_server.api.reconciliation import BroodYear
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.render import download, redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.reconciling import frozen
from weirwatch_server.reconciling.brood import KINDS, brood_years, find_brood, reconcile_brood
from weirwatch_server.reconciling.settings import (
    BroodFields,
    FishFields,
    save_settings,
)
from weirwatch_server.report.reconciliation import reconciliation_sections
from weirwatch_server.seasons.estimates.versions import latest_final
from weirwatch_server.store.analyses import current_analyses
from weirwatch_server.store.base import now
from weirwatch_server.store.models import River
from weirwatch_server.web.forms import Refused, Typed, attempt

router = APIRouter()
_PLACE = "place."
_DAY_COLUMNS = ("date", "estimate", "low", "high", "counter", "adjustment", "method")


def _page(request: Request, db: Session, river: River, year: int, refused: Refused) -> Response:
    brood = find_brood(db, river, year)
    done = reconcile_brood(db, river, brood)
    final = latest_final(db, brood.season) if brood.season else None
    usual = {
        name: f"{value:.12g}" if isinstance(value, float) else value
        for name, value in brood.fields.model_dump().items()
    }
    usual |= {_PLACE + one.key: one.place for one in brood.analyses}
    return render(
        request,
        "reconciliation/year.html",
        river=river,
        tab=f"/rivers/{river.id}/reconciliation",
        year=year,
        years=sorted({*brood_years(db, river), year}, reverse=True),
        brood=brood,
        done=done,
        final=final,
        frozen=final and frozen.frozen_with(final),
        changed=final and frozen.sources_changed(db, final),
        kinds=all_kinds(),
        sections=reconciliation_sections(done.result, cautions=False) if done.result else [],
        fish=[
            (name, field.title) for name, field in FishFields.model_fields.items() if field.title
        ],
        form=refused.of("settings", **usual),
    )


@router.get("/rivers/{river_id}/reconciliation")
def latest_reconciliation_page(request: Request, db: Db, river: AnyRiver) -> Response:
    """The newest year with a survey, since a season that has only begun has nothing to check."""
    surveyed = [one.year for one in current_analyses(db, river.id) if one.kind in KINDS]
    return _page(
        request, db, river, max(surveyed or brood_years(db, river) or [now().year]), Refused()
    )


@router.get("/rivers/{river_id}/reconciliation/{year}")
def reconciliation_page(request: Request, db: Db, river: AnyRiver, year: BroodYear) -> Response:
    return _page(request, db, river, year, Refused())


@router.get("/rivers/{river_id}/reconciliation/{year}/days.csv")
def reconciled_days(db: Db, river: AnyRiver, year: BroodYear) -> Response:
    result = reconcile_brood(db, river, find_brood(db, river, year)).result
    rows = [
        [getattr(day, name) for name in _DAY_COLUMNS] for day in (result.days if result else ())
    ]
    name = f"{'Simulated ' * river.simulated}{river.name} {year} reconciled days.csv"
    return download(csv_bytes(_DAY_COLUMNS, rows), name, "text/csv")


@router.post("/rivers/{river_id}/reconciliation/{year}")
def change_settings(
    request: Request, db: Db, user: CurrentUser, river: OwnRiver, year: BroodYear, typed: Typed
) -> Response:
    def save() -> Response:
        own = {name: text for name, text in typed.items() if not name.startswith(_PLACE)}
        places = {name.removeprefix(_PLACE): typed[name] for name in typed.keys() - own.keys()}
        # The form sends back what it showed. Only a change is the biologist's own choice.
        brood = find_brood(db, river, year)
        shown = {one.key: one.place for one in brood.analyses}
        places = {key: place for key, place in places.items() if place != shown.get(key)}
        kept = brood.fields.places
        save_settings(db, user, river, year, BroodFields.check(**own | {"places": kept | places}))
        return redirect(f"/rivers/{river.id}/reconciliation/{year}", "The settings are saved.")

    return attempt(db, "settings", typed, save, lambda no: _page(request, db, river, year, no))

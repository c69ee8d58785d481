"""A river's analyses: the list, the form for a new run, and each result."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch_server.analyses import repository
from weirwatch_server.analyses.form import boxes, typed_options
from weirwatch_server.analyses.kind import Files, Kind
from weirwatch_server.analyses.kinds import all_kinds, kind_named
from weirwatch_server.analyses.repository import AnalysisFields
from weirwatch_server.api.analyses import (
    AnyAnalysis,
    AnyRiver,
    OwnAnalysis,
    OwnRiver,
    SentFiles,
    Year,
)
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.paging import Paging
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.report.sections_json import unpack_sections
from weirwatch_server.store.analyses import current_analyses
from weirwatch_server.store.base import now
from weirwatch_server.store.models import River, User
from weirwatch_server.store.models.analyses import Analysis
from weirwatch_server.web.forms import Refused, Typed, attempt

router = APIRouter()


def _form(
    request: Request,
    river: River,
    kind: Kind,
    usual: dict[str, Any],
    refused: Refused,
    earlier: Analysis | None = None,
) -> Response:
    chosen = typed_options(kind, refused.typed) if refused.error else usual.get("options", {})
    shown = {"kind": kind, "form": refused.of("run", **usual), "boxes": boxes(kind, chosen)}
    tab = f"/rivers/{river.id}/analyses"
    return render(
        request, "analyses/form.html", 200, river=river, tab=tab, earlier=earlier, **shown
    )


def _run(
    request: Request,
    db: Session,
    user: User,
    river: River,
    typed: dict[str, str],
    files: Files,
    earlier: Analysis | None = None,
) -> Response:
    kind = kind_named(typed.get("kind", ""))

    def add() -> Response:
        own = {name: text for name, text in typed.items() if not name.startswith("option.")}
        fields = AnalysisFields.check(**own | {"options": typed_options(kind, typed)})
        return redirect(
            f"/analyses/{repository.add_analysis(db, user, river.id, fields, files).id}"
        )

    return attempt(db, "run", typed, add, lambda no: _form(request, river, kind, {}, no, earlier))


@router.get("/rivers/{river_id}/analyses")
def analyses_page(request: Request, db: Db, river: AnyRiver, paging: Paging) -> Response:
    current = sorted(current_analyses(db, river.id), key=lambda one: -one.year)
    others = select(Analysis).filter_by(river_id=river.id)
    others = others.where(Analysis.id.not_in([one.id for one in current]))
    page = paging.of(db, others, newest_first=True)
    return render(
        request, "analyses/list.html", river=river, kinds=all_kinds(), current=current, page=page
    )


@router.get("/rivers/{river_id}/analyses/new")
def new_analysis_page(
    request: Request, river: OwnRiver, kind: Annotated[str, Query()], year: Year = None
) -> Response:
    return _form(request, river, kind_named(kind), {"year": year or now().year}, Refused())


@router.post("/rivers/{river_id}/analyses")
def add_analysis(
    request: Request, db: Db, user: CurrentUser, river: OwnRiver, typed: Typed, files: SentFiles
) -> Response:
    return _run(request, db, user, river, typed, files)


@router.get("/analyses/{analysis_id}")
def analysis_page(request: Request, db: Db, analysis: AnyAnalysis) -> Response:
    kind = kind_named(analysis.kind)
    peers = current_analyses(db, analysis.river_id, analysis.year, analysis.kind)
    return render(
        request,
        "analyses/analysis.html",
        river=analysis.river,
        tab=f"/rivers/{analysis.river_id}/analyses",
        analysis=analysis,
        kind=kind,
        boxes=boxes(kind, analysis.options),
        sections=unpack_sections(analysis.sections),
        current=next((one for one in peers if one.name == analysis.name), None),
    )


@router.get("/analyses/{analysis_id}/again")
def again_page(request: Request, analysis: OwnAnalysis) -> Response:
    usual = {"year": analysis.year, "name": analysis.name, "options": analysis.options}
    kind = kind_named(analysis.kind)
    return _form(request, analysis.river, kind, usual | analysis.spelling, Refused(), analysis)


@router.post("/analyses/{analysis_id}/again")
def run_again(
    request: Request,
    db: Db,
    user: CurrentUser,
    analysis: OwnAnalysis,
    typed: Typed,
    files: SentFiles,
) -> Response:
    merged = {**repository.sent_files(analysis), **files}
    return _run(request, db, user, analysis.river, typed, merged, analysis)


@router.post("/analyses/{analysis_id}/withdraw")
def withdraw_analysis(db: Db, user: CurrentUser, analysis: OwnAnalysis) -> Response:
    repository.withdraw_analysis(db, user, analysis)
    return redirect(f"/rivers/{analysis.river_id}/analyses", "The analysis is withdrawn.")

"""A river's analyses that start from files: carcass surveys, screw traps, harvest and others."""

import json
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Form, HTTPException, Query, Request, Response
from sqlalchemy import select
from starlette.datastructures import UploadFile

from weirwatch.errors import InputError
from weirwatch.json_values import plain
from weirwatch_server.analyses import repository
from weirwatch_server.analyses.kind import Files
from weirwatch_server.analyses.kinds import all_kinds
from weirwatch_server.analyses.repository import AnalysisFields
from weirwatch_server.http_common.access import CurrentUser, allow
from weirwatch_server.http_common.paging import Page, Paging, Shown
from weirwatch_server.http_common.render import download
from weirwatch_server.http_common.session import Db
from weirwatch_server.store.models import River
from weirwatch_server.store.models.analyses import Analysis

router = APIRouter()
AnyRiver = Annotated[River, allow(River)]
OwnRiver = Annotated[River, allow(River, "biologist")]
AnyAnalysis = Annotated[Analysis, allow(Analysis)]
OwnAnalysis = Annotated[Analysis, allow(Analysis, "biologist")]
Year = Annotated[int | None, Query(ge=1900, le=2200)]
_Text = Annotated[str, Form()]


class FileShown(Shown):
    origin: str
    slot: str
    name: str


class AnalysisListed(Shown):
    id: int
    river_id: int
    year: int
    kind: str
    name: str
    state: str
    headline: str
    refusal: str
    created_at: datetime
    withdrawn_at: datetime | None


class AnalysisShown(AnalysisListed):
    options: dict[str, Any]
    problems: list[Any]
    files: list[FileShown]
    software: str
    result: dict[str, Any] | None


async def _files(request: Request) -> Files:
    files: dict[str, list[tuple[str, bytes]]] = {}
    for slot, part in (await request.form()).multi_items():
        if isinstance(part, UploadFile) and part.filename:
            files.setdefault(slot, []).append((part.filename, await part.read()))
    return files


SentFiles = Annotated[Files, Depends(_files)]


@router.get("/analysis-kinds")
def list_kinds(_: CurrentUser) -> list[dict[str, Any]]:
    """Each kind's files, and the JSON schema of its options."""
    return [
        {"name": kind.name, "title": kind.title, "about": kind.about, "files": plain(kind.slots)}
        | {"options": kind.options.model_json_schema()}
        for kind in all_kinds().values()
    ]


@router.get("/rivers/{river_id}/analyses", response_model=Page[AnalysisListed])
def list_analyses(db: Db, river: AnyRiver, paging: Paging, year: Year = None) -> Any:
    query = select(Analysis).filter_by(river_id=river.id)
    return paging.of(db, query if year is None else query.filter_by(year=year))


@router.post("/rivers/{river_id}/analyses", response_model=AnalysisShown, status_code=202)
def add_analysis(
    db: Db,
    user: CurrentUser,
    river: OwnRiver,
    files: SentFiles,
    kind: _Text,
    year: _Text,
    name: _Text = "",
    options: Annotated[str, Form(max_length=20_000, description="A JSON object.")] = "{}",
    date_order: _Text = "",
    decimal: _Text = "",
    encoding: _Text = "",
) -> Analysis:
    """A multipart form, with each file under the name that `/analysis-kinds` gives it. Ask for
    the analysis again until its `state` is `done`, with a `result`, or `refused`."""
    try:
        chosen = json.loads(options)
    except (ValueError, RecursionError):
        raise InputError("options: this is not JSON") from None
    spelling = {"date_order": date_order, "decimal": decimal, "encoding": encoding}
    fields = AnalysisFields.check(kind=kind, year=year, name=name, options=chosen, **spelling)
    return repository.add_analysis(db, user, river.id, fields, files)


@router.get("/analyses/{analysis_id}", response_model=AnalysisShown)
def get_analysis(analysis: AnyAnalysis) -> Analysis:
    return analysis


@router.get("/analyses/{analysis_id}/file", response_class=Response)
def download_analysis_file(analysis: OwnAnalysis, name: str, slot: str = "") -> Response:
    """An input as it was used or, with no `slot`, a table that the analysis made."""
    for file in analysis.files:
        if (file.slot, file.name) == (slot, name):
            mark = "simulated " if analysis.river.simulated else ""
            return download(file.content, mark + name, "application/octet-stream")
    raise HTTPException(404, "This analysis has no such file.")


@router.post("/analyses/{analysis_id}/again", response_model=AnalysisShown, status_code=202)
def run_again(
    db: Db, user: CurrentUser, analysis: OwnAnalysis, options: dict[str, Any]
) -> Analysis:
    """A new run on the same files and the server's present records, with these options changed."""
    same = {"kind": analysis.kind, "year": analysis.year, "name": analysis.name}
    fields = AnalysisFields.check(options=analysis.options | options, **same, **analysis.spelling)
    return repository.add_analysis(
        db, user, analysis.river_id, fields, repository.sent_files(analysis)
    )


@router.post("/analyses/{analysis_id}/withdraw", status_code=204)
def withdraw_analysis(db: Db, user: CurrentUser, analysis: OwnAnalysis) -> None:
    repository.withdraw_analysis(db, user, analysis)

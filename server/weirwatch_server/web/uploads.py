"""Sending files, looking over what was read from them, and importing it."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response, UploadFile
from sqlalchemy import select

from weirwatch_server.api.uploads import FormOptions, OwnSeason, OwnUpload, add_upload
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.paging import Paging
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.imports.counter.overlaps import Answer
from weirwatch_server.report.charts import Chart
from weirwatch_server.report.formats import words
from weirwatch_server.seasons.uploads import importing
from weirwatch_server.seasons.uploads.findings import Counted, Findings
from weirwatch_server.seasons.uploads.mappings import mappings_of
from weirwatch_server.seasons.uploads.reading import UploadOptions
from weirwatch_server.store.models import Season
from weirwatch_server.store.models.seasons import Upload
from weirwatch_server.web import upload_words
from weirwatch_server.web.forms import Typed

router = APIRouter()


@router.get("/seasons/{season_id}/uploads")
def uploads_page(request: Request, db: Db, season: OwnSeason, paging: Paging) -> Response:
    return render(
        request,
        "seasons/uploads.html",
        season=season,
        page=paging.of(db, select(Upload).filter_by(site_id=season.site_id), newest_first=True),
        mappings=mappings_of(db, season.site.river_id),
        say=upload_words,
    )


@router.post("/seasons/{season_id}/uploads")
def send_files(
    db: Db, user: CurrentUser, season: OwnSeason, files: list[UploadFile], options: FormOptions
) -> Response:
    return redirect(f"/uploads/{add_upload(db, user, season, files, options).id}")


def _chart(counted: Counted, season: Season) -> Chart:
    own = {day: fish for day, fish in counted.days.items() if season.start <= day <= season.end}
    days = own or counted.days
    chart = Chart(f"Net {words(season.species).lower()} by day", y_title="Fish", height=240)
    chart.bars("This upload", days, days.values(), "river")
    if stored := {day: fish for day, fish in counted.stored.items() if day in days}:
        chart.points("Already stored", stored, stored.values(), "salmon")
    return chart


@router.get("/uploads/{upload_id}")
def upload_page(request: Request, db: Db, upload: OwnUpload) -> Response:
    found = Findings.model_validate(upload.findings)
    return render(
        request,
        "seasons/upload.html",
        season=upload.season,
        tab=f"/seasons/{upload.season_id}/uploads",
        upload=upload,
        found=found,
        chart=found.counted and _chart(found.counted, upload.season),
        options=UploadOptions.model_validate(upload.options),
        earlier=importing.replaceable(db, upload),
        say=upload_words,
    )


@router.post("/uploads/{upload_id}/read")
def read_again(db: Db, upload: OwnUpload, options: FormOptions) -> Response:
    options.mappings = UploadOptions.model_validate(upload.options).mappings
    importing.read_upload(db, upload, options)
    return redirect(f"/uploads/{upload.id}")


@router.post("/uploads/{upload_id}/overlaps")
def answer_overlaps(db: Db, upload: OwnUpload, typed: Typed) -> Response:
    answers = {box.removeprefix("overlap:"): answer for box, answer in typed.items()}
    importing.read_upload(db, upload, UploadOptions.check(**upload.options | {"overlaps": answers}))
    return redirect(f"/uploads/{upload.id}")


@router.post("/uploads/{upload_id}/import")
def import_upload(
    db: Db,
    user: CurrentUser,
    upload: OwnUpload,
    replace: Annotated[bool, Form()] = False,
    overlap: Annotated[Answer | None, Form()] = None,
    outside: Annotated[importing.Outside | None, Form()] = None,
) -> Response:
    try:
        importing.import_upload(
            db, user, upload, replace=replace, overlap=overlap, outside=outside, ask=True
        )
    except importing.UnansweredError as error:
        db.rollback()
        importing.read_upload(db, upload, UploadOptions.model_validate(upload.options))
        return redirect(f"/uploads/{upload.id}", str(error))
    return redirect(f"/seasons/{upload.season_id}")


@router.post("/uploads/{upload_id}/withdraw")
def withdraw_upload(db: Db, user: CurrentUser, upload: OwnUpload) -> Response:
    importing.withdraw_upload(db, user, upload)
    flash = "" if upload.state == "withdrawn" else f"{upload.name} is discarded."
    return redirect(f"/seasons/{upload.season_id}/uploads", flash)

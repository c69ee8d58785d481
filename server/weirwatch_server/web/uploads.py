"""Sending files, looking over what was read from them, and importing it."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response, UploadFile
from sqlalchemy import select

from weirwatch_server.api.uploads import FormOptions, OwnSeason, OwnUpload, add_upload
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.paging import Paging
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.imports.counter import TABLE_COLUMNS
from weirwatch_server.seasons.uploads import importing
from weirwatch_server.seasons.uploads.mappings import mappings_of
from weirwatch_server.seasons.uploads.preview import Findings
from weirwatch_server.seasons.uploads.reading import UploadOptions
from weirwatch_server.store.models.seasons import Upload

router = APIRouter()


@router.get("/seasons/{season_id}/uploads")
def uploads_page(request: Request, db: Db, season: OwnSeason, paging: Paging) -> Response:
    return render(
        request,
        "seasons/uploads.html",
        season=season,
        page=paging.of(db, select(Upload).filter_by(site_id=season.site_id), newest_first=True),
        mappings=mappings_of(db, season.site.river_id),
        tables=TABLE_COLUMNS,
    )


@router.post("/seasons/{season_id}/uploads")
def send_files(
    db: Db, user: CurrentUser, season: OwnSeason, files: list[UploadFile], options: FormOptions
) -> Response:
    return redirect(f"/uploads/{add_upload(db, user, season, files, options).id}")


@router.get("/uploads/{upload_id}")
def upload_page(request: Request, db: Db, upload: OwnUpload) -> Response:
    return render(
        request,
        "seasons/upload.html",
        season=upload.season,
        tab=f"/seasons/{upload.season_id}/uploads",
        upload=upload,
        found=Findings.model_validate(upload.findings),
        options=UploadOptions.model_validate(upload.options),
        earlier=importing.replaceable(db, upload),
        tables=TABLE_COLUMNS,
    )


@router.post("/uploads/{upload_id}/read")
def read_again(db: Db, upload: OwnUpload, options: FormOptions) -> Response:
    importing.read_upload(db, upload, options)
    return redirect(f"/uploads/{upload.id}")


@router.post("/uploads/{upload_id}/import")
def import_upload(
    db: Db, user: CurrentUser, upload: OwnUpload, replace: Annotated[bool, Form()] = False
) -> Response:
    importing.import_upload(db, user, upload, replace=replace)
    return redirect(f"/seasons/{upload.season_id}", f"{upload.name} is imported.")


@router.post("/uploads/{upload_id}/withdraw")
def withdraw_upload(db: Db, user: CurrentUser, upload: OwnUpload) -> Response:
    importing.withdraw_upload(db, user, upload)
    done = "withdrawn" if upload.state == "withdrawn" else "discarded"
    return redirect(f"/seasons/{upload.season_id}/uploads", f"{upload.name} is {done}.")

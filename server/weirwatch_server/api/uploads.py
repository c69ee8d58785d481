"""Uploads of counts and evidence, and the mappings by which a river's own layouts are read."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Form, HTTPException, Response, UploadFile
from sqlalchemy import select

from weirwatch_server.http_common.access import CurrentUser, allow
from weirwatch_server.http_common.paging import Page, Paging, Shown
from weirwatch_server.http_common.render import download
from weirwatch_server.http_common.session import Db
from weirwatch_server.imports.counter import ColumnMapping
from weirwatch_server.imports.counter.overlaps import Answer
from weirwatch_server.seasons.uploads import importing, mappings
from weirwatch_server.seasons.uploads.findings import Findings
from weirwatch_server.seasons.uploads.mappings import MappingFields
from weirwatch_server.seasons.uploads.reading import UploadOptions
from weirwatch_server.store.models import River, Season
from weirwatch_server.store.models.seasons import KeptMapping, Upload, UploadedFile

router = APIRouter()
OwnSeason = Annotated[Season, allow(Season, "biologist")]
OwnRiver = Annotated[River, allow(River, "biologist")]
OwnUpload = Annotated[Upload, allow(Upload, "biologist")]
OwnMapping = Annotated[KeptMapping, allow(KeptMapping, "biologist")]
_Text = Annotated[str, Form()]


class UploadShown(Shown):
    id: int
    season_id: int
    name: str
    state: str
    options: UploadOptions
    findings: Findings
    created_at: datetime
    imported_at: datetime | None
    withdrawn_at: datetime | None


class MappingShown(Shown):
    id: int
    name: str
    header: list[str]
    mapping: ColumnMapping
    site_id: int | None
    species: str | None


def _options(
    table: _Text = "",
    device: _Text = "",
    date_order: _Text = "",
    decimal: _Text = "",
    encoding: _Text = "",
    leave_out: Annotated[tuple[str, ...], Form()] = (),
    read_too: Annotated[tuple[str, ...], Form()] = (),
) -> UploadOptions:
    spelling = {"date_order": date_order, "decimal": decimal, "encoding": encoding}
    return UploadOptions.check(
        table=table, device=device, leave_out=leave_out, read_too=read_too, **spelling
    )


FormOptions = Annotated[UploadOptions, Depends(_options)]


def file_of(upload: Upload, name: str) -> UploadedFile:
    for file in upload.files:
        if file.name == name:
            return file
    raise HTTPException(404, "This upload has no such file.")


@router.get("/seasons/{season_id}/uploads", response_model=Page[UploadShown])
def list_uploads(db: Db, season: OwnSeason, paging: Paging) -> Any:
    return paging.of(db, select(Upload).filter_by(season_id=season.id))


@router.post("/seasons/{season_id}/uploads", response_model=UploadShown, status_code=201)
def add_upload(
    db: Db, user: CurrentUser, season: OwnSeason, files: list[UploadFile], options: FormOptions
) -> Upload:
    """Reads files, or a zip of them, and changes nothing yet. The `state` is `preview`, ready to
    import, or `refused`, with the errors by row in `findings`."""
    sent = [(file.filename or "", file.file.read()) for file in files]
    return importing.start_upload(db, user, season, sent, options)


@router.get("/uploads/{upload_id}", response_model=UploadShown)
def get_upload(upload: OwnUpload) -> Upload:
    return upload


@router.get("/uploads/{upload_id}/file", response_class=Response)
def download_uploaded_file(upload: OwnUpload, name: str) -> Response:
    """One of its files, as it was sent."""
    return download(file_of(upload, name).content, name, "application/octet-stream")


@router.post("/uploads/{upload_id}/read", response_model=UploadShown)
def read_again(db: Db, upload: OwnUpload, options: UploadOptions) -> Upload:
    """With other options, or after keeping a mapping."""
    return importing.read_upload(db, upload, options)


@router.post("/uploads/{upload_id}/import", response_model=UploadShown)
def import_upload(
    db: Db,
    user: CurrentUser,
    upload: OwnUpload,
    replace: bool = False,
    overlap: Answer | None = None,
    outside: importing.Outside | None = None,
) -> Upload:
    """`replace` first withdraws the season's last upload of the same name. `overlap` answers
    `findings.stored`, and `outside` answers `findings.outside`. Where an answer is lacking, one is
    assumed, and `findings.warnings` says which."""
    importing.import_upload(db, user, upload, replace=replace, overlap=overlap, outside=outside)
    return upload


@router.post("/uploads/{upload_id}/withdraw", status_code=204)
def withdraw_upload(db: Db, user: CurrentUser, upload: OwnUpload) -> None:
    """Takes its rows out of the estimate. One that was never imported is deleted."""
    importing.withdraw_upload(db, user, upload)


@router.get("/rivers/{river_id}/mappings", response_model=Page[MappingShown])
def list_mappings(db: Db, river: OwnRiver, paging: Paging) -> Any:
    return paging.of(db, select(KeptMapping).filter_by(river_id=river.id))


@router.post("/rivers/{river_id}/mappings", response_model=MappingShown, status_code=201)
def keep_mapping(db: Db, user: CurrentUser, river: OwnRiver, fields: MappingFields) -> KeptMapping:
    return mappings.keep_mapping(db, user, river.id, fields)


@router.get("/mappings/{kept_mapping_id}/file", response_class=Response)
def download_mapping(kept: OwnMapping) -> Response:
    """For `--mapping` on the command line."""
    content = ColumnMapping.model_validate(kept.mapping).model_dump_json(indent=2)
    return download(content.encode(), f"{kept.name}.json", "application/json")


@router.delete("/mappings/{kept_mapping_id}", status_code=204)
def forget_mapping(db: Db, user: CurrentUser, kept: OwnMapping) -> None:
    mappings.forget_mapping(db, user, kept)

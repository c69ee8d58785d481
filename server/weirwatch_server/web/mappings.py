"""The page on which a file's reading is corrected: its columns, its words and its rows."""

from contextlib import suppress

from fastapi import APIRouter, HTTPException, Request, Response
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch.tables import TableFile, open_sheets
from weirwatch_server.api.uploads import OwnMapping, OwnUpload, file_of
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.imports.counter import TABLE_COLUMNS, ColumnMapping
from weirwatch_server.seasons.uploads import mappings
from weirwatch_server.seasons.uploads.findings import Findings
from weirwatch_server.seasons.uploads.importing import read_upload, require_open
from weirwatch_server.seasons.uploads.mappings import MappingFields
from weirwatch_server.seasons.uploads.preview import for_a_page
from weirwatch_server.seasons.uploads.reading import UploadOptions
from weirwatch_server.store.models import User
from weirwatch_server.store.models.seasons import Upload
from weirwatch_server.web import mapping_form, upload_words
from weirwatch_server.web.forms import Typed

router = APIRouter()


def _file(upload: Upload, name: str) -> TableFile:
    return UploadOptions.model_validate(upload.options).file(name, file_of(upload, name).content)


def _so_far(db: Session, upload: Upload, file: TableFile) -> ColumnMapping:
    """The mapping by which the file was read, or by which reading it was tried."""
    found = Findings.model_validate(upload.findings)
    if found.file == file.name and found.draft:
        return found.draft
    if read := next((one for one in found.files if one.file == file.name and one.read), None):
        return read.mapping
    if own := UploadOptions.model_validate(upload.options).mappings.get(file.name):
        return own
    kept = mappings.kept_for(file, mappings.mappings_for(db, upload.season), upload.season)
    return kept[1] if kept else ColumnMapping()


def _header(upload: Upload, file: TableFile, mapping: ColumnMapping) -> list[str]:
    """The reader's own, where it has seen this sheet."""
    found = Findings.model_validate(upload.findings)
    seen = (one for one in found.files if one.file == file.name)
    known = next((one.headings for one in seen if mapping.sheet in (None, one.sheet)), [])
    return known or mapping_form.header_of(mapping_form.sheet_only(file, mapping))


def _page(
    request: Request, upload: Upload, file: TableFile, mapping: ColumnMapping, error: str = ""
) -> Response:
    shown = mapping_form.sheet_only(file, mapping)
    words = []
    with suppress(InputError):  # the preview says what is wrong with the file
        words = mapping_form.vocabularies(file, mapping, upload.season.site)
    sheet = next((one for one in open_sheets(shown) if one.top), None)
    return render(
        request,
        "seasons/mapping.html",
        422 if error else 200,
        season=upload.season,
        tab=f"/seasons/{upload.season_id}/uploads",
        upload=upload,
        file=file.name,
        header=_header(upload, file, mapping),
        top=[cells[:30] for _, cells in sheet.head(8)] if sheet else [],
        sheets=[one.title for one in open_sheets(file) if one.title],
        mapping=mapping,
        form=mapping_form,
        say=upload_words,
        vocabularies=words,
        error=for_a_page(error),
    )


@router.get("/uploads/{upload_id}/mapping")
def mapping_page(
    request: Request,
    db: Db,
    upload: OwnUpload,
    file: str,
    table: str | None = None,
    sheet: str = "",
) -> Response:
    if table and table not in TABLE_COLUMNS:
        raise HTTPException(404, "There is no such table.")
    own = _file(upload, file)
    mapping = _so_far(db, upload, own)
    if sheet and sheet != mapping.sheet:
        mapping = ColumnMapping(table=mapping.table, sheet=sheet[:200])
    table = mapping.table if table is None else table
    table = table if table in TABLE_COLUMNS else ""
    if upload.state == "preview" and table == mapping.table and not sheet:
        return _page(request, upload, own, mapping)  # a guess could only spoil what was understood
    return _page(
        request, upload, own, mapping_form.guessed(table, _header(upload, own, mapping), mapping)
    )


def _read_by(
    db: Session, user: User, upload: Upload, file: TableFile, mapping: ColumnMapping, name: str = ""
) -> Response:
    """Reads the upload again with this file's mapping, which the site remembers."""
    require_open(upload)
    season, header = upload.season, _header(upload, file, mapping)
    options = UploadOptions.model_validate(upload.options)
    spelling = options.model_dump(include={"date_order", "decimal", "encoding"}, exclude_none=True)
    lasting = mappings.lasting(mapping.changed(spelling))
    if remembered := bool(header) and lasting != ColumnMapping(table=lasting.table):
        name = name or file.name.rsplit(".", 1)[0][:100]
        fields = MappingFields.check(name=name, header=header, mapping=lasting)
        mappings.keep_mapping(db, user, season.site.river_id, fields, season)
        db.commit()  # or the database would stay locked while the files are read
    options.mappings[file.name] = mapping
    read_upload(db, upload, options)
    flash = f"{season.site.name} will remember that for files with the same columns."
    return redirect(f"/uploads/{upload.id}", flash * remembered)


@router.post("/uploads/{upload_id}/mapping")
def keep_mapping(
    request: Request, db: Db, user: CurrentUser, upload: OwnUpload, typed: Typed
) -> Response:
    file = _file(upload, typed.get("file", ""))
    fields = {"name": "unnamed", "header": ["any"], "mapping": mapping_form.typed_mapping(typed)}
    mapping = MappingFields.check(**fields).mapping
    try:
        mappings.check_headings(mapping, _header(upload, file, mapping))
        for words in mapping_form.vocabularies(file, mapping, upload.season.site):
            # The words are offered only once their column is chosen.
            if not all(words.understood.values()) and f"offered:{words.column}" not in typed:
                column = upload_words.column_title(words.column).lower()
                raise InputError(f"Say what the words for {column} mean, below.")
        return _read_by(db, user, upload, file, mapping, typed.get("name", ""))
    except InputError as error:
        return _page(request, upload, file, mapping, str(error))


@router.post("/uploads/{upload_id}/answer")
def answer_question(db: Db, user: CurrentUser, upload: OwnUpload, typed: Typed) -> Response:
    found = Findings.model_validate(upload.findings)
    choice = next((one for one in found.choices if one.label == typed.get("choice")), None)
    if choice is None or found.draft is None:
        return redirect(f"/uploads/{upload.id}")  # it has been answered in another window
    return _read_by(
        db, user, upload, _file(upload, found.file), found.draft.changed(choice.changes)
    )


@router.post("/uploads/{upload_id}/unmap")
def start_again(db: Db, user: CurrentUser, upload: OwnUpload, typed: Typed) -> Response:
    """Forgets what this site said of the file's columns, and reads it without."""
    require_open(upload)
    file, options = (
        _file(upload, typed.get("file", "")),
        UploadOptions.model_validate(upload.options),
    )
    own = [m for m in mappings.mappings_for(db, upload.season) if m.site_id == upload.site_id]
    for kept in mappings.made_for(file, own):
        mappings.forget_mapping(db, user, kept)
    db.commit()
    options.mappings[file.name] = ColumnMapping()
    read_upload(db, upload, options)
    return redirect(f"/uploads/{upload.id}", "It is read by its own headings.")


@router.post("/mappings/{kept_mapping_id}/forget")
def forget_mapping(db: Db, user: CurrentUser, kept: OwnMapping, typed: Typed) -> Response:
    mappings.forget_mapping(db, user, kept)
    return redirect(typed.get("back", "/"), f"The mapping {kept.name} is forgotten.")

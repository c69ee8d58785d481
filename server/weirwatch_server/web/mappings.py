"""The page on which an unknown layout is mapped: first its columns, then its words."""

from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch.tables import open_sheets
from weirwatch_server.api.uploads import OwnMapping, OwnUpload, file_of
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.imports.counter import TABLE_COLUMNS, ColumnMapping
from weirwatch_server.seasons.uploads import mappings
from weirwatch_server.seasons.uploads.importing import read_upload
from weirwatch_server.seasons.uploads.mappings import MappingFields
from weirwatch_server.seasons.uploads.preview import for_a_page
from weirwatch_server.seasons.uploads.reading import UploadOptions
from weirwatch_server.store.models.seasons import Upload
from weirwatch_server.web.forms import Typed

router = APIRouter()


def _typed_mapping(typed: dict[str, str], options: UploadOptions) -> dict[str, Any]:
    """Boxes are named column:OURS, constant:OURS and word:OURS:THEIRS."""
    parts: dict[str, Any] = {"columns": {}, "constants": {}, "categories": {}}
    for box, value in typed.items():
        match box.split(":", 2):
            case ["column", ours]:
                parts["columns"][ours] = value
            case ["constant", ours] if f"column:{ours}" not in typed:
                parts["constants"][ours] = value
            case ["word", ours, theirs]:
                parts["categories"].setdefault(ours, {})[theirs] = value
    spelling = options.model_dump(include={"date_order", "decimal", "encoding"})
    return {"table": typed.get("table", ""), **parts, **spelling}


def _page(
    request: Request,
    db: Session,
    upload: Upload,
    name: str,
    table: str,
    tried: MappingFields | None = None,
    error: str = "",
) -> Response:
    if table and table not in TABLE_COLUMNS:
        raise HTTPException(404, "There is no such table.")
    site = upload.season.site
    file = UploadOptions.model_validate(upload.options).file(name, file_of(upload, name).content)
    header = mappings.header_of(file)
    kept = mappings.mapping_for(db, site.river_id, header)
    mapping = tried.mapping if tried else kept and ColumnMapping.model_validate(kept.mapping)
    if table and not (mapping and mapping.table == table):
        mapping = ColumnMapping(table=table, columns=mappings.guessed_columns(table, header))
    return render(
        request,
        "seasons/mapping.html",
        422 if error else 200,
        season=upload.season,
        tab=f"/seasons/{upload.season_id}/uploads",
        upload=upload,
        file=name,
        header=header,
        top=[cells[:30] for _, cells in open_sheets(file)[0].head(8)],
        tables=TABLE_COLUMNS,
        name=tried.name if tried else kept.name if kept else name.rpartition(".")[0][:100],
        mapping=mapping,
        vocabularies=mappings.vocabularies(file, mapping, site) if mapping else [],
        error=for_a_page(error),
    )


@router.get("/uploads/{upload_id}/mapping")
def mapping_page(
    request: Request, db: Db, upload: OwnUpload, file: str, table: str = ""
) -> Response:
    return _page(request, db, upload, file, table)


@router.post("/uploads/{upload_id}/mapping")
def keep_mapping(
    request: Request, db: Db, user: CurrentUser, upload: OwnUpload, typed: Typed
) -> Response:
    name, site = typed.get("file", ""), upload.season.site
    options = UploadOptions.model_validate(upload.options)
    file = options.file(name, file_of(upload, name).content)
    fields = MappingFields.check(
        name=typed.get("name", ""),
        header=mappings.header_of(file),
        mapping=_typed_mapping(typed, options),
    )
    try:
        for words in mappings.vocabularies(file, fields.mapping, site):
            # The words are offered only once their column is chosen.
            if not all(words.understood.values()) and f"offered:{words.column}" not in typed:
                raise InputError(f"Say what the words for {words.column} mean, below.")
        mappings.keep_mapping(db, user, site.river_id, fields)
    except InputError as error:
        return _page(request, db, upload, name, fields.mapping.table, fields, str(error))
    db.commit()  # or the database would stay locked while the files are read
    read_upload(db, upload, options)
    return redirect(f"/uploads/{upload.id}", "The mapping is kept for this river's later uploads.")


@router.post("/mappings/{kept_mapping_id}/forget")
def forget_mapping(db: Db, user: CurrentUser, kept: OwnMapping, typed: Typed) -> Response:
    mappings.forget_mapping(db, user, kept)
    return redirect(typed.get("back", "/"), f"The mapping {kept.name} is forgotten.")

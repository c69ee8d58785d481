"""A page for each kind of evidence: what has been entered, and a form for more."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated, Any, Final

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from sqlalchemy.orm import Session

from weirwatch_server.api.evidence import EntryNumber, FieldSeason, entry_of
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.paging import Paging
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.report import formats
from weirwatch_server.seasons.device_names import device_labels
from weirwatch_server.seasons.evidence import entries
from weirwatch_server.seasons.evidence.kinds import KINDS, Kind
from weirwatch_server.store.models import Season
from weirwatch_server.web.forms import Refused, Typed, attempt, pairs

router = APIRouter()
_INPUT_TYPES: Final = {
    "date": "date",
    "date-time": "datetime-local",
    "integer": "number",
    "number": "number",
}


@dataclass(frozen=True)
class Box:
    name: str
    label: str
    hint: str
    type: str
    required: bool
    default: Any
    choices: list[str]


def _boxes(kind: Kind) -> list[Box]:
    """From the schema that the API publishes, so the two cannot differ."""
    schemas, boxes = kind.fields.model_json_schema()["properties"], []
    for name in kind.columns:
        field, schema = (
            kind.fields.model_fields[name],
            schemas[name].get("anyOf", [schemas[name]])[0],
        )
        hint = "Such as turbidity_ntu = 4.5" if name == "covariates" else field.description or ""
        boxes.append(
            Box(
                name,
                field.title or formats.words(name),
                hint,
                _INPUT_TYPES.get(schema.get("format") or schema["type"], "text"),
                field.is_required(),
                "" if field.is_required() else field.default or "",
                schema.get("enum", []),
            )
        )
    return boxes


def _cell(value: Any) -> str:
    match value:
        case datetime():
            return formats.when(value, value.tzinfo or "UTC")
        case date():
            return formats.day(value)
        case int() | float():
            return formats.number(value, 2).removesuffix(".00")
        case dict():
            return ", ".join(f"{name} {_cell(number)}" for name, number in value.items())
    return value or ""


def _kind(kind: str) -> Kind:
    if kind not in KINDS:
        raise HTTPException(404, "There is no such kind of evidence.")
    return KINDS[kind]


NamedKind = Annotated[Kind, Depends(_kind)]


def _page(
    request: Request, db: Session, season: Season, kind: Kind, paging: Paging, refused: Refused
) -> Response:
    page = paging.of(db, entries.rows_of(kind, season), newest_first=True)
    return render(
        request,
        "seasons/evidence.html",
        season=season,
        kind=kind,
        counts={other: entries.count_standing(db, other, season) for other in KINDS.values()},
        boxes=_boxes(kind),
        devices=sorted(set(device_labels(db, season.site_id).values())),
        entries=entries.described(db, kind, season, page.items),
        older=page.next,
        cell=_cell,
        refused=refused,
    )


@router.get("/seasons/{season_id}/evidence")
def first_kind(request: Request, db: Db, season: FieldSeason, paging: Paging) -> Response:
    return _page(request, db, season, KINDS["trials"], paging, Refused())


@router.get("/seasons/{season_id}/evidence/{kind}")
def evidence_page(
    request: Request, db: Db, season: FieldSeason, kind: NamedKind, paging: Paging
) -> Response:
    return _page(request, db, season, kind, paging, Refused())


@router.post("/seasons/{season_id}/evidence/{kind}")
def add_entry(
    request: Request,
    db: Db,
    user: CurrentUser,
    season: FieldSeason,
    kind: NamedKind,
    paging: Paging,
    typed: Typed,
) -> Response:
    def add() -> Response:
        values: dict[str, Any] = dict(typed)
        if "covariates" in values:
            values["covariates"] = pairs(values["covariates"], "covariates")
        ask: entries.Asking = "nothing" if values.pop("confirmed", "") else "everything"
        entries.add_entry(db, user, season, kind, kind.fields.check(**values), ask)
        return redirect(f"/seasons/{season.id}/evidence/{kind.name}")

    return attempt(
        db, "entry", typed, add, lambda why: _page(request, db, season, kind, paging, why)
    )


@router.post("/seasons/{season_id}/evidence/{kind}/{number}/withdraw")
def withdraw_entry(
    db: Db, user: CurrentUser, season: FieldSeason, kind: NamedKind, number: EntryNumber
) -> Response:
    entries.withdraw_entry(db, user, kind, entry_of(db, season, kind, number))
    return redirect(f"/seasons/{season.id}/evidence/{kind.name}")


@router.post("/seasons/{season_id}/evidence/{kind}/{number}/restore")
def restore_entry(
    db: Db, user: CurrentUser, season: FieldSeason, kind: NamedKind, number: EntryNumber
) -> Response:
    entries.restore_entry(db, user, kind, entry_of(db, season, kind, number))
    return redirect(f"/seasons/{season.id}/evidence/{kind.name}")

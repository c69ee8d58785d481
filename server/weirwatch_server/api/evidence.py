"""Trials, bypass watches, outages, conditions and the rest: the same four routes for each."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Path

from weirwatch.errors import InputError
from weirwatch_server.core.fields import Fields
from weirwatch_server.http_common.access import CurrentUser, allow
from weirwatch_server.http_common.paging import Page, Paging
from weirwatch_server.http_common.session import Db
from weirwatch_server.seasons.evidence.doubts import DoubtError
from weirwatch_server.seasons.evidence.entries import (
    Values,
    add_entry,
    described,
    restore_entry,
    rows_of,
    withdraw_entry,
)
from weirwatch_server.seasons.evidence.kinds import KINDS, Kind
from weirwatch_server.store.base import MAX_ID
from weirwatch_server.store.models import Season

router = APIRouter()
FieldSeason = Annotated[Season, allow(Season, "biologist", "technician")]
EntryNumber = Annotated[int, Path(ge=0, le=MAX_ID)]


def entry_of(db: Db, season: Season, kind: Kind, number: int) -> Any:
    row = db.scalar(rows_of(kind, season).where(kind.model.id == number))
    if row is None:
        raise HTTPException(404, "This season has no such entry.")
    return row


def _add_routes(kind: Kind) -> None:
    path = f"/seasons/{{season_id}}/evidence/{kind.name}"

    @router.get(path, name=f"list_{kind.name}", description=kind.about)
    def list_entries(db: Db, season: FieldSeason, paging: Paging) -> Page[Values]:
        page = paging.of(db, rows_of(kind, season))
        return Page(items=described(db, kind, season, page.items), next=page.next)

    def add(
        db: Db, user: CurrentUser, season: FieldSeason, fields: Fields, confirmed: bool = False
    ) -> Values:
        """A date far outside the season is refused unless it is `confirmed`."""
        try:
            row = add_entry(db, user, season, kind, fields, "nothing" if confirmed else "far dates")
        except DoubtError as doubt:
            raise InputError(f"date: {doubt} To keep it, add ?confirmed=true") from None
        return described(db, kind, season, [row])[0]

    add.__annotations__["fields"] = kind.fields
    router.post(path, name=f"add_{kind.name}", status_code=201)(add)

    @router.post(f"{path}/{{number}}/withdraw", name=f"withdraw_{kind.name}")
    def withdraw(db: Db, user: CurrentUser, season: FieldSeason, number: EntryNumber) -> Values:
        withdraw_entry(db, user, kind, row := entry_of(db, season, kind, number))
        return described(db, kind, season, [row])[0]

    @router.post(f"{path}/{{number}}/restore", name=f"restore_{kind.name}")
    def restore(db: Db, user: CurrentUser, season: FieldSeason, number: EntryNumber) -> Values:
        restore_entry(db, user, kind, row := entry_of(db, season, kind, number))
        return described(db, kind, season, [row])[0]


for _kind in KINDS.values():
    _add_routes(_kind)

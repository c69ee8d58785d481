"""Carcass surveys, as crews enter them."""

import datetime as dt
from typing import Annotated, Any

from fastapi import APIRouter, Response
from pydantic import AliasPath, Field
from sqlalchemy import select

from weirwatch_server.carcasses import entries
from weirwatch_server.carcasses.advice import Advice, advise
from weirwatch_server.carcasses.fields import DraftFields, EntryFields, SurveyFields
from weirwatch_server.http_common.access import CurrentUser, allow
from weirwatch_server.http_common.paging import Page, Paging, Shown
from weirwatch_server.http_common.render import download
from weirwatch_server.http_common.session import Db
from weirwatch_server.stations.health.status import FIELD_ROLES
from weirwatch_server.store.models import River
from weirwatch_server.store.models.carcasses import CarcassEntry, CarcassSurvey

router = APIRouter()
FieldRiver = Annotated[River, allow(River, *FIELD_ROLES)]
FieldSurvey = Annotated[CarcassSurvey, allow(CarcassSurvey, *FIELD_ROLES)]
FieldEntry = Annotated[CarcassEntry, allow(CarcassEntry, *FIELD_ROLES)]
_SURVEY = "/carcass-surveys/{carcass_survey_id}"


class CarcassSurveyShown(Shown):
    id: int
    river_id: int
    year: int
    name: str


class CarcassEntryShown(Shown):
    id: int
    survey_id: int
    key: str | None
    date: dt.date
    period: int
    reach: str
    found: str
    tag: str | None
    chopped: bool
    count: int
    sex: str | None
    length_mm: float | None
    clipped: bool | None
    fresh: bool | None
    spawned: bool | None
    note: str
    doubts: list[str]
    entered_by: str | None = Field(None, validation_alias=AliasPath("user", "name"))
    created_at: dt.datetime
    withdrawn_at: dt.datetime | None


@router.get("/rivers/{river_id}/carcass-surveys", response_model=Page[CarcassSurveyShown])
def list_carcass_surveys(db: Db, river: FieldRiver, paging: Paging) -> Any:
    return paging.of(db, select(CarcassSurvey).filter_by(river_id=river.id))


@router.post(
    "/rivers/{river_id}/carcass-surveys", response_model=CarcassSurveyShown, status_code=201
)
def add_carcass_survey(
    db: Db, user: CurrentUser, river: FieldRiver, fields: SurveyFields
) -> CarcassSurvey:
    """A `carcass` analysis of the same year and name, sent with no records, uses its entries."""
    return entries.add_survey(db, user, river.id, fields)


@router.get(f"{_SURVEY}/entries", response_model=Page[CarcassEntryShown])
def list_carcass_entries(db: Db, survey: FieldSurvey, paging: Paging) -> Any:
    """The last entered come first."""
    return paging.of(db, select(CarcassEntry).filter_by(survey_id=survey.id), newest_first=True)


@router.get(f"{_SURVEY}/records.csv", response_class=Response)
def download_carcass_records(db: Db, survey: FieldSurvey) -> Response:
    parts = ["simulated" * survey.river.simulated, survey.river.name, str(survey.year), survey.name]
    name = " ".join([*filter(None, parts), "carcasses.csv"])
    return download(entries.records_csv(db, survey), name, "text/csv")


@router.post(f"{_SURVEY}/check")
def check_carcass_entry(db: Db, survey: FieldSurvey, draft: DraftFields) -> Advice:
    """What is known of the tag, and what looks wrong. Nothing is stored."""
    entries.check_date(survey, draft)
    return advise(db, survey, draft)


@router.post(f"{_SURVEY}/entries", response_model=CarcassEntryShown, status_code=201)
def add_carcass_entry(
    db: Db, user: CurrentUser, survey: FieldSurvey, fields: EntryFields
) -> CarcassEntry:
    """A doubtful entry is kept, with its `doubts`."""
    return entries.add_entry(db, user, survey, fields)


@router.post("/carcass-entries/{carcass_entry_id}/withdraw", response_model=CarcassEntryShown)
def withdraw_carcass_entry(db: Db, user: CurrentUser, entry: FieldEntry) -> CarcassEntry:
    """It stays in the list, and no later analysis uses it."""
    entries.withdraw_entry(db, user, entry)
    return entry

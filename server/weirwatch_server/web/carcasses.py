"""A river's carcass surveys, and the page on which a crew enters carcasses with a phone."""

from typing import Annotated, Final

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from weirwatch_server.api.carcasses import FieldEntry, FieldRiver, FieldSurvey
from weirwatch_server.carcasses import entries
from weirwatch_server.carcasses.advice import standing
from weirwatch_server.carcasses.fields import SurveyFields
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.imports.carcass.records import tag_of
from weirwatch_server.store.base import MAX_ID, now
from weirwatch_server.store.models import River
from weirwatch_server.store.models.carcasses import CarcassEntry, CarcassSurvey
from weirwatch_server.web.forms import Refused, Typed, attempt

router = APIRouter()
_PAGE: Final = 15


def _surveys(request: Request, db: Session, river: River, refused: Refused) -> Response:
    own = (CarcassEntry.survey_id == CarcassSurvey.id) & CarcassEntry.withdrawn_at.is_(None)
    query = (
        select(CarcassSurvey, func.count(CarcassEntry.id), func.max(CarcassEntry.date))
        .where(CarcassSurvey.river_id == river.id)
        .outerjoin(CarcassEntry, own)
        .group_by(CarcassSurvey.id)
        .order_by(CarcassSurvey.year.desc(), CarcassSurvey.name)
    )
    shown = {"surveys": db.execute(query).all(), "form": refused.of("survey", year=now().year)}
    return render(request, "carcasses/surveys.html", 200, river=river, **shown)


@router.get("/rivers/{river_id}/carcass-surveys")
def carcass_surveys_page(request: Request, db: Db, river: FieldRiver) -> Response:
    return _surveys(request, db, river, Refused())


@router.post("/rivers/{river_id}/carcass-surveys")
def add_carcass_survey(
    request: Request, db: Db, user: CurrentUser, river: FieldRiver, typed: Typed
) -> Response:
    def add() -> Response:
        survey = entries.add_survey(db, user, river.id, SurveyFields.check(**typed))
        return redirect(f"/carcass-surveys/{survey.id}")

    return attempt(db, "survey", typed, add, lambda why: _surveys(request, db, river, why))


@router.get("/carcass-surveys/{carcass_survey_id}")
def carcass_entry_page(
    request: Request,
    db: Db,
    survey: FieldSurvey,
    tag: Annotated[str, Query(max_length=200, pattern=r"^[^\x00]*$")] = "",
    before: Annotated[int, Query(ge=0, le=MAX_ID)] = MAX_ID,
) -> Response:
    query = select(CarcassEntry).filter_by(survey_id=survey.id).where(CarcassEntry.id < before)
    if tag.strip():
        query = query.filter_by(tag=tag_of(tag.strip()))
    found = db.scalars(query.order_by(CarcassEntry.id.desc()).limit(_PAGE + 1)).all()
    latest = select(CarcassEntry.period).where(standing(survey))
    period = db.scalar(latest.order_by(CarcassEntry.date.desc(), CarcassEntry.id.desc()).limit(1))
    totals = select(CarcassEntry.found, func.sum(CarcassEntry.count)).where(standing(survey))
    totals = totals.filter_by(period=period).group_by(CarcassEntry.found)
    reaches = select(CarcassEntry.reach).where(standing(survey), CarcassEntry.reach != "")
    return render(
        request,
        "carcasses/entry.html",
        river=survey.river,
        tab=f"/rivers/{survey.river_id}/carcass-surveys",
        survey=survey,
        entries=found[:_PAGE],
        more=len(found) > _PAGE,
        tag=tag,
        period=period,
        totals={kind: int(total) for kind, total in db.execute(totals)},
        reaches=db.scalars(reaches.distinct().order_by(CarcassEntry.reach).limit(100)).all(),
    )


@router.post("/carcass-entries/{carcass_entry_id}/withdraw")
def withdraw_carcass_entry(db: Db, user: CurrentUser, entry: FieldEntry) -> Response:
    entries.withdraw_entry(db, user, entry)
    return redirect(f"/carcass-surveys/{entry.survey_id}", "The entry is withdrawn.")

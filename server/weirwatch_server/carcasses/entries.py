"""Adds and withdraws a survey's entries, and writes them as field records."""

from datetime import date, timedelta
from typing import Final

from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch.tables import csv_bytes
from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.carcasses.advice import advise, standing
from weirwatch_server.carcasses.fields import DraftFields, EntryFields, SurveyFields
from weirwatch_server.store.base import now
from weirwatch_server.store.models import User
from weirwatch_server.store.models.carcasses import CarcassEntry, CarcassSurvey

_COLUMNS: Final = (
    *("date", "period", "reach", "tag", "chopped", "count", "sex", "length_mm"),
    *("clipped", "fresh", "spawned", "note"),
)


def add_survey(db: Session, by: Actor, river_id: int, fields: SurveyFields) -> CarcassSurvey:
    values = fields.model_dump() | {"river_id": river_id}
    if db.scalar(select(CarcassSurvey).filter_by(**values)):
        raise InputError(f"{fields.year} has this survey already; give another a name of its own")
    db.add(survey := CarcassSurvey(**values))
    audit(db, by, "carcass_survey.add", survey, year=fields.year)
    return survey


def check_date(survey: CarcassSurvey, draft: DraftFields) -> None:
    # A day's grace, since the crew's clock may be ahead of UTC.
    if draft.date > now().date() + timedelta(days=1):
        raise InputError("date: this day has not come yet")
    # Late-fall fish of one brood year begin to die in the autumn before it.
    if not date(survey.year - 1, 10, 1) <= draft.date < date(survey.year + 1, 7, 1):
        raise InputError(f"date: this day is not in brood year {survey.year}")


def add_entry(db: Session, user: User, survey: CarcassSurvey, fields: EntryFields) -> CarcassEntry:
    check_date(survey, fields)
    values = fields.model_dump()
    same_key = select(CarcassEntry).filter_by(survey_id=survey.id, key=fields.key)
    if fields.key and (kept := db.scalar(same_key)):
        if any(getattr(kept, name) != value for name, value in values.items()):
            raise InputError("key: a different entry has this key already")
        return kept
    entry = CarcassEntry(river_id=survey.river_id, survey_id=survey.id, user=user, **values)
    entry.doubts = advise(db, survey, fields).doubts
    db.add(entry)
    db.flush()
    return entry


def withdraw_entry(db: Session, by: Actor, entry: CarcassEntry) -> None:
    if entry.withdrawn_at is None:
        entry.withdrawn_at = now()
        audit(db, by, "carcass_entry.withdraw", entry, tag=entry.tag)


def records_csv(db: Session, survey: CarcassSurvey) -> bytes:
    """The entries that stand, in the layout of `weirwatch estimate carcass --records`."""
    columns = [getattr(CarcassEntry, name) for name in _COLUMNS]
    query = select(*columns, CarcassEntry.found == "recapture").where(standing(survey))
    rows = db.execute(query.order_by(CarcassEntry.date, CarcassEntry.id))
    return csv_bytes([*_COLUMNS, "recapture"], map(tuple, rows))

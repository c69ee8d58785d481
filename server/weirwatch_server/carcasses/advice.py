"""Checks an entry against the survey so far, while the crew still holds the carcass."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, Final

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from weirwatch_server.carcasses.fields import DraftFields
from weirwatch_server.estimate.carcass.records import disagreements
from weirwatch_server.estimate.carcass.survey import LIKELY_LENGTHS_MM, Specimen
from weirwatch_server.report.formats import day, number
from weirwatch_server.store.models.carcasses import CarcassEntry, CarcassSurvey

PERIOD_DAYS: Final = 7


@dataclass(frozen=True)
class Advice:
    """`known` says what is on record of the tag. A doubt does not stop the entry."""

    known: str
    doubts: list[str]


def standing(survey: CarcassSurvey) -> ColumnElement[bool]:
    return (CarcassEntry.survey_id == survey.id) & CarcassEntry.withdrawn_at.is_(None)


def advise(db: Session, survey: CarcassSurvey, draft: DraftFields) -> Advice:
    sightings: Sequence[CarcassEntry] = ()
    doubts: list[str] = []
    if draft.tag:
        query = select(CarcassEntry).where(standing(survey)).filter_by(tag=draft.tag)
        sightings = db.scalars(query.order_by(CarcassEntry.date, CarcassEntry.id)).all()
        doubts += _of_tag(draft, sightings) if sightings else _of_unknown_tag(db, survey, draft)
    doubts += [*_of_fish(draft), *_of_period(db, survey, draft)]
    return Advice(_described(sightings[0]) if sightings else "", doubts)


def _described(first: CarcassEntry) -> str:
    facts = [{"F": "female", "M": "male", None: "sex not known"}[first.sex]]
    facts += [f"{number(first.length_mm)} mm"] if first.length_mm else []
    facts += [f"reach {first.reach}"] if first.reach else []
    return f"First seen on {day(first.date, year=False)}: {', '.join(facts)}."


def _of_unknown_tag(db: Session, survey: CarcassSurvey, draft: DraftFields) -> Iterator[str]:
    if draft.found == "recapture":
        query = select(CarcassEntry.tag).where(standing(survey), CarcassEntry.tag.is_not(None))
        at_large = set(db.scalars(query)) - set(db.scalars(query.filter_by(chopped=True)))
        like = get_close_matches(str(draft.tag), sorted(map(str, at_large)), cutoff=0.74)
        hint = f" Similar tags in the river: {', '.join(like)}." * bool(like)
        yield f"Tag {draft.tag} was never put on in this survey.{hint}"


def _specimen(fish: Any) -> Specimen:
    return Specimen(female={"F": True, "M": False}.get(fish.sex), length_mm=fish.length_mm)


def _of_tag(draft: DraftFields, sightings: Sequence[CarcassEntry]) -> Iterator[str]:
    tag = f"Tag {draft.tag}"
    tagging = next((one for one in sightings if one.found == "new"), None)
    if tagging and draft.found == "new":
        yield f"{tag} is already in use. Is this a recapture?"
    elif any(one.period == draft.period for one in sightings):
        yield f"{tag} is already recorded in period {draft.period}."
    elif tagging and tagging.date > draft.date:
        yield f"{tag} was not put on until {day(tagging.date)}."
    if chop := next((one for one in sightings if one.chopped and one.date <= draft.date), None):
        yield f"{tag} was chopped on {day(chop.date)}."
    for cause in disagreements([_specimen(sightings[0]), _specimen(draft)]):
        yield f"{tag} would be {cause}."


def _of_fish(draft: DraftFields) -> Iterator[str]:
    shortest, longest = LIKELY_LENGTHS_MM
    if draft.length_mm and not shortest <= draft.length_mm <= longest:
        unit = " Is it in cm?" * (shortest <= 10 * draft.length_mm <= longest)
        yield f"A length of {draft.length_mm:g} mm is unlikely.{unit}"
    if draft.length_mm and draft.count > 1:
        yield f"All {draft.count} carcasses would have this one length."


def _of_period(db: Session, survey: CarcassSurvey, draft: DraftFields) -> Iterator[str]:
    ends = func.min(CarcassEntry.date), func.max(CarcassEntry.date)
    query = select(CarcassEntry.period, *ends).where(standing(survey)).group_by(CarcassEntry.period)
    spans = {period: (first, last) for period, first, last in db.execute(query)}
    if not spans:
        return
    first, last = spans.get(draft.period, (draft.date, draft.date))
    if first <= draft.date <= last and draft.period in spans:
        return  # asked once, and answered
    if (max(last, draft.date) - min(first, draft.date)).days >= PERIOD_DAYS:
        yield f"Period {draft.period} began on {day(first)}. Is this another period?"
    latest = max(spans, key=lambda period: spans[period][1])
    if draft.period > latest + 1:
        yield f"The last period entered is {latest}, and this is {draft.period}."
    elif draft.period == latest + 1 and draft.date < spans[latest][1]:
        yield f"Period {latest} ran until {day(spans[latest][1])}, which is after this day."

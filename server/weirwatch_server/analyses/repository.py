"""Adds, finds and withdraws analyses."""

from typing import Annotated, Any, Final

from pydantic import Field
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.analyses.kind import Files, Kind
from weirwatch_server.analyses.kinds import kind_named
from weirwatch_server.core.fields import Line, SpellingFields
from weirwatch_server.reconciling.settings import forget_exclusion
from weirwatch_server.seasons.uploads.reading import unpacked
from weirwatch_server.store.base import now
from weirwatch_server.store.models import User
from weirwatch_server.store.models.analyses import Analysis, AnalysisFile

MAX_WAITING: Final = 20  # for one river


class AnalysisFields(SpellingFields):
    kind: Line
    year: Annotated[int, Field(ge=1900, le=2200, description="The brood year.")]
    name: Line = Field("", description="Tells a river's reaches or traps apart.")
    options: dict[str, Any] = Field({}, max_length=100)


def _rows(origin: str, files: Files) -> list[AnalysisFile]:
    return [
        AnalysisFile(origin=origin, slot=slot, name=name, content=content)
        for slot, own in files.items()
        for name, content in own
    ]


def _checked(kind: Kind, sent: Files) -> Files:
    slots = {slot.name: slot for slot in kind.slots}
    if stray := sorted(set(sent) - set(slots)):
        raise InputError(f"{stray[0][:60]!r} is not one of the files: {', '.join(slots)}")
    files = {name: unpacked(own) for name, own in sent.items() if own}
    for slot in kind.slots:
        count = len(files.get(slot.name, ()))
        if (count > 1 and not slot.many) or (slot.required and not count):
            raise InputError(f"{slot.name}: choose one file")
    return files


def add_analysis(
    db: Session, by: Actor, river_id: int, fields: AnalysisFields, sent: Files
) -> Analysis:
    """Keeps the files and options. The analysis then waits for its turn to run."""
    kind = kind_named(fields.kind)
    waiting = select(func.count()).select_from(Analysis).filter_by(state="waiting")
    if (db.scalar(waiting.filter_by(river_id=river_id)) or 0) >= MAX_WAITING:
        raise InputError(f"{MAX_WAITING} of this river's analyses are waiting; let them finish")
    analysis = Analysis(
        river_id=river_id,
        year=fields.year,
        kind=kind.name,
        name=fields.name,
        options=kind.options.check(**fields.options).model_dump(mode="json"),
        spelling=fields.model_dump(include=set(SpellingFields.model_fields)),
        user_id=by.id if isinstance(by, User) else None,
        files=_rows("sent", _checked(kind, sent)),
    )
    db.add(analysis)
    db.flush()
    if kind.gather:
        analysis.files += _rows("gathered", kind.gather(db, analysis))
    audit(db, by, "analysis.add", analysis, kind=kind.name, year=fields.year)
    return analysis


def sent_files(analysis: Analysis) -> Files:
    files: dict[str, list[tuple[str, bytes]]] = {}
    for file in analysis.files:
        if file.origin == "sent":
            files.setdefault(file.slot, []).append((file.name, file.content))
    return files


def withdraw_analysis(db: Session, by: Actor, analysis: Analysis) -> None:
    """It stays on record. The run before it, if any, is current again."""
    if analysis.withdrawn_at is None:
        analysis.withdrawn_at = now()
        forget_exclusion(db, analysis)
        audit(db, by, "analysis.withdraw", analysis, kind=analysis.kind, year=analysis.year)

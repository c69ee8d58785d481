"""Stores an upload's rows of evidence, so that none counts twice and none withdrawn comes back."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Final

from sqlalchemy import ColumnElement, and_, insert, or_, select, update
from sqlalchemy.orm import Session

from weirwatch_server.seasons.evidence.entries import Values, stored_form
from weirwatch_server.seasons.evidence.kinds import Kind
from weirwatch_server.store.base import now
from weirwatch_server.store.models.seasons import Upload
from weirwatch_server.store.revision import touch_site

_STANDING: Final = {"withdrawn_at": None, "withdrawn_by": None}


@dataclass(frozen=True)
class LeftOut:
    """How many of an upload's rows were not stored, and why."""

    known: int = 0  # the same row stands already
    withdrawn: int = 0  # somebody withdrew the same row of an upload


def _identity(values: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(tuple(sorted(v.items())) if isinstance(v, dict) else v for v in values)


def _stored(
    db: Session, kind: Kind, upload: Upload, names: list[str], *where: ColumnElement[bool]
) -> Counter[tuple[Any, ...]]:
    query = select(*(getattr(kind.model, name) for name in names))
    return Counter(map(_identity, db.execute(query.where(kind.belongs_to(upload.season), *where))))


def _withdrawn_singly(kind: Kind) -> ColumnElement[bool]:
    """Rows that go with their whole upload are withdrawn at its very moment."""
    model = kind.model
    apart = or_(Upload.withdrawn_at.is_(None), Upload.withdrawn_at != model.withdrawn_at)
    own = select(Upload.id).where(Upload.id == model.upload_id, apart).exists()
    return and_(own, model.withdrawn_at.is_not(None))


def _without(rows: list[Values], names: list[str], stored: Counter[Any]) -> list[Values]:
    """Each stored row accounts for one row alike, since two trials may have the same numbers."""
    if not stored:
        return rows
    rest = []
    for row in rows:
        identity = _identity([row[name] for name in names])
        stored[identity] -= 1
        if stored[identity] < 0:
            rest.append(row)
    return rest


def add_rows(
    db: Session, kind: Kind, rows: list[Values], upload: Upload, *, only_count: bool = False
) -> LeftOut:
    """Stores those of the rows that are new. A sheet that grows may be sent again and again.

    With `only_count` no row is stored, but a device that they name may be added.
    """
    if not (rows := stored_form(db, kind, upload.season, rows)):
        return LeftOut()
    names, new = [name for name in rows[0] if name != "note"], rows
    if not kind.by_day:
        standing = _stored(db, kind, upload, names, kind.model.withdrawn_at.is_(None))
        new = _without(rows, names, standing)
    wanted = _without(new, names, _stored(db, kind, upload, names, _withdrawn_singly(kind)))
    if wanted and not only_count:
        origin = {"upload_id": upload.id, "user_id": upload.user_id}
        common = kind.owner(upload.season) | origin | {"created_at": now()}
        db.connection().execute(insert(kind.model), [row | common for row in wanted])
        touch_site(db, upload.site_id)
    return LeftOut(len(rows) - len(new), len(new) - len(wanted))


def restore_rows(db: Session, kind: Kind, upload: Upload) -> int:
    """Puts back the rows that were withdrawn with the upload. Returns how many were not needed,
    because the same row has come from elsewhere since: those copies are deleted."""
    model = kind.model
    query = select(model).filter_by(upload_id=upload.id, withdrawn_at=upload.withdrawn_at)
    copies = []
    if not kind.by_day and (own := db.scalars(query.where(kind.belongs_to(upload.season))).all()):
        columns = model.__table__.columns
        names = [c.name for c in columns if c.name.removesuffix("_id") in kind.columns]
        names = [name for name in names if name != "note"]
        rows = [{name: getattr(row, name) for name in (*names, "id")} for row in own]
        standing = _stored(db, kind, upload, names, model.withdrawn_at.is_(None))
        needed = {row["id"] for row in _without(rows, names, standing)}
        copies = [row for row in own if row.id not in needed]
    for row in copies:
        db.delete(row)
    db.flush()
    back = update(model).filter_by(upload_id=upload.id, withdrawn_at=upload.withdrawn_at)
    db.execute(back.where(kind.belongs_to(upload.season)).values(_STANDING))
    return len(copies)

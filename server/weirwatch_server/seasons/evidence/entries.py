"""Adding, listing and withdrawing a season's evidence."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from sqlalchemy import Select, func, insert, or_, select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch.localtime import to_utc
from weirwatch_server.accounts.audit import audit
from weirwatch_server.core.fields import Fields
from weirwatch_server.estimate.wording import some
from weirwatch_server.seasons.device_names import device_labels, devices_named
from weirwatch_server.seasons.evidence.kinds import Kind
from weirwatch_server.seasons.frames import Window
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Outage, Season, User
from weirwatch_server.store.models.seasons import Condition, DailyCount, SampledPeriod, Upload
from weirwatch_server.store.revision import touch_site

Values = dict[str, Any]
_COUNTS = (DailyCount, SampledPeriod)  # which may name a new device


def rows_of(kind: Kind, season: Season) -> Select[Any]:
    """The rows that bear on the season, withdrawn ones too."""
    query, window = select(kind.model).where(kind.belongs_to(season)), Window.around(season)
    if kind.model is Outage:
        return query.where(window.meets(Outage))
    if kind.model is SampledPeriod:
        return query.where(window.holds(SampledPeriod, SampledPeriod.start))
    if kind.model in (Condition, DailyCount):
        return query.where(kind.model.date.between(window.first, window.last))
    return query


def count_standing(db: Session, kind: Kind, season: Season) -> int:
    query = rows_of(kind, season).where(kind.model.withdrawn_at.is_(None))
    return db.scalar(query.with_only_columns(func.count(kind.model.id))) or 0


def described(db: Session, kind: Kind, season: Season, rows: Sequence[Any]) -> list[Values]:
    """Each row as it would be entered, with who entered it and when."""
    labels = {device.id: label for device, label in device_labels(db, season.site_id).items()}
    people = select(User.id, User.name).where(User.id.in_({row.user_id for row in rows}))
    names = dict(db.execute(people).all())

    def value(row: Any, name: str) -> Any:
        if isinstance(row, Outage) and name == "device":
            return labels.get(row.device_id or 0, "")
        own = getattr(row, name)
        return own.astimezone(season.site.zone) if isinstance(own, datetime) else own

    return [
        {"id": row.id}
        | {name: value(row, name) for name in kind.columns}
        | {name: getattr(row, name) for name in ("upload_id", "created_at", "withdrawn_at")}
        | {"entered_by": names.get(row.user_id)}
        for row in rows
    ]


def _stored_form(db: Session, kind: Kind, season: Season, rows: list[Values]) -> list[Values]:
    if kind.model not in (Outage, *_COUNTS):
        return rows
    devices = devices_named(db, season.site_id, (row["device"] for row in rows))
    if kind.model is DailyCount:
        return rows
    zone = season.site.zone
    if kind.model is SampledPeriod:
        return [row | {"start": to_utc(row["start"], zone)} for row in rows]
    return [
        {"start": to_utc(row["start"], zone), "end": to_utc(row["end"], zone)}
        | {"device_id": devices[row["device"]].id if row["device"] else None}
        | {"reason": row["reason"]}
        for row in rows
    ]


def _require_past(day: date, season: Season, kind: Kind) -> None:
    """A mistyped year would otherwise go into the estimate unseen."""
    if day > now().astimezone(season.site.zone).date():
        raise InputError(f"date: {day} has not come yet")
    if kind.name == "history" and season.start <= day <= season.end:
        raise InputError(f"date: {day} is in this season; enter it under Daily counts")


def add_entry(db: Session, user: User, season: Season, kind: Kind, fields: Fields) -> Any:
    values, window = fields.model_dump(), Window.around(season)
    known = sorted(set(device_labels(db, season.site_id).values()))
    if kind.model not in _COUNTS and values.get("device", "") not in ("", *known):
        raise InputError(f"device: this site has no such device, only {some(known) or 'a blank'}")
    [stored] = _stored_form(db, kind, season, [values])
    if kind.model is Outage and stored["end"] <= stored["start"]:
        raise InputError("end: it must be after the start")
    row = kind.model(**stored, **kind.owner(season), user_id=user.id)
    with db.begin_nested():
        db.add(row)
        db.flush()
        if db.scalar(rows_of(kind, season).where(kind.model.id == row.id)) is None:
            raise InputError(
                f"that is far outside this season; enter dates from {window.first} to {window.last}"
            )
        if "date" in values:
            _require_past(values["date"], season, kind)
        if kind.model is SampledPeriod and stored["start"] > now():
            raise InputError("start: that time has not come yet")
    audit(db, user, f"{kind.name}.add", row, **values)
    return row


def withdraw_entry(db: Session, user: User, kind: Kind, row: Any) -> None:
    if row.withdrawn_at is None:
        row.withdrawn_at, row.withdrawn_by = now(), user.id
        audit(db, user, f"{kind.name}.withdraw", row)


def _identity(values: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(tuple(sorted(v.items())) if isinstance(v, dict) else v for v in values)


def _not_yet_stored(
    db: Session, kind: Kind, season: Season, rows: list[Values], upload_id: int
) -> list[Values]:
    """A sheet that grows may be sent again and again: only its new rows count."""
    model, names = kind.model, [name for name in rows[0] if name != "note"]
    # A row of this very upload that somebody withdrew must not come back.
    query = select(*(getattr(model, name) for name in names)).where(
        kind.belongs_to(season), or_(model.withdrawn_at.is_(None), model.upload_id == upload_id)
    )
    stored = Counter(map(_identity, db.execute(query)))
    fresh = []
    for row in rows:
        identity = _identity([row[name] for name in names])
        stored[identity] -= 1
        if stored[identity] < 0:
            fresh.append(row)
    return fresh


def add_rows(db: Session, season: Season, kind: Kind, rows: list[Values], upload: Upload) -> int:
    """Stores an upload's rows, and says how many were new."""
    rows = _stored_form(db, kind, season, rows)
    if rows and not kind.by_day:
        rows = _not_yet_stored(db, kind, season, rows, upload.id)
    if rows:
        origin = {"upload_id": upload.id, "user_id": upload.user_id}
        common = kind.owner(season) | origin | {"created_at": now()}
        db.connection().execute(insert(kind.model), [row | common for row in rows])
        touch_site(db, season.site_id)
    return len(rows)

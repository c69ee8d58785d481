"""Adding, listing and withdrawing a season's evidence."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import Any, Literal

from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch.localtime import to_utc
from weirwatch_server.accounts.audit import audit
from weirwatch_server.core.fields import Fields
from weirwatch_server.estimate.wording import some
from weirwatch_server.seasons.device_names import device_labels, devices_named
from weirwatch_server.seasons.evidence.doubts import DoubtError, already_entered, outside_season
from weirwatch_server.seasons.evidence.kinds import DATED_IN_SEASON, Kind
from weirwatch_server.seasons.frames import Window
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Outage, Season, User
from weirwatch_server.store.models.seasons import Condition, DailyCount, SampledPeriod

Values = dict[str, Any]
Asking = Literal["everything", "far dates", "nothing"]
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


def stored_form(db: Session, kind: Kind, season: Season, rows: list[Values]) -> list[Values]:
    """Entered values as their model's columns. A device that they name is added if it is new."""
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


def _doubts(
    db: Session, season: Season, kind: Kind, stored: Values, ask: Asking
) -> Iterator[str | None]:
    if kind.name in DATED_IN_SEASON and ask != "nothing":
        yield outside_season(season, stored["date"], nearby_too=ask == "everything")
    if ask == "everything":
        if kind.model in _COUNTS:
            on = stored.get("date") or stored["start"].astimezone(season.site.zone).date()
            yield outside_season(season, on, nearby_too=True)
        yield already_entered(db, season, kind, stored)


def add_entry(
    db: Session, user: User, season: Season, kind: Kind, fields: Fields, ask: Asking = "far dates"
) -> Any:
    """Stores a typed entry. Raises DoubtError for one that `ask` says to have confirmed first."""
    values, window = fields.model_dump(), Window.around(season)
    known = sorted(set(device_labels(db, season.site_id).values()))
    if kind.model not in _COUNTS and values.get("device", "") not in ("", *known):
        raise InputError(f"device: this site has no such device, only {some(known) or 'a blank'}")
    [stored] = stored_form(db, kind, season, [values])
    if kind.model is Outage and stored["end"] <= stored["start"]:
        raise InputError("end: it must be after the start")
    doubts = " ".join(filter(None, _doubts(db, season, kind, stored, ask)))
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
        if doubts:
            raise DoubtError(doubts)
    audit(db, user, f"{kind.name}.add", row, **values)
    return row


def withdraw_entry(db: Session, user: User, kind: Kind, row: Any) -> None:
    if row.withdrawn_at is None:
        row.withdrawn_at, row.withdrawn_by = now(), user.id
        audit(db, user, f"{kind.name}.withdraw", row)


def restore_entry(db: Session, user: User, kind: Kind, row: Any) -> None:
    """Puts a withdrawn entry back into the estimate."""
    if row.withdrawn_at is not None:
        row.withdrawn_at = row.withdrawn_by = None
        audit(db, user, f"{kind.name}.restore", row)

"""The visit log. Estimates read it for breaches and for turbidity."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Annotated, Any, Final, Self

from pydantic import Field, StringConstraints, model_validator
from sqlalchemy import Select, select
from sqlalchemy.orm import Session, joinedload

from weirwatch.errors import InputError
from weirwatch.localtime import to_utc
from weirwatch.tables import csv_bytes
from weirwatch_server.accounts.audit import audit
from weirwatch_server.core.fields import Fields
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Site, User
from weirwatch_server.store.models.seasons import Visit

# A phone's clock may be a little ahead, and on a bad link its form may be sent twice.
_SLACK: Final = timedelta(minutes=10)
MAX_BREACH: Final = timedelta(days=366)
_FOUND: Final = ("cleaned", "fish_tight", "repaired", "open_since", "turbidity_ntu", "note")


class VisitFields(Fields):
    """A time without a zone is on the site's clock."""

    time: datetime | None = Field(None, description="Now, if it is left out.")
    cleaned: bool = False
    fish_tight: bool | None = Field(None, description="As it was found. Null: not checked.")
    repaired: bool = Field(False, description="It was found open, and left fish-tight.")
    open_since: datetime | None = Field(None, description="If it is known when it opened.")
    turbidity_ntu: Annotated[float, Field(ge=0, le=10_000)] | None = None
    note: Annotated[
        str, StringConstraints(strip_whitespace=True, max_length=2000, pattern=r"^[^\x00]*$")
    ] = ""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.fish_tight is not False and (self.repaired or self.open_since):
            raise ValueError("only a weir found not fish-tight can be repaired, or open since")
        if any(
            moment and not 1960 <= moment.year <= 2200 for moment in (self.time, self.open_since)
        ):
            raise ValueError("the year must be between 1960 and 2200")
        return self


def visits_at(site_id: int) -> Select[Any]:
    return select(Visit).where(Visit.site_id == site_id).options(joinedload(Visit.user))


def latest_first(site_id: int) -> Select[Any]:
    return visits_at(site_id).order_by(Visit.time.desc(), Visit.id.desc())


def _repeat_of(db: Session, visit: Visit, timed: bool) -> Visit | None:
    """The user's last entry, if this is the same one again."""
    query = select(Visit).filter_by(site_id=visit.site_id, user_id=visit.user_id)
    last = db.scalar(query.order_by(Visit.id.desc()).limit(1))
    if last is None or last.withdrawn_at:
        return None
    same_time = last.time == visit.time if timed else abs(visit.time - last.time) < _SLACK
    same = all(getattr(last, name) == getattr(visit, name) for name in _FOUND)
    return last if same and same_time else None


def add_visit(db: Session, user: User, site: Site, fields: VisitFields) -> Visit:
    visit = Visit(**fields.model_dump(), site_id=site.id, user_id=user.id)
    visit.time = to_utc(fields.time, site.zone) if fields.time else now()
    if visit.time > now() + _SLACK:
        raise InputError(f"time: that is still to come, by the clock in {site.timezone}")
    if fields.open_since:
        visit.open_since = to_utc(fields.open_since, site.zone)
        if not visit.time - MAX_BREACH <= visit.open_since <= visit.time:
            raise InputError("open_since: it must be before the visit, by no more than a year")
    if earlier := _repeat_of(db, visit, fields.time is not None):
        return earlier
    db.add(visit)
    audit(db, user, "visit.add", visit, **{name: getattr(visit, name) for name in _FOUND})
    return visit


def withdraw_visit(db: Session, user: User, visit: Visit) -> None:
    if visit.withdrawn_at is None:
        visit.withdrawn_at, visit.withdrawn_by = now(), user.id
        audit(db, user, "visit.withdraw", visit)


def left_open(db: Session, site_ids: Iterable[int]) -> dict[int, Visit]:
    """The sites whose last check found them not fish-tight, and left them so."""
    checks = select(Visit.id).where(
        Visit.site_id == Site.id, Visit.withdrawn_at.is_(None), Visit.fish_tight.is_not(None)
    )
    last = checks.order_by(Visit.time.desc(), Visit.id.desc()).limit(1).correlate(Site)
    latest = select(last.scalar_subquery()).select_from(Site).where(Site.id.in_(list(site_ids)))
    query = select(Visit).where(Visit.id.in_(latest), ~Visit.fish_tight, ~Visit.repaired)
    return {visit.site_id: visit for visit in db.scalars(query)}


def visits_csv(db: Session, site: Site) -> bytes:
    def cell(visit: Visit, name: str) -> Any:
        value = getattr(visit, name)
        if isinstance(value, datetime):
            return value.astimezone(site.zone).replace(microsecond=0)
        return value.name if isinstance(value, User) else value

    names = ("time", *_FOUND, "user", "withdrawn_at")
    visits = db.scalars(visits_at(site.id).order_by(Visit.time, Visit.id))
    rows = ([*(cell(visit, name) for name in names), site.river.simulated] for visit in visits)
    return csv_bytes([*names, "simulated"], rows)

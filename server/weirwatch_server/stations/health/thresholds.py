"""How long a station may be in trouble before anyone is told."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import Annotated

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch import wire
from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.core.fields import Fields
from weirwatch_server.store.models import Station
from weirwatch_server.store.models.stations import AlertRule


class Limits(Fields):
    silent_minutes: Annotated[int, Field(ge=2, le=100_000)] = Field(
        30, description="With no message from the station, after which it is silent."
    )
    patience_minutes: Annotated[int, Field(ge=0, le=100_000)] = Field(
        10, description="That any other trouble must last before it is an alert."
    )
    idle_hours: Annotated[int, Field(ge=1, le=10_000)] = Field(
        48, description="With no new file in a followed folder, after which it is silent."
    )
    paused_until: wire.Moment | None = Field(None, description="No one is told before this.")

    def paused(self, at: datetime) -> bool:
        return self.paused_until is not None and at < self.paused_until


def limits_of(db: Session, station_ids: Iterable[int]) -> dict[int, Limits]:
    rules = db.scalars(select(AlertRule).where(AlertRule.station_id.in_(list(station_ids))))
    own = {rule.station_id: Limits.model_validate(rule, from_attributes=True) for rule in rules}
    return defaultdict(Limits, own)


def set_limits(db: Session, by: Actor, station: Station, given: Limits) -> Limits:
    """Only the fields that were given change."""
    changes = given.model_dump(exclude_unset=True)
    limits = limits_of(db, [station.id])[station.id].model_copy(update=changes)
    rule = db.scalar(select(AlertRule).filter_by(station_id=station.id))
    rule = rule or AlertRule(station_id=station.id)
    for name, value in limits:
        setattr(rule, name, value)
    db.add(rule)
    audit(db, by, "station.limits", station, **changes)
    return limits

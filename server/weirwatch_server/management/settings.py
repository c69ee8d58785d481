"""A season's goal, and whether its public page and its updates are on."""

import secrets
from typing import Annotated, Self

from pydantic import Field, model_validator
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.core.fields import BLANK_IS_NONE, Fields, Line
from weirwatch_server.estimate.counter.goal import Goal
from weirwatch_server.store.models import Season
from weirwatch_server.store.models.reporting import Frequency, RunManagement

_Fish = Annotated[Annotated[int, Field(ge=1, le=10**9)] | None, BLANK_IS_NONE]


class GoalFields(Fields):
    """An escapement goal in fish. With no `low` there is none, and with no `high` it is a floor."""

    low: _Fish = None
    high: _Fish = None
    source: Line = Field("", description="Who set it, or its kind, such as SEG of 2023.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.high is not None and self.low is None:
            raise ValueError("a range needs its lower end too")
        if self.high is not None and self.low is not None and self.high < self.low:
            raise ValueError("the top of the range is below its lower end")
        return self


class SharingFields(Fields):
    """Who may follow the run."""

    public: bool = Field(False, description="Anyone with the address may see the run's page.")
    updates: Frequency = Field("off", description="How often an update goes out.")


def management_of(db: Session, season: Season) -> RunManagement:
    """The season's row or, until something is saved, one with the defaults and no key."""
    found = db.scalar(select(RunManagement).filter_by(season_id=season.id))
    blank = {"goal_source": "", "public": False, "public_key": "", "updates": "off"}
    return found or RunManagement(season_id=season.id, **blank)


def goal_of(row: RunManagement | None) -> Goal | None:
    """None where the season has no goal."""
    return Goal(row.goal_low, row.goal_high) if row and row.goal_low is not None else None


def public_path(row: RunManagement) -> str | None:
    """Of the public page, while it is on."""
    return f"/public/{row.public_key}" if row.public else None


def public_season(db: Session, key: str) -> Season | None:
    """The season whose public page has this key, if the page is on."""
    query = select(Season).join(RunManagement).where(RunManagement.public)
    return db.scalar(query.where(RunManagement.public_key == key))


def _stored(db: Session, season: Season) -> RunManagement:
    row = management_of(db, season)
    row.public_key = row.public_key or secrets.token_hex(8)
    db.add(row)
    return row


def set_goal(db: Session, by: Actor, season: Season, fields: GoalFields) -> None:
    """Replaces the goal. No estimate or final version changes."""
    row = _stored(db, season)
    row.goal_low, row.goal_high, row.goal_source = fields.low, fields.high, fields.source
    audit(db, by, "season.goal", season, **fields.model_dump())


def set_sharing(db: Session, by: Actor, season: Season, fields: SharingFields) -> None:
    """Turns the public page and the updates on or off."""
    row = _stored(db, season)
    row.public, row.updates = fields.public, fields.updates
    audit(db, by, "season.sharing", season, **fields.model_dump())

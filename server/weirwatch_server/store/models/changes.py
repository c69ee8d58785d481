"""What people changed at a site, how far that moved its estimates, and how to undo it."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from weirwatch_server.store.base import Row, now
from weirwatch_server.store.models.accounts import User
from weirwatch_server.store.models.places import Season, Site


class Change(Row):
    """All that one request did to the inputs of a site's estimates."""

    __tablename__ = "changes"

    site_id: Mapped[int] = mapped_column(ForeignKey("sites.id"), index=True)
    # The only season that it bears on, if it is not the whole site's.
    season_id: Mapped[int | None] = mapped_column(ForeignKey("seasons.id"))
    summary: Mapped[str]
    steps: Mapped[list[Any]]  # each a seasons.changes.steps.Step
    revision: Mapped[int]  # the site's own, once it was made
    created_at: Mapped[datetime] = mapped_column(default=now)
    user_id: Mapped[int | None] = mapped_column(ForeignKey("users.id"))
    undone_at: Mapped[datetime | None]

    site: Mapped[Site] = relationship()
    user: Mapped[User | None] = relationship()
    effects: Mapped[list["ChangeEffect"]] = relationship(order_by="ChangeEffect.season_id")


class ChangeEffect(Row):
    """A season's estimate before and after a change. Null means that there was none."""

    __tablename__ = "change_effects"
    __table_args__ = (UniqueConstraint("change_id", "season_id"),)

    change_id: Mapped[int] = mapped_column(ForeignKey("changes.id"))
    season_id: Mapped[int] = mapped_column(ForeignKey("seasons.id"))
    before: Mapped[float | None]
    after: Mapped[float | None]
    refusal: Mapped[str] = mapped_column(default="")  # why there is none after
    # False while `after` is of an estimate that began before the change was made.
    settled: Mapped[bool]
    # Whether other changes, or stations' counts, came into the same estimate.
    shared: Mapped[bool]

    season: Mapped[Season] = relationship()

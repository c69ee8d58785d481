"""What is told to managers and the public: goals, updates, and figures from outside."""

import datetime as dt
from typing import Any, Literal

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from weirwatch_server.store.base import Row, now
from weirwatch_server.store.models.accounts import User
from weirwatch_server.store.models.places import Season, Site

Frequency = Literal["off", "daily", "weekly"]


class RunManagement(Row):
    """A season's escapement goal, and who may follow its run. No estimate depends on it."""

    __tablename__ = "run_management"

    season_id: Mapped[int] = mapped_column(ForeignKey("seasons.id"), unique=True)
    goal_low: Mapped[int | None]
    goal_high: Mapped[int | None]  # null where the goal is a floor
    goal_source: Mapped[str] = mapped_column(default="")
    public: Mapped[bool] = mapped_column(default=False)
    # Names the public page. It outlasts turning the page off, so that links work again.
    public_key: Mapped[str] = mapped_column(unique=True)
    updates: Mapped[Frequency] = mapped_column(default="off")

    season: Mapped[Season] = relationship()


class RunUpdate(Row):
    """An update as it went out. It is never changed."""

    __tablename__ = "run_updates"
    __table_args__ = (UniqueConstraint("season_id", "due_on"),)

    season_id: Mapped[int] = mapped_column(ForeignKey("seasons.id"))
    due_on: Mapped[dt.date | None]  # null for one that a person sent
    key: Mapped[str]  # its id in the feed and in email
    subject: Mapped[str]
    text: Mapped[str]
    created_at: Mapped[dt.datetime] = mapped_column(default=now)


class OutsideFigure(Row):
    """A year's figure of record from another method, such as a snorkel count."""

    __tablename__ = "outside_figures"

    river_id: Mapped[int] = mapped_column(ForeignKey("rivers.id"), index=True)
    site_id: Mapped[int | None] = mapped_column(ForeignKey("sites.id"))  # null: the whole river
    species: Mapped[str]
    run: Mapped[str] = mapped_column(default="")
    year: Mapped[int]
    estimate: Mapped[float]
    low: Mapped[float | None]
    high: Mapped[float | None]
    method: Mapped[str]
    source: Mapped[str] = mapped_column(default="")
    created_at: Mapped[dt.datetime] = mapped_column(default=now)
    user_id: Mapped[int | None] = mapped_column(ForeignKey("users.id"))
    withdrawn_at: Mapped[dt.datetime | None]

    site: Mapped[Site | None] = relationship()
    user: Mapped[User | None] = relationship()


class PackageDetails(Row):
    """What a site's data packages say of who made them, and where."""

    __tablename__ = "package_details"

    site_id: Mapped[int] = mapped_column(ForeignKey("sites.id"), unique=True)
    details: Mapped[dict[str, Any]] = mapped_column(default=dict)

"""A site's classifiers, and the state of their training."""

from datetime import datetime
from typing import Any, Literal

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from weirwatch_server.store.base import Row, now
from weirwatch_server.store.models.places import Site

# Stations run the models for pictures and for fish or not. The server runs the other two.
ModelKind = Literal["pictures", "vaki", "sonar", "fish"]
ModelState = Literal["waiting", "active", "retired", "rejected", "rolled_back"]


class SiteModel(Row):
    """At most one of each kind is active at a site. With none, the day-one rules classify."""

    __tablename__ = "site_models"
    __table_args__ = (UniqueConstraint("site_id", "name"),)

    site_id: Mapped[int] = mapped_column(ForeignKey("sites.id"))
    name: Mapped[str]
    kind: Mapped[ModelKind]
    source: Mapped[Literal["trained", "uploaded"]]
    state: Mapped[ModelState] = mapped_column(default="waiting")
    note: Mapped[str] = mapped_column(default="")
    simulated: Mapped[bool] = mapped_column(default=False)
    sha256: Mapped[str | None]  # null for one that failed its test, and so was never finished
    size: Mapped[int] = mapped_column(default=0)
    fish: Mapped[int | None]
    days: Mapped[list[str]] = mapped_column(default=list)  # that it trained on
    # Its test, and that of the model then in use on the same fish.
    score: Mapped[dict[str, Any] | None]
    rival_score: Mapped[dict[str, Any] | None]
    # Its figures on the one set of fish on which the site's models of its kind were last scored.
    comparison: Mapped[dict[str, Any] | None]
    replaced_id: Mapped[int | None] = mapped_column(ForeignKey("site_models.id"))
    created_at: Mapped[datetime] = mapped_column(default=now)
    promoted_at: Mapped[datetime | None]

    site: Mapped[Site] = relationship()


class Training(Row):
    __tablename__ = "trainings"

    site_id: Mapped[int] = mapped_column(ForeignKey("sites.id"), unique=True)
    automatic: Mapped[bool] = mapped_column(default=True)
    asked_at: Mapped[datetime | None]  # null when no training waits or runs
    finished_at: Mapped[datetime | None]
    last_reading_id: Mapped[int] = mapped_column(default=0)
    notes: Mapped[list[str]] = mapped_column(default=list)


class ClassifiedMark(Row):
    """How far the server has classified a station's passages that have no pictures."""

    __tablename__ = "judging_marks"

    station_id: Mapped[int] = mapped_column(ForeignKey("stations.id"), unique=True)
    passage_id: Mapped[int] = mapped_column(default=0)
    revision: Mapped[int] = mapped_column(default=-1)  # the station's, when it had no more

"""Carcasses as crews enter them in the field."""

import datetime as dt
from typing import Literal

from sqlalchemy import ForeignKey, Index, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from weirwatch_server.store.base import Row, now
from weirwatch_server.store.models.accounts import User
from weirwatch_server.store.models.places import River


class CarcassSurvey(Row):
    """One season's search for one run. A tag means one carcass within it."""

    __tablename__ = "carcass_surveys"
    __table_args__ = (UniqueConstraint("river_id", "year", "name"),)

    river_id: Mapped[int] = mapped_column(ForeignKey("rivers.id"))
    year: Mapped[int]  # the brood year
    name: Mapped[str] = mapped_column(default="")

    river: Mapped[River] = relationship()


class CarcassEntry(Row):
    """A carcass handled, or `count` untagged ones. It is withdrawn, never changed."""

    __tablename__ = "carcass_entries"
    __table_args__ = (UniqueConstraint("survey_id", "key"), Index(None, "survey_id", "tag"))

    river_id: Mapped[int] = mapped_column(ForeignKey("rivers.id"))
    survey_id: Mapped[int] = mapped_column(ForeignKey("carcass_surveys.id"))
    key: Mapped[str | None]  # the phone's own, so that an entry sent twice is kept once
    date: Mapped[dt.date]
    period: Mapped[int]
    reach: Mapped[str] = mapped_column(default="")
    found: Mapped[Literal["new", "recapture", "untagged"]]
    tag: Mapped[str | None]
    chopped: Mapped[bool]
    count: Mapped[int] = mapped_column(default=1)
    sex: Mapped[Literal["F", "M"] | None]
    length_mm: Mapped[float | None]
    clipped: Mapped[bool | None]
    fresh: Mapped[bool | None]
    spawned: Mapped[bool | None]
    note: Mapped[str] = mapped_column(default="")
    doubts: Mapped[list[str]] = mapped_column(default=list)  # as they stood when it was saved
    user_id: Mapped[int | None] = mapped_column(ForeignKey("users.id"))
    created_at: Mapped[dt.datetime] = mapped_column(default=now)
    withdrawn_at: Mapped[dt.datetime | None]

    user: Mapped[User | None] = relationship()

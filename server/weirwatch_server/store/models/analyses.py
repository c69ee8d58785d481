"""A river's other analyses, such as a carcass survey, each with all that it was made from."""

import datetime as dt
from typing import Any, Literal

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column, relationship

from weirwatch_server.store.base import Row, now
from weirwatch_server.store.models.accounts import User
from weirwatch_server.store.models.places import River


class Analysis(Row):
    """One run. It is never changed: a later run of the same kind, year and name supersedes it."""

    __tablename__ = "analyses"
    __table_args__ = (Index(None, "river_id", "year"),)

    river_id: Mapped[int] = mapped_column(ForeignKey("rivers.id"))
    year: Mapped[int]  # the brood year
    kind: Mapped[str]
    name: Mapped[str] = mapped_column(default="")  # tells a river's reaches or traps apart
    options: Mapped[dict[str, Any]] = mapped_column(default=dict)
    spelling: Mapped[dict[str, Any]] = mapped_column(default=dict)  # a tables.Spelling
    state: Mapped[Literal["waiting", "done", "refused"]] = mapped_column(
        default="waiting", index=True
    )
    refusal: Mapped[str] = mapped_column(default="")
    problems: Mapped[list[Any]] = mapped_column(default=list)
    headline: Mapped[str] = mapped_column(default="")
    result: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)
    sections: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)  # a report.stored
    software: Mapped[str] = mapped_column(default="")
    created_at: Mapped[dt.datetime] = mapped_column(default=now)
    user_id: Mapped[int | None] = mapped_column(ForeignKey("users.id"))
    computed_at: Mapped[dt.datetime | None]
    withdrawn_at: Mapped[dt.datetime | None]

    river: Mapped[River] = relationship()
    user: Mapped[User | None] = relationship()
    files: Mapped[list["AnalysisFile"]] = relationship(
        cascade="all, delete-orphan", order_by="AnalysisFile.id"
    )


class AnalysisFile(Row):
    __tablename__ = "analysis_files"

    analysis_id: Mapped[int] = mapped_column(ForeignKey("analyses.id"), index=True)
    # Sent by a person, gathered from the server's own records, or made by the analysis.
    origin: Mapped[Literal["sent", "gathered", "made"]]
    slot: Mapped[str]
    name: Mapped[str]
    content: Mapped[bytes] = mapped_column(deferred=True)

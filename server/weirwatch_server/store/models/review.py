"""The review queue, and the test sets on which readers are compared."""

from datetime import datetime
from typing import Final, Literal

from sqlalchemy import ForeignKey, Index, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from weirwatch_server.store.base import Row, now
from weirwatch_server.store.models.accounts import User
from weirwatch_server.store.models.events import Clip, Passage, Reading, partial_index
from weirwatch_server.store.models.places import Site

TaskKind = Literal["first", "second", "referral", "picked"]
# A task waits until its clip has arrived, and is dropped when the reading behind it is undone.
TaskState = Literal["waiting", "open", "done", "unplayable", "dropped"]
WAITING: Final = "state = 'waiting'"


class ReviewPolicy(Row):
    """How much of a site's footage is read. A change holds for later draws only."""

    __tablename__ = "review_policies"

    site_id: Mapped[int] = mapped_column(ForeignKey("sites.id"), unique=True)
    audit_share: Mapped[float] = mapped_column(default=0.10)
    flagged_share: Mapped[float] = mapped_column(default=1.0)
    doubtful_share: Mapped[float] = mapped_column(default=1.0)
    senior_share: Mapped[float] = mapped_column(default=0.10)
    second_share: Mapped[float] = mapped_column(default=0.05)
    min_confidence: Mapped[float] = mapped_column(default=0.8)
    min_visibility: Mapped[float] = mapped_column(default=0.3)
    min_length_cm: Mapped[float] = mapped_column(default=20.0)
    max_length_cm: Mapped[float] = mapped_column(default=130.0)
    flag_adipose: Mapped[bool] = mapped_column(default=True)


class ReviewTask(Row):
    """One reading to be made: of a passage, or of a clip in which nothing was counted."""

    __tablename__ = "review_tasks"
    __table_args__ = (
        Index(None, "site_id", "state", "for_senior", "rank"),
        partial_index("ix_review_tasks_held", "site_id", where="held_by IS NOT NULL"),
        partial_index("ix_review_tasks_waiting", "clip_id", where=WAITING),
    )

    site_id: Mapped[int] = mapped_column(ForeignKey("sites.id"))
    passage_id: Mapped[int | None] = mapped_column(ForeignKey("passages.id"), index=True)
    clip_id: Mapped[int] = mapped_column(ForeignKey("clips.id"), index=True)
    kind: Mapped[TaskKind] = mapped_column(default="first")
    state: Mapped[TaskState] = mapped_column(default="waiting")
    reasons: Mapped[list[str]] = mapped_column(default=list)
    chance: Mapped[float | None]  # of being drawn; null if a person chose it
    blind: Mapped[bool] = mapped_column(default=False)
    for_senior: Mapped[bool] = mapped_column(default=False)
    # Random, so that the part of a queue which gets read is a fair sample of all of it.
    rank: Mapped[float]
    # Decides on second readings. It is drawn once, so that undoing a reading cannot redraw it.
    luck: Mapped[float] = mapped_column(default=1.0)
    not_for: Mapped[int | None] = mapped_column(ForeignKey("users.id"))
    held_by: Mapped[int | None] = mapped_column(ForeignKey("users.id"))
    held_until: Mapped[datetime | None]
    reading_id: Mapped[int | None] = mapped_column(ForeignKey("readings.id"))
    done_by: Mapped[int | None] = mapped_column(ForeignKey("users.id"))
    follows_id: Mapped[int | None] = mapped_column(ForeignKey("review_tasks.id"))
    created_at: Mapped[datetime] = mapped_column(default=now)

    site: Mapped[Site] = relationship()
    passage: Mapped[Passage | None] = relationship()
    clip: Mapped[Clip] = relationship()
    reading: Mapped[Reading | None] = relationship()


class ReaderTest(Row):
    """Clips that each reader counts several times. No estimate uses these counts."""

    __tablename__ = "reader_tests"

    site_id: Mapped[int] = mapped_column(ForeignKey("sites.id"), index=True)
    name: Mapped[str]
    species: Mapped[str | None]  # null: every fish counts
    viewings: Mapped[int]
    created_at: Mapped[datetime] = mapped_column(default=now)

    site: Mapped[Site] = relationship()
    files: Mapped[list["ReaderTestFile"]] = relationship(
        back_populates="test", order_by="ReaderTestFile.id"
    )


class ReaderTestFile(Row):
    __tablename__ = "reader_test_files"
    __table_args__ = (UniqueConstraint("test_id", "clip_id"),)

    test_id: Mapped[int] = mapped_column(ForeignKey("reader_tests.id"))
    clip_id: Mapped[int] = mapped_column(ForeignKey("clips.id"), index=True)

    test: Mapped[ReaderTest] = relationship(back_populates="files")
    clip: Mapped[Clip] = relationship()


class Viewing(Row):
    __tablename__ = "viewings"
    __table_args__ = (UniqueConstraint("file_id", "user_id", "number"),)

    file_id: Mapped[int] = mapped_column(ForeignKey("reader_test_files.id"))
    user_id: Mapped[int] = mapped_column(ForeignKey("users.id"))
    number: Mapped[int]
    count: Mapped[int]
    time: Mapped[datetime] = mapped_column(default=now)

    user: Mapped[User] = relationship()

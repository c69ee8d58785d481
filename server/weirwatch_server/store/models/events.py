"""What stations report, and what readers make of it.

Events arrive in any order. So a row keeps the station's own id of whatever it refers to (`key`),
and ingest fills in the numbered link as soon as both ends are stored.
"""

from datetime import datetime
from typing import Final, Literal

from sqlalchemy import ForeignKey, Index, UniqueConstraint, text
from sqlalchemy.orm import Mapped, mapped_column, relationship

from weirwatch.domain import Adipose, Certainty, Direction, Sex
from weirwatch_server.store.base import EstimateInput, Row, now
from weirwatch_server.store.models.places import Device, Station

ReadingSource = Literal["export", "desk", "upload"]
ReadingRole = Literal["reader", "senior"]
ReadingState = Literal["current", "superseded", "withdrawn"]
# Not yet offered to the review queue. SQLite uses a partial index only on a literal match.
UNDRAWN_PASSAGE: Final = "clip_id IS NOT NULL AND review_chance IS NULL"
UNDRAWN_CLIP: Final = "reason <> 'passage' AND review_chance IS NULL"
# No station's own id can hold either mark.
SERVER_MARK: Final = ":"  # in the key of an outage or notice that the server made
REUSED_MARK: Final = "~"  # after an id that an earlier fish had
DIFFERING_DAY: Final = f"check{SERVER_MARK}"
RESTORE_GAP: Final = f"restore{SERVER_MARK}"


def partial_index(name: str, *columns: str, where: str) -> Index:
    return Index(name, *columns, sqlite_where=text(where), postgresql_where=text(where))


class Reported:
    """The columns of every event that only a station can report."""

    station_id: Mapped[int] = mapped_column(ForeignKey("stations.id"), sort_order=-1)
    device_id: Mapped[int] = mapped_column(ForeignKey("devices.id"), sort_order=-1)
    key: Mapped[str] = mapped_column(sort_order=-1)


class Clip(EstimateInput, Reported, Row):
    __tablename__ = "clips"
    __table_args__ = (
        UniqueConstraint("station_id", "key"),
        Index(None, "site_id", "start"),
        partial_index("ix_clips_undrawn", "site_id", "id", where=UNDRAWN_CLIP),
    )

    start: Mapped[datetime]
    end: Mapped[datetime]
    reason: Mapped[Literal["passage", "doubtful", "quiet"]] = mapped_column(default="passage")
    chance: Mapped[float] = mapped_column(default=1.0)
    review_chance: Mapped[float | None]  # of a clip with no passage: `chance` times the queue's
    flagged: Mapped[bool] = mapped_column(default=False)
    received_at: Mapped[datetime] = mapped_column(default=now)
    arrived_at: Mapped[datetime | None]  # when the last of its files came whole
    purged_at: Mapped[datetime | None]  # when retention removed its video

    device: Mapped[Device] = relationship()
    files: Mapped[list["ClipFile"]] = relationship(back_populates="clip", order_by="ClipFile.name")
    passages: Mapped[list["Passage"]] = relationship(back_populates="clip", order_by="Passage.time")


class ClipFile(Row):
    __tablename__ = "clip_files"
    __table_args__ = (UniqueConstraint("clip_id", "name"),)

    clip_id: Mapped[int] = mapped_column(ForeignKey("clips.id"))
    name: Mapped[str]
    size: Mapped[int]
    sha256: Mapped[str]
    arrived_at: Mapped[datetime | None]
    purged_at: Mapped[datetime | None]

    clip: Mapped[Clip] = relationship(back_populates="files")

    @property
    def available(self) -> bool:
        return self.arrived_at is not None and self.purged_at is None


class Passage(EstimateInput, Reported, Row):
    """One detection, as the device gave it."""

    __tablename__ = "passages"
    __table_args__ = (
        UniqueConstraint("station_id", "key"),
        Index(None, "site_id", "time"),
        Index(None, "site_id", "id"),
        partial_index("ix_passages_undrawn", "site_id", "id", where=UNDRAWN_PASSAGE),
        partial_index("ix_passages_clip_id", "clip_id", where="clip_id IS NOT NULL"),
        partial_index(
            "ix_passages_awaiting_clip",
            "station_id",
            "clip_key",
            where="clip_id IS NULL AND clip_key IS NOT NULL",
        ),
    )

    time: Mapped[datetime]
    direction: Mapped[Direction]
    length_cm: Mapped[float | None]
    depth_mm: Mapped[float | None]
    speed_m_s: Mapped[float | None]
    position: Mapped[float | None]
    range_m: Mapped[float | None]
    visibility: Mapped[float | None]
    flags: Mapped[list[str]] = mapped_column(default=list)
    review_chance: Mapped[float | None]  # with which it was, or could have been, drawn for reading
    clip_key: Mapped[str | None]
    clip_id: Mapped[int | None] = mapped_column(ForeignKey("clips.id"))
    received_at: Mapped[datetime] = mapped_column(default=now)

    device: Mapped[Device] = relationship()
    clip: Mapped[Clip | None] = relationship(back_populates="passages")
    judgement: Mapped["Judgement | None"] = relationship(
        primaryjoin="and_(Judgement.passage_id == Passage.id, ~Judgement.superseded)", viewonly=True
    )
    readings: Mapped[list["Reading"]] = relationship(viewonly=True, order_by="Reading.id")


class Judgement(EstimateInput, Reported, Row):
    """A classifier's guess. All but the latest of a passage are superseded."""

    __tablename__ = "judgements"
    __table_args__ = (
        UniqueConstraint("station_id", "key"),
        Index(None, "station_id", "passage_key"),
    )

    passage_key: Mapped[str]
    passage_id: Mapped[int | None] = mapped_column(ForeignKey("passages.id"), index=True)
    time: Mapped[datetime]
    model: Mapped[str]
    species: Mapped[str]
    confidence: Mapped[float]
    probabilities: Mapped[dict[str, float]] = mapped_column(default=dict)
    adipose: Mapped[Adipose] = mapped_column(default="unknown")
    adipose_confidence: Mapped[float | None]
    flags: Mapped[list[str]] = mapped_column(default=list)
    superseded: Mapped[bool] = mapped_column(default=False)


class Reading(EstimateInput, Row):
    """All that one reader saw at a passage, or in a clip that has none.

    Its content never changes: it is superseded or withdrawn (store.readings).
    """

    __tablename__ = "readings"
    __table_args__ = (
        UniqueConstraint("station_id", "key"),
        Index(None, "station_id", "passage_key"),
        Index(None, "site_id", "time"),
        partial_index("ix_readings_clip_id", "clip_id", where="clip_id IS NOT NULL"),
        partial_index("ix_readings_user_id", "user_id", "id", where="user_id IS NOT NULL"),
    )

    source: Mapped[ReadingSource]
    passage_id: Mapped[int | None] = mapped_column(ForeignKey("passages.id"), index=True)
    clip_id: Mapped[int | None] = mapped_column(ForeignKey("clips.id"))
    time: Mapped[datetime] = mapped_column(default=now)  # when it was read
    reader: Mapped[str]
    user_id: Mapped[int | None] = mapped_column(ForeignKey("users.id"))
    role: Mapped[ReadingRole] = mapped_column(default="reader")
    certainty: Mapped[Certainty | None]
    review_chance: Mapped[float | None]
    blind: Mapped[bool] = mapped_column(default=False)
    note: Mapped[str] = mapped_column(default="")
    state: Mapped[ReadingState] = mapped_column(default="current")
    ended_at: Mapped[datetime | None]
    ended_by: Mapped[int | None] = mapped_column(ForeignKey("users.id"))
    # Only for a reading that came as an event.
    station_id: Mapped[int | None] = mapped_column(ForeignKey("stations.id"))
    key: Mapped[str | None]
    passage_key: Mapped[str | None]

    passage: Mapped[Passage | None] = relationship()
    clip: Mapped[Clip | None] = relationship()
    seen: Mapped[list["Seen"]] = relationship(order_by="Seen.id")


class Seen(Row):
    """Fish of one kind in a reading."""

    __tablename__ = "seen"

    reading_id: Mapped[int] = mapped_column(ForeignKey("readings.id"), index=True)
    species: Mapped[str]
    up: Mapped[int] = mapped_column(default=0)
    down: Mapped[int] = mapped_column(default=0)
    adipose: Mapped[Adipose] = mapped_column(default="unknown")
    sex: Mapped[Sex] = mapped_column(default="unknown")
    category: Mapped[str] = mapped_column(default="")
    added: Mapped[bool] = mapped_column(default=False)
    length_cm: Mapped[float | None]
    own_columns: Mapped[dict[str, str] | None]  # the programme's own, such as spawning condition


class Coverage(EstimateInput, Row):
    """A span in which a device was watching. Ingest joins spans that touch, so none overlap."""

    __tablename__ = "coverage"
    __table_args__ = (Index(None, "device_id", "end"), Index(None, "site_id", "end"))

    device_id: Mapped[int] = mapped_column(ForeignKey("devices.id"))
    start: Mapped[datetime]
    end: Mapped[datetime]


class Outage(EstimateInput, Row):
    """A blind span, from a device or a person. It overrides coverage."""

    __tablename__ = "outages"
    __table_args__ = (UniqueConstraint("station_id", "key"), Index(None, "site_id", "end"))

    device_id: Mapped[int | None] = mapped_column(ForeignKey("devices.id"))  # null: all of them
    start: Mapped[datetime]
    end: Mapped[datetime]
    reason: Mapped[str] = mapped_column(default="")
    # The device kept counting, but the weir was not fish-tight: the count is a floor.
    breach: Mapped[bool] = mapped_column(default=False)
    created_at: Mapped[datetime] = mapped_column(default=now)
    user_id: Mapped[int | None] = mapped_column(ForeignKey("users.id"))
    withdrawn_at: Mapped[datetime | None]
    withdrawn_by: Mapped[int | None] = mapped_column(ForeignKey("users.id"))
    upload_id: Mapped[int | None] = mapped_column(ForeignKey("uploads.id"), index=True)
    # Only for an outage that came as an event.
    station_id: Mapped[int | None] = mapped_column(ForeignKey("stations.id"))
    key: Mapped[str | None]

    device: Mapped[Device | None] = relationship()


class Temperature(EstimateInput, Reported, Row):
    __tablename__ = "temperatures"
    __table_args__ = (UniqueConstraint("station_id", "key"), Index(None, "site_id", "time"))

    time: Mapped[datetime]
    celsius: Mapped[float]
    plausible: Mapped[bool] = mapped_column(default=True)


class Trigger(Reported, Row):
    """A fish in the Riverwatcher PC log, which has no direction but links to a camera clip."""

    __tablename__ = "triggers"
    __table_args__ = (
        UniqueConstraint("station_id", "key"),
        Index(None, "site_id", "time"),
        partial_index(
            "ix_triggers_awaiting_clip",
            "station_id",
            "clip_key",
            where="clip_id IS NULL AND clip_key IS NOT NULL",
        ),
    )

    site_id: Mapped[int] = mapped_column(ForeignKey("sites.id"))
    time: Mapped[datetime]
    number: Mapped[int]
    clip_name: Mapped[str | None]
    clip_key: Mapped[str | None]
    clip_id: Mapped[int | None] = mapped_column(ForeignKey("clips.id"))


class Notice(Row):
    __tablename__ = "notices"
    __table_args__ = (UniqueConstraint("station_id", "key"), Index(None, "station_id", "time"))

    site_id: Mapped[int] = mapped_column(ForeignKey("sites.id"))
    station_id: Mapped[int] = mapped_column(ForeignKey("stations.id"))
    key: Mapped[str]
    device: Mapped[str]  # a name, because the agent itself speaks too
    time: Mapped[datetime]
    text: Mapped[str]


class SetAside(Row):
    """A message, or one event of it, that could not be stored, and why."""

    __tablename__ = "set_aside"

    station_id: Mapped[int | None] = mapped_column(ForeignKey("stations.id"), index=True)
    site_id: Mapped[int | None] = mapped_column(ForeignKey("sites.id"), index=True)
    topic: Mapped[str]
    digest: Mapped[str] = mapped_column(unique=True)  # so that a repeat is kept once
    reason: Mapped[str]
    payload: Mapped[bytes]
    size: Mapped[int]  # as it came; an oversized payload is kept only in part
    # One event of a batch that got its receipt: this is the only copy.
    acknowledged: Mapped[bool] = mapped_column(default=False)
    received_at: Mapped[datetime] = mapped_column(default=now)

    station: Mapped[Station | None] = relationship()

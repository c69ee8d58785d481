"""What is wrong at stations, who is told, and whether the word got through."""

from datetime import datetime
from typing import Any, Final, Literal
from urllib.parse import urlsplit

from sqlalchemy import ForeignKey, Index, text
from sqlalchemy.orm import Mapped, mapped_column, relationship

from weirwatch_server.store.base import Row, now
from weirwatch_server.store.models.events import partial_index
from weirwatch_server.store.models.places import River, Station

TroubleKind = Literal[
    "station_silent",
    "source_silent",
    "source_attention",
    "no_sources",
    "disk",
    "clock",
    "backlog",
    "days_differ",
    "copied",
    "two_computers",
    "future_times",
    "battery",
    "temperature",
]
RecipientKind = Literal["email", "webhook"]
_OPEN: Final = text("ended_at IS NULL")


class AlertRule(Row):
    """A station's own limits. One with no row has the usual ones."""

    __tablename__ = "alert_rules"

    station_id: Mapped[int] = mapped_column(ForeignKey("stations.id"), unique=True)
    silent_minutes: Mapped[int]
    patience_minutes: Mapped[int]
    idle_hours: Mapped[int]
    paused_until: Mapped[datetime | None]


class Alert(Row):
    """One spell of one trouble."""

    __tablename__ = "alerts"
    __table_args__ = (
        Index(None, "station_id", "id"),
        Index(
            "uq_alerts_open",
            "station_id",
            "kind",
            "device",
            unique=True,
            sqlite_where=_OPEN,
            postgresql_where=_OPEN,
        ),
    )

    station_id: Mapped[int] = mapped_column(ForeignKey("stations.id"))
    kind: Mapped[TroubleKind]
    device: Mapped[str]  # empty for the station as a whole
    text: Mapped[str]
    noticed_at: Mapped[datetime]
    raised_at: Mapped[datetime | None]  # null until it has lasted
    told_at: Mapped[datetime | None]
    eased_at: Mapped[datetime | None]  # since when it has been gone, while it may yet return
    ended_at: Mapped[datetime | None]

    station: Mapped[Station] = relationship()


class Recipient(Row):
    """Hears of every alert on a river or, if it names a season, gets that season's updates."""

    __tablename__ = "recipients"

    river_id: Mapped[int] = mapped_column(ForeignKey("rivers.id"), index=True)
    season_id: Mapped[int | None] = mapped_column(ForeignKey("seasons.id"))
    kind: Mapped[RecipientKind]
    address: Mapped[str]
    secret: Mapped[str] = mapped_column(default="")  # signs a webhook's body

    river: Mapped[River] = relationship()

    @property
    def name(self) -> str:
        """Safe to show: the path of a webhook is often its password."""
        if self.kind == "email":
            return self.address
        url = urlsplit(self.address)
        return f"{url.scheme}://{url.netloc.rpartition('@')[2]}/…"


class Delivery(Row):
    """One message to one recipient. It is stored first, so that a restart loses none."""

    __tablename__ = "deliveries"
    __table_args__ = (
        Index(None, "recipient_id", "id"),
        partial_index("ix_deliveries_due", "recipient_id", where="due_at IS NOT NULL"),
    )

    recipient_id: Mapped[int] = mapped_column(ForeignKey("recipients.id", ondelete="CASCADE"))
    message: Mapped[dict[str, Any]]
    created_at: Mapped[datetime] = mapped_column(default=now)
    due_at: Mapped[datetime | None]  # null once it is sent, or given up
    tries: Mapped[int] = mapped_column(default=0)
    sent_at: Mapped[datetime | None]
    error: Mapped[str] = mapped_column(default="")

    recipient: Mapped[Recipient] = relationship()

    @property
    def subject(self) -> str:
        return str(self.message["subject"])

    @property
    def state(self) -> Literal["sent", "waiting", "retrying", "failed"]:
        if self.due_at is None:
            return "sent" if self.sent_at else "failed"
        return "retrying" if self.error else "waiting"

"""What the server asks of stations, what they say is in force, and their batteries."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column, relationship

from weirwatch_server.store.base import Row, now
from weirwatch_server.store.models.places import Station


class AgentUpdate(Row):
    """A wheel of weirwatch that an admin has uploaded for stations."""

    __tablename__ = "agent_updates"

    version: Mapped[str]
    sha256: Mapped[str] = mapped_column(unique=True)
    size: Mapped[int]
    created_at: Mapped[datetime] = mapped_column(default=now)
    proven_at: Mapped[datetime | None]  # when it first came up at a station


class StationControl(Row):
    """A station has one from its first report. An agent of 0.1.0 makes none."""

    __tablename__ = "station_controls"

    station_id: Mapped[int] = mapped_column(ForeignKey("stations.id"), unique=True)
    report: Mapped[dict[str, Any]]  # the newest management.Report
    sources: Mapped[dict[str, Any]] = mapped_column(default=dict)  # in place of its own config
    confirmed: Mapped[dict[str, Any] | None]  # the management.RemoteSettings to go back to
    update_id: Mapped[int | None] = mapped_column(ForeignKey("agent_updates.id"))

    station: Mapped[Station] = relationship()
    update: Mapped[AgentUpdate | None] = relationship()


class PowerReading(Row):
    __tablename__ = "power_readings"
    __table_args__ = (Index(None, "station_id", "time"),)

    station_id: Mapped[int] = mapped_column(ForeignKey("stations.id"))
    time: Mapped[datetime]
    volts: Mapped[float | None]
    celsius: Mapped[float | None]

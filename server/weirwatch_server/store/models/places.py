"""Where fish are counted: a river has sites, a site has stations, and a station has devices."""

from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import ForeignKey, Index, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from weirwatch.domain import SPECIES, DeviceKind
from weirwatch_server.store.base import EstimateInput, Row, now


class River(Row):
    __tablename__ = "rivers"

    name: Mapped[str] = mapped_column(unique=True)
    simulated: Mapped[bool] = mapped_column(default=False)

    sites: Mapped[list["Site"]] = relationship(back_populates="river", order_by="Site.name")


class Site(Row):
    """A weir, ladder or trap. Its days are local days."""

    __tablename__ = "sites"
    __table_args__ = (UniqueConstraint("river_id", "name"),)

    river_id: Mapped[int] = mapped_column(ForeignKey("rivers.id"))
    name: Mapped[str]
    timezone: Mapped[str]
    extra_species: Mapped[list[str]] = mapped_column(default=list)
    # Length over depth by species, with "default" for the rest.
    length_ratios: Mapped[dict[str, float]] = mapped_column(default=dict)
    # The programme's own columns that the desk asks for, each with its choices.
    own_columns: Mapped[dict[str, Any] | None]
    # People's changes only; store.revision adds the stations'.
    revision: Mapped[int] = mapped_column(default=0)

    river: Mapped[River] = relationship(back_populates="sites")
    stations: Mapped[list["Station"]] = relationship(back_populates="site", order_by="Station.name")
    devices: Mapped[list["Device"]] = relationship(viewonly=True, order_by="Device.id")
    seasons: Mapped[list["Season"]] = relationship(
        back_populates="site", order_by="Season.start.desc()"
    )

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def species(self) -> list[str]:
        return list(dict.fromkeys([*SPECIES, *self.extra_species]))


class Station(Row):
    """A weir computer. It is retired, never deleted or moved, because its events stay."""

    __tablename__ = "stations"

    site_id: Mapped[int] = mapped_column(ForeignKey("sites.id"), index=True)
    name: Mapped[str] = mapped_column(unique=True)
    password_hash: Mapped[str | None]
    # Not a computer: it holds what people upload for the site.
    uploads: Mapped[bool] = mapped_column(default=False)
    created_at: Mapped[datetime] = mapped_column(default=now)
    retired_at: Mapped[datetime | None]
    enrol_code_hash: Mapped[str | None] = mapped_column(unique=True)
    enrol_expires_at: Mapped[datetime | None]
    revision: Mapped[int] = mapped_column(default=0)

    online: Mapped[bool] = mapped_column(default=False)
    last_contact: Mapped[datetime | None]
    health: Mapped[dict[str, Any] | None]  # the newest wire.Health
    health_at: Mapped[datetime | None]
    clock_offset_s: Mapped[float | None]  # the station's clock less the server's
    runs: Mapped[list[Any] | None]  # the agent's latest starts: see ingest.identity
    copied_at: Mapped[datetime | None]  # when a copied or older data folder was last noticed
    two_computers_at: Mapped[datetime | None]
    future_at: Mapped[datetime | None]  # when it last sent times that were still to come
    restored_at: Mapped[datetime | None]  # null again once the station has compared every day
    backup_time: Mapped[datetime | None]
    orders_wait: Mapped[bool | None]  # its next heartbeat is answered with that

    site: Mapped[Site] = relationship(back_populates="stations")
    devices: Mapped[list["Device"]] = relationship(back_populates="station", order_by="Device.name")


class Device(EstimateInput, Row):
    """A counter, camera or sonar. It is added when its station first speaks of it."""

    __tablename__ = "devices"
    __table_args__ = (UniqueConstraint("station_id", "name"), Index(None, "site_id"))

    station_id: Mapped[int] = mapped_column(ForeignKey("stations.id"))
    name: Mapped[str]
    kind: Mapped[DeviceKind | None]  # unknown until the first heartbeat
    # Devices with the same ladder see the same fish. One with none has a ladder to itself.
    ladder: Mapped[str | None]
    # Where these are null, the station's own configuration holds.
    upstream: Mapped[str | None]
    line: Mapped[float | None]
    masks: Mapped[list[Any] | None]
    snapshot_at: Mapped[datetime | None]

    site: Mapped[Site] = relationship(viewonly=True)
    station: Mapped[Station] = relationship(back_populates="devices")


class Season(EstimateInput, Row):
    """The days, both ends included, over which one species is totalled at a site."""

    __tablename__ = "seasons"
    __table_args__ = (UniqueConstraint("site_id", "name"),)

    name: Mapped[str]
    species: Mapped[str] = mapped_column(default="chinook")
    run: Mapped[str] = mapped_column(default="")
    start: Mapped[date]
    end: Mapped[date]
    settings: Mapped[dict[str, Any]] = mapped_column(default=dict)  # the estimator's

    site: Mapped[Site] = relationship(back_populates="seasons")

    @property
    def simulated(self) -> bool:
        return self.site.river.simulated

    @property
    def brood_year(self) -> int:
        return self.start.year

    @property
    def span(self) -> tuple[datetime, datetime]:
        """From the first local midnight up to, and not including, the one after the last day."""
        first, after = (
            datetime.combine(day, time(), self.site.zone).astimezone(UTC)
            for day in (self.start, self.end + timedelta(days=1))
        )
        return first, after

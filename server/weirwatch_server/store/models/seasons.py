"""The evidence that people gather on a season, and the estimates made from it.

Evidence is never edited or deleted: it is withdrawn, with who and when.
"""

import datetime as dt
from typing import Any, Literal

from sqlalchemy import ForeignKey, Index, UniqueConstraint
from sqlalchemy.orm import Mapped, declared_attr, mapped_column, relationship

from weirwatch_server.store.base import EstimateInput, Row, now
from weirwatch_server.store.models.accounts import User
from weirwatch_server.store.models.places import Season, Station


class Entered(EstimateInput):
    """A row that somebody typed or uploaded."""

    created_at: Mapped[dt.datetime] = mapped_column(default=now, sort_order=1)
    user_id: Mapped[int | None] = mapped_column(ForeignKey("users.id"), sort_order=1)
    withdrawn_at: Mapped[dt.datetime | None] = mapped_column(sort_order=1)
    withdrawn_by: Mapped[int | None] = mapped_column(ForeignKey("users.id"), sort_order=1)
    note: Mapped[str] = mapped_column(default="", sort_order=1)

    @declared_attr
    def user(cls: Any) -> Mapped[User | None]:
        return relationship(User, foreign_keys=f"{cls.__name__}.user_id")


class Visit(Entered, Row):
    """A technician's call at a site.

    A weir found not fish-tight is breached from then until a visit leaves it tight.
    """

    __tablename__ = "visits"
    __table_args__ = (Index(None, "site_id", "time"),)

    time: Mapped[dt.datetime]
    station_id: Mapped[int | None] = mapped_column(ForeignKey("stations.id"))
    cleaned: Mapped[bool] = mapped_column(default=False)
    fish_tight: Mapped[bool | None]  # as found; null if it was not checked
    repaired: Mapped[bool] = mapped_column(default=False)  # found open, and left tight
    open_since: Mapped[dt.datetime | None]  # if known; otherwise halfway from when last tight
    turbidity_ntu: Mapped[float | None]

    station: Mapped[Station | None] = relationship()


class Evidence(Entered):
    upload_id: Mapped[int | None] = mapped_column(ForeignKey("uploads.id"), index=True)


class SeasonEvidence(Evidence):
    season_id: Mapped[int] = mapped_column(ForeignKey("seasons.id"), index=True, sort_order=-1)


class Trial(SeasonEvidence, Row):
    __tablename__ = "trials"

    date: Mapped[dt.date]
    true_count: Mapped[int]
    device_count: Mapped[int]
    device: Mapped[str] = mapped_column(default="")
    basis: Mapped[Literal["raw", "reviewed"]] = mapped_column(default="reviewed")
    direction: Mapped[Literal["up", "down"]] = mapped_column(default="up", server_default="up")
    covariates: Mapped[dict[str, float]] = mapped_column(default=dict)


class BypassWatch(SeasonEvidence, Row):
    __tablename__ = "bypass_watches"

    date: Mapped[dt.date]
    through: Mapped[int]
    around: Mapped[int]
    covariates: Mapped[dict[str, float]] = mapped_column(default=dict)


class FallbackStudy(SeasonEvidence, Row):
    __tablename__ = "fallback_studies"

    ascents: Mapped[int]
    repeats: Mapped[int]


class ReddCount(SeasonEvidence, Row):
    __tablename__ = "redd_counts"

    date: Mapped[dt.date]
    count: Mapped[float]


class EarlierCount(SeasonEvidence, Row):
    """A day of an earlier year, for a site that has no season of that year."""

    __tablename__ = "earlier_counts"

    date: Mapped[dt.date]
    count: Mapped[float | None]


class DailyCount(Evidence, Row):
    __tablename__ = "daily_counts"
    __table_args__ = (Index(None, "site_id", "species", "date"),)

    species: Mapped[str]
    date: Mapped[dt.date]
    count: Mapped[float | None]  # null: nobody counted
    device: Mapped[str] = mapped_column(default="")
    operating_fraction: Mapped[float] = mapped_column(default=1.0)
    adipose: Mapped[str] = mapped_column(default="unknown")
    stage: Mapped[str] = mapped_column(default="")
    own_columns: Mapped[dict[str, str] | None]  # the programme's own, such as sex


class SampledPeriod(Evidence, Row):
    """A count of a few minutes, as from a tower."""

    __tablename__ = "sampled_periods"
    __table_args__ = (Index(None, "site_id", "species", "start"),)

    species: Mapped[str]
    start: Mapped[dt.datetime]
    minutes: Mapped[float]
    count: Mapped[float | None]  # null: nobody counted
    device: Mapped[str] = mapped_column(default="")
    direction: Mapped[Literal["net", "up", "down"]] = mapped_column(default="net")


class Condition(Evidence, Row):
    __tablename__ = "conditions"
    __table_args__ = (Index(None, "site_id", "date"),)

    date: Mapped[dt.date]
    flow_cfs: Mapped[float | None]
    turbidity_ntu: Mapped[float | None]
    temperature_c: Mapped[float | None]
    covariates: Mapped[dict[str, float]] = mapped_column(default=dict)


class Upload(Row):
    """Files that were sent together. They are imported whole, or not at all."""

    __tablename__ = "uploads"

    site_id: Mapped[int] = mapped_column(ForeignKey("sites.id"), index=True)
    season_id: Mapped[int] = mapped_column(ForeignKey("seasons.id"))
    name: Mapped[str]
    state: Mapped[Literal["refused", "preview", "imported", "withdrawn"]]
    options: Mapped[dict[str, Any]] = mapped_column(default=dict)
    findings: Mapped[dict[str, Any]] = mapped_column(default=dict)
    # What was read, as a seasons.archive. Passages and their readings are used from here.
    tables: Mapped[bytes | None] = mapped_column(deferred=True)
    first: Mapped[dt.date | None]  # the days of its counts, or of its season if it has none
    last: Mapped[dt.date | None]
    created_at: Mapped[dt.datetime] = mapped_column(default=now)
    user_id: Mapped[int | None] = mapped_column(ForeignKey("users.id"))
    imported_at: Mapped[dt.datetime | None]
    withdrawn_at: Mapped[dt.datetime | None]
    withdrawn_by: Mapped[int | None] = mapped_column(ForeignKey("users.id"))

    season: Mapped[Season] = relationship()
    user: Mapped[User | None] = relationship(foreign_keys=user_id)
    files: Mapped[list["UploadedFile"]] = relationship(
        cascade="all, delete-orphan", order_by="UploadedFile.id"
    )


class UploadedFile(Row):
    __tablename__ = "uploaded_files"

    upload_id: Mapped[int] = mapped_column(ForeignKey("uploads.id"), index=True)
    name: Mapped[str]
    content: Mapped[bytes] = mapped_column(deferred=True)


class KeptMapping(Row):
    """How to read a river's files that have these column names."""

    __tablename__ = "kept_mappings"

    river_id: Mapped[int] = mapped_column(ForeignKey("rivers.id"), index=True)
    # Where it was made. It goes before another site's mapping of the same header.
    site_id: Mapped[int | None] = mapped_column(ForeignKey("sites.id"))
    species: Mapped[str | None]  # the only one that it serves, if it chooses a column of counts
    name: Mapped[str]
    header: Mapped[list[str]]
    mapping: Mapped[dict[str, Any]]  # a ColumnMapping
    created_at: Mapped[dt.datetime] = mapped_column(default=now)


class Estimated:
    """An estimate, or the reason why there is none."""

    estimate: Mapped[float | None]
    low: Mapped[float | None]
    high: Mapped[float | None]
    level: Mapped[float | None]
    outcome: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)  # a report.outcome
    refusal: Mapped[str] = mapped_column(default="")
    digest: Mapped[str] = mapped_column(default="")  # of the inputs and settings
    software: Mapped[str] = mapped_column(default="")
    computed_at: Mapped[dt.datetime | None]


class LatestEstimate(Estimated, Row):
    __tablename__ = "latest_estimates"

    season_id: Mapped[int] = mapped_column(ForeignKey("seasons.id"), unique=True)
    revision: Mapped[int]  # store.revision's
    people_revision: Mapped[int]  # the part of it that people moved
    checked_at: Mapped[dt.datetime]
    seconds: Mapped[float]  # that the last check took
    idle_checks: Mapped[int]  # in a row, that found the inputs as they were


class FinalVersion(Estimated, Row):
    """A frozen estimate, with all that is needed to make it again."""

    __tablename__ = "final_versions"
    __table_args__ = (UniqueConstraint("season_id", "number"),)

    season_id: Mapped[int] = mapped_column(ForeignKey("seasons.id"))
    number: Mapped[int]
    state: Mapped[Literal["pending", "final", "failed", "retracted"]] = mapped_column(
        default="pending"
    )
    # The fish that it was made for. It stands only for a season of these.
    species: Mapped[str] = mapped_column(default="", server_default="")
    run: Mapped[str] = mapped_column(default="", server_default="")
    note: Mapped[str] = mapped_column(default="")
    created_at: Mapped[dt.datetime] = mapped_column(default=now)
    user_id: Mapped[int | None] = mapped_column(ForeignKey("users.id"))
    tables: Mapped[bytes | None] = mapped_column(deferred=True)  # a seasons.archive
    redo: Mapped[Literal["pending", "same", "different"] | None]
    redo_note: Mapped[str] = mapped_column(default="")
    redone_at: Mapped[dt.datetime | None]
    # A reconciling.frozen.Frozen. Null in a version that 0.1.0 made.
    reconciliation: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)
    retracted_at: Mapped[dt.datetime | None]
    retracted_by: Mapped[str] = mapped_column(default="", server_default="")  # a name
    retraction: Mapped[str] = mapped_column(default="", server_default="")  # the reason

    season: Mapped[Season] = relationship()
    user: Mapped[User | None] = relationship()

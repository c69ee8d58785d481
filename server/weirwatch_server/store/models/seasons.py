"""The evidence that people gather on a season, and the estimates made from it.

Evidence is never edited or deleted: it is withdrawn, with who and when.
"""

import datetime as dt

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, declared_attr, mapped_column, relationship

from weirwatch_server.store.base import EstimateInput, Row, now
from weirwatch_server.store.models.accounts import User
from weirwatch_server.store.models.places import Station


class Entered(EstimateInput):
    """A row that somebody typed or uploaded."""

    created_at: Mapped[dt.datetime] = mapped_column(default=now, sort_order=1)
    user_id: Mapped[int | None] = mapped_column(ForeignKey("users.id"), sort_order=1)
    withdrawn_at: Mapped[dt.datetime | None] = mapped_column(sort_order=1)
    withdrawn_by: Mapped[int | None] = mapped_column(ForeignKey("users.id"), sort_order=1)
    note: Mapped[str] = mapped_column(default="", sort_order=1)

    @declared_attr
    def user(cls) -> Mapped[User | None]:
        return relationship(User, foreign_keys=f"{cls.__name__}.user_id")  # type: ignore[attr-defined]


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

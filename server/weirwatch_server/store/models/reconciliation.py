"""What a river's biologist has set for the reconciliation of a brood year."""

from typing import Any

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from weirwatch_server.store.base import Row


class BroodSettings(Row):
    __tablename__ = "brood_settings"
    __table_args__ = (UniqueConstraint("river_id", "year"),)

    river_id: Mapped[int] = mapped_column(ForeignKey("rivers.id"))
    year: Mapped[int]
    settings: Mapped[dict[str, Any]] = mapped_column(default=dict)

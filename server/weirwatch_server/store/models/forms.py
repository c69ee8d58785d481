"""Forms that have been sent, so that none is acted on twice."""

from datetime import datetime

from sqlalchemy.orm import Mapped, mapped_column

from weirwatch_server.store.base import Row, now


class SentForm(Row):
    """A request that was carried out. It is stored in the same transaction as its work."""

    __tablename__ = "sent_forms"

    digest: Mapped[str] = mapped_column(unique=True)  # of its key, sender, address and content
    created_at: Mapped[datetime] = mapped_column(default=now, index=True)

"""People, what they may do, and what they did. No secret is stored, only its hash."""

from datetime import datetime
from typing import Any, Final, Literal, get_args

from sqlalchemy import ForeignKey, Index, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from weirwatch_server.store.base import Row, now
from weirwatch_server.store.models.places import River

Role = Literal["reader", "senior", "technician", "biologist", "admin"]
ROLES: Final[tuple[Role, ...]] = get_args(Role)
# What each role may act as, on the river where it is granted.
INCLUDES: Final[dict[Role, tuple[Role, ...]]] = {
    "reader": ("reader",),
    "senior": ("senior", "reader"),
    "technician": ("technician",),
    "biologist": ("biologist",),
    "admin": ROLES,
}


class User(Row):
    __tablename__ = "users"

    name: Mapped[str] = mapped_column(unique=True)
    full_name: Mapped[str] = mapped_column(default="")
    email: Mapped[str] = mapped_column(default="")
    password_hash: Mapped[str]
    # Runs the server: holds every role on every river, and adds users and rivers.
    superuser: Mapped[bool] = mapped_column(default=False)
    active: Mapped[bool] = mapped_column(default=True)
    created_at: Mapped[datetime] = mapped_column(default=now)

    grants: Mapped[list["Grant"]] = relationship(
        back_populates="user", cascade="all, delete-orphan", order_by="Grant.id"
    )

    def river_ids(self, *roles: Role) -> set[int]:
        """Where the user was granted one of the roles or, if none is named, any role."""
        wanted = set(roles or ROLES)
        return {grant.river_id for grant in self.grants if wanted & set(INCLUDES[grant.role])}

    def may(self, river_id: int, *roles: Role) -> bool:
        return self.superuser or river_id in self.river_ids(*roles)

    def may_somewhere(self, *roles: Role) -> bool:
        return self.superuser or bool(self.river_ids(*roles))


class Grant(Row):
    __tablename__ = "grants"
    __table_args__ = (UniqueConstraint("user_id", "river_id", "role"),)

    user_id: Mapped[int] = mapped_column(ForeignKey("users.id"))
    river_id: Mapped[int] = mapped_column(ForeignKey("rivers.id"), index=True)
    role: Mapped[Role]

    user: Mapped[User] = relationship(back_populates="grants")
    river: Mapped[River] = relationship()


class Token(Row):
    """Lets a script act as its user."""

    __tablename__ = "tokens"

    user_id: Mapped[int] = mapped_column(ForeignKey("users.id"), index=True)
    name: Mapped[str]
    secret_hash: Mapped[str] = mapped_column(unique=True)
    created_at: Mapped[datetime] = mapped_column(default=now)
    expires_at: Mapped[datetime | None]
    last_used_at: Mapped[datetime | None]
    revoked_at: Mapped[datetime | None]

    user: Mapped[User] = relationship()


class Login(Row):
    """A browser that is logged in."""

    __tablename__ = "logins"

    user_id: Mapped[int] = mapped_column(ForeignKey("users.id"), index=True)
    secret_hash: Mapped[str] = mapped_column(unique=True)
    expires_at: Mapped[datetime]

    user: Mapped[User] = relationship()


class Attempt(Row):
    """A try at a password or an enrolment code that has not been shown to be right."""

    __tablename__ = "attempts"
    __table_args__ = (Index(None, "name", "time"), Index(None, "address", "time"))

    name: Mapped[str]
    address: Mapped[str]
    time: Mapped[datetime] = mapped_column(default=now)


class AuditEntry(Row):
    __tablename__ = "audit"
    __table_args__ = (Index(None, "river_id", "id"),)

    time: Mapped[datetime] = mapped_column(default=now)
    user_id: Mapped[int | None] = mapped_column(ForeignKey("users.id"))
    actor: Mapped[str]
    river_id: Mapped[int | None] = mapped_column(ForeignKey("rivers.id"))
    action: Mapped[str]
    subject: Mapped[str]
    detail: Mapped[dict[str, Any]] = mapped_column(default=dict)

    river: Mapped[River | None] = relationship()

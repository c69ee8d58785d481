"""Which river a row belongs to, which is what roles are granted on."""

from typing import Any

from sqlalchemy import ColumnElement, SQLColumnExpression, select, true
from sqlalchemy.orm import Session

from weirwatch_server.store.models import River, Role, Season, Site, Station, User

_PARENTS = (("site_id", Site), ("season_id", Season), ("station_id", Station))


def river_id_of(db: Session, row: object) -> int | None:
    if isinstance(row, River):
        return row.id
    if (river_id := getattr(row, "river_id", None)) is not None:
        return int(river_id)
    for column, parent in _PARENTS:
        if (parent_id := getattr(row, column, None)) is not None:
            return river_id_of(db, db.get(parent, parent_id))
    return None


def on_rivers(user: User, river_id: SQLColumnExpression[Any], *roles: Role) -> ColumnElement[bool]:
    """A filter for a list: only the rivers where the user has one of the roles, or any role."""
    return true() if user.superuser else river_id.in_(sorted(user.river_ids(*roles)))


def on_sites(user: User, site_id: SQLColumnExpression[Any], *roles: Role) -> ColumnElement[bool]:
    """The same filter, for a table that names a site."""
    if user.superuser:
        return true()
    return site_id.in_(select(Site.id).where(on_rivers(user, Site.river_id, *roles)))

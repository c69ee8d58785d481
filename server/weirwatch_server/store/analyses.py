"""Which run of each analysis is the one in force."""

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from weirwatch_server.store.models.analyses import Analysis


def current_analyses(
    db: Session, river_id: int, year: int | None = None, kind: str | None = None
) -> list[Analysis]:
    """The last finished run of each year, kind and name, in that order."""
    same = (Analysis.year, Analysis.kind, Analysis.name)
    wanted = {key: value for key, value in (("year", year), ("kind", kind)) if value is not None}
    latest = (
        select(func.max(Analysis.id))
        .filter_by(river_id=river_id, state="done", withdrawn_at=None, **wanted)
        .group_by(*same)
    )
    return list(db.scalars(select(Analysis).where(Analysis.id.in_(latest)).order_by(*same)))

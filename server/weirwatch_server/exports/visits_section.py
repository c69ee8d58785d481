"""How the weir was looked after, for a reader of the report who must trust its count."""

from datetime import datetime
from itertools import pairwise

from sqlalchemy import ColumnElement
from sqlalchemy.orm import Session

from weirwatch_server.estimate.wording import counted
from weirwatch_server.report import Grid, Section
from weirwatch_server.report.formats import duration, when
from weirwatch_server.stations.visits import visits_at
from weirwatch_server.store.models import Season
from weirwatch_server.store.models.seasons import Visit


def sections(db: Session, season: Season, as_of: datetime | None = None) -> list[Section]:
    """The log as it stands or, for a final version, as it stood at `as_of`."""
    start, end = season.span
    logged: ColumnElement[bool] = Visit.withdrawn_at.is_(None)
    if as_of is not None:
        logged = (Visit.created_at <= as_of) & (logged | (Visit.withdrawn_at > as_of))
    query = visits_at(season.site_id).where(logged)
    query = query.where(Visit.time >= start, Visit.time < end).order_by(Visit.time)
    visits = db.scalars(query).all()
    if not visits:
        return []
    checks = [visit for visit in visits if visit.fish_tight is not None]
    summary = (
        f"The log holds {counted(len(visits), 'visit')}. The equipment was cleaned on "
        f"{sum(visit.cleaned for visit in visits):,}, and the weir was checked on {len(checks):,}."
    )
    if len(checks) > 1:
        longest = max(later.time - earlier.time for earlier, later in pairwise(checks))
        summary += f" The longest time between two checks was {duration(longest)}."
    rows = [
        (when(visit.time, season.site.zone), "yes" if visit.repaired else "no", visit.note)
        for visit in checks
        if not visit.fish_tight
    ]
    found = Grid(("Visit", "Repaired", "Note"), rows, "Found not fish-tight", text_columns=3)
    return [Section("Visits to the weir", [summary, found] if rows else [summary], order=60)]

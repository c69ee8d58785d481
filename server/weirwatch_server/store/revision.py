"""A number for each site that grows whenever an input of its estimates changes.

It is the sum of a counter on the site, which people's changes move, and one on each of its
stations, which ingest moves. Workers that store different stations' events so share no row.
Read the revision before the inputs: a result is then at worst redone once too often.
"""

from collections.abc import Iterable

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from weirwatch_server.store.base import EstimateInput
from weirwatch_server.store.models import Site, Station


def site_revisions(db: Session, site_ids: Iterable[int] | None = None) -> dict[int, int]:
    stations = select(func.coalesce(func.sum(Station.revision), 0)).where(
        Station.site_id == Site.id
    )
    query = select(Site.id, Site.revision + stations.scalar_subquery())
    if site_ids is not None:
        query = query.where(Site.id.in_(list(site_ids)))
    return {site_id: int(revision) for site_id, revision in db.execute(query)}


def site_revision(db: Session, site_id: int) -> int:
    return site_revisions(db, [site_id])[site_id]


def touch_site(db: Session, site_id: int) -> None:
    """Needed only after a bulk statement: changes to mapped objects are noticed."""
    db.connection().execute(
        update(Site).where(Site.id == site_id).values(revision=Site.revision + 1)
    )


def touch_changed_sites(db: Session, _flush: object) -> None:
    """Runs after each flush, while the session still knows what it wrote."""
    edited = [row for row in db.dirty if db.is_modified(row, include_collections=False)]
    sites = {row.id for row in edited if isinstance(row, Site)}
    sites |= {
        row.site_id for row in (*db.new, *edited, *db.deleted) if isinstance(row, EstimateInput)
    }
    for site_id in sorted(sites):
        touch_site(db, site_id)

"""Removes an empty or mistaken river, site or season, with all that people entered for it.

What a station reported is never removed, and neither is a final version that still stands.
"""

from dataclasses import dataclass
from typing import Any, Final

from sqlalchemy import ColumnElement, Select, Table, delete, func, select, update
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.estimate.wording import counted, some
from weirwatch_server.store.base import Base
from weirwatch_server.store.models import AuditEntry, Clip, Passage, River, Season, Site, Station
from weirwatch_server.store.models.analyses import Analysis
from weirwatch_server.store.models.carcasses import CarcassSurvey
from weirwatch_server.store.models.reconciliation import BroodSettings
from weirwatch_server.store.models.reporting import OutsideFigure
from weirwatch_server.store.models.seasons import Entered, FinalVersion, SeasonEvidence, Upload
from weirwatch_server.store.revision import touch_site

Place = River | Site | Season
_AUDIT: Final = Base.metadata.tables[AuditEntry.__tablename__]


@dataclass(frozen=True)
class Removal:
    """What removing a place would do.

    Attributes:
        contents: What would be deleted with it, such as `2 uploads`. Empty for an empty place.
        obstacles: Why it cannot be removed, each with its remedy.
    """

    contents: list[str]
    obstacles: list[str]


def _sites(place: Place) -> Select[Any]:
    """The ids of the sites that go with it. A season takes none."""
    if isinstance(place, River):
        return select(Site.id).filter_by(river_id=place.id)
    return select(Site.id).filter_by(id=place.id if isinstance(place, Site) else None)


def _seasons(place: Place) -> Select[Any]:
    if isinstance(place, Season):
        return select(Season.id).filter_by(id=place.id)
    return select(Season.id).where(Season.site_id.in_(_sites(place)))


def _heirs(db: Session, place: Place) -> dict[int, int]:
    """By upload, another season that has days of its counts. Counts belong to the site."""
    if not isinstance(place, Season):
        return {}
    shared = (Season.start <= Upload.last) & (Season.end >= Upload.first)
    query = (
        select(Upload.id, func.min(Season.id))
        .join(Season, (Season.site_id == Upload.site_id) & (Season.id != place.id) & shared)
        .where(Upload.season_id == place.id, Upload.state == "imported")
        .group_by(Upload.id)
    )
    return dict(db.execute(query).all())


def _count(db: Session, model: Any, *where: ColumnElement[bool]) -> int:
    return db.scalar(select(func.count()).select_from(model).where(*where)) or 0


def _typed_entries(db: Session, place: Place) -> int:
    models: list[Any] = [mapper.class_ for mapper in Base.registry.mappers]
    if isinstance(place, Season):
        owned = {m: m.season_id == place.id for m in models if issubclass(m, SeasonEvidence)}
    else:
        owned = {m: m.site_id.in_(_sites(place)) for m in models if issubclass(m, Entered)}
    return sum(_count(db, m, mine, m.withdrawn_at.is_(None)) for m, mine in owned.items())


def _contents(db: Session, place: Place) -> list[str]:
    sites, seasons = _sites(place), _seasons(place)
    river_id = place.id if isinstance(place, River) else None
    uploads = Upload.season_id.in_(seasons), Upload.id.not_in(list(_heirs(db, place)))
    figures = OutsideFigure.site_id.in_(sites) | (OutsideFigure.river_id == river_id)
    versions = FinalVersion.season_id.in_(seasons), FinalVersion.state == "retracted"
    counts = {
        ("site", ""): _count(db, Site, Site.river_id == river_id),
        ("season", ""): _count(db, Season, Season.site_id.in_(sites)),
        ("station", ""): _count(db, Station, Station.site_id.in_(sites), ~Station.uploads),
        ("upload", ""): _count(db, Upload, *uploads, Upload.state == "imported"),
        ("row of counts or evidence", "rows of counts or evidence"): _typed_entries(db, place),
        ("retracted version", ""): _count(db, FinalVersion, *versions),
        ("analysis", "analyses"): _count(db, Analysis, Analysis.river_id == river_id),
        ("carcass survey", ""): _count(db, CarcassSurvey, CarcassSurvey.river_id == river_id),
        ("figure from outside", "figures from outside"): _count(
            db, OutsideFigure, figures, OutsideFigure.withdrawn_at.is_(None)
        ),
    }
    return [counted(count, *names) for names, count in counts.items() if count]


def _obstacles(db: Session, place: Place) -> list[str]:
    found = []
    final = select(Season.name).join(FinalVersion).where(Season.id.in_(_seasons(place)))
    final = final.where(FinalVersion.state.in_(("pending", "final"))).distinct()
    if names := sorted(db.scalars(final)):
        found.append(f"{some(names)} is finalised. Retract each final version first")
    if any(
        db.scalar(select(model.id).where(model.site_id.in_(_sites(place))).limit(1))
        for model in (Passage, Clip)
    ):
        found.append("it holds fish or clips that a counter recorded, and those are never deleted")
    working = select(Station.name).where(Station.site_id.in_(_sites(place)), ~Station.uploads)
    working = working.where(Station.retired_at.is_(None), Station.last_contact.is_not(None))
    if names := sorted(db.scalars(working)):
        found.append(f"the station {some(names)} is in use. Retire it first")
    return found


def plan_removal(db: Session, place: Place) -> Removal:
    """What `remove` would delete, and what would stop it. Nothing is changed."""
    return Removal(_contents(db, place), _obstacles(db, place))


def _delete(db: Session, table: Table, where: ColumnElement[bool]) -> None:
    """The rows, after every row that refers to them. The audit trail only loses its link."""
    if db.scalar(select(1).select_from(table).where(where).limit(1)) is None:
        return
    for child in reversed(Base.metadata.sorted_tables):
        for key in child.foreign_keys:
            if key.column.table is table and child is not table:
                theirs = key.parent.in_(select(key.column).where(where))
                if child is _AUDIT:
                    db.execute(update(child).where(theirs).values({key.parent: None}))
                else:
                    _delete(db, child, theirs)
    db.execute(delete(table).where(where))


def _forget_season(db: Session, place: Site | Season) -> None:
    """A later season may be given the same id, and must not be taken for the chosen one."""
    gone = set(db.scalars(_seasons(place)))
    river_id = place.river_id if isinstance(place, Site) else place.site.river_id
    for row in db.scalars(select(BroodSettings).filter_by(river_id=river_id)):
        if row.settings.get("season") in gone:
            row.settings = row.settings | {"season": None}


def remove(db: Session, by: Actor, place: Place, confirmation: str = "") -> None:
    """Deletes the place and its contents for good. The audit trail says who did.

    Args:
        confirmation: The place's name, which is needed unless it is empty.
    """
    plan, kind = plan_removal(db, place), type(place).__name__.lower()
    if plan.obstacles:
        raise InputError(f"this {kind} cannot be removed: {'; '.join(plan.obstacles)}")
    if plan.contents and confirmation.strip().casefold() != place.name.casefold():
        raise InputError(
            f"this {kind} holds {', '.join(plan.contents)}. To remove it all, confirm with its "
            f"name, {place.name}"
        )
    audit(db, by, f"{kind}.remove", place, contents=plan.contents)
    for upload_id, season_id in _heirs(db, place).items():
        db.execute(update(Upload).filter_by(id=upload_id).values(season_id=season_id))
    if not isinstance(place, River):
        _forget_season(db, place)
    if isinstance(place, Season):
        touch_site(db, place.site_id)
    db.flush()
    table = Base.metadata.tables[place.__tablename__]
    _delete(db, table, table.c.id == place.id)
    db.expunge(place)

"""Adding and changing rivers, sites, seasons and devices."""

from typing import Any

from sqlalchemy import ColumnElement, delete, func, select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.core.fields import DeviceFields, RiverFields, SeasonFields, SiteFields
from weirwatch_server.store.models import Device, River, Season, Site
from weirwatch_server.store.models.seasons import FinalVersion, LatestEstimate


def _save(
    db: Session, by: Actor, row: River | Site | Season | Device, values: dict[str, Any]
) -> None:
    changes = {name: value for name, value in values.items() if getattr(row, name) != value}
    for name, value in changes.items():
        setattr(row, name, value)
    if changes:
        verb = "change" if row in db else "create"
        db.add(row)
        audit(db, by, f"{type(row).__name__.lower()}.{verb}", row, **changes)


def _require_free(
    db: Session, row: River | Site | Season, name: str, *beside: ColumnElement[bool]
) -> None:
    model = type(row)
    if db.scalar(select(model.id).where(model.name == name, *beside)) not in (None, row.id):
        raise InputError(f"there is already a {model.__name__.lower()} named {name}")


def save_river(db: Session, by: Actor, river: River, fields: RiverFields) -> River:
    """Pass River() to add one."""
    _require_free(db, river, fields.name)
    if river.simulated and not fields.simulated:
        raise InputError(f"{river.name} holds simulated data, and stays marked as simulated")
    _save(db, by, river, fields.model_dump())
    return river


def save_site(db: Session, by: Actor, site: Site, fields: SiteFields) -> Site:
    """Pass Site(river_id=...) to add one."""
    _require_free(db, site, fields.name, Site.river_id == site.river_id)
    _save(db, by, site, fields.model_dump())
    return site


def _keep_final(db: Session, season: Season, fields: SeasonFields) -> None:
    """A final number must not come to be published as other fish, or as another year's."""
    changes = {
        "species": fields.species != season.species,
        "run": fields.run != season.run,
        "year": fields.start.year != season.start.year,
    }
    query = select(FinalVersion.number).filter_by(
        season_id=season.id, species=season.species, run=season.run
    )
    numbers = db.scalars(query.where(FinalVersion.state.in_(("pending", "final")))).all()
    if numbers and (changed := [name for name, differs in changes.items() if differs]):
        raise InputError(
            f"the {' and '.join(changed)} of a finalised season cannot change. Retract version "
            f"{' and '.join(map(str, sorted(numbers)))} first, or add another season"
        )


def save_season(db: Session, by: Actor, season: Season, fields: SeasonFields) -> Season:
    """Pass Season(site_id=...) to add one."""
    _require_free(db, season, fields.name, Season.site_id == season.site_id)
    known = db.get_one(Site, season.site_id).species
    if fields.species not in known:
        raise InputError(
            f"species: {fields.species} is not one of {', '.join(known)}; "
            "add it to the site's own species first"
        )
    if season.id is not None:
        _keep_final(db, season, fields)
        if fields.species != season.species:
            db.execute(delete(LatestEstimate).filter_by(season_id=season.id))
    _save(db, by, season, fields.model_dump())
    return season


def change_device(db: Session, by: Actor, device: Device, fields: DeviceFields) -> Device:
    _save(db, by, device, fields.model_dump(mode="json", exclude_unset=True))
    return device


def river_named(db: Session, name: str) -> River | None:
    rivers = db.scalars(select(River).where(func.lower(River.name) == func.lower(name.strip())))
    return min(rivers, key=lambda river: river.name != name, default=None)


def find_river(db: Session, name: str) -> River:
    if (river := river_named(db, name)) is None:
        raise InputError(f"there is no river named {name}; `weirwatch admin list` names them")
    return river


def find_site(db: Session, name: str, river: str | None = None) -> Site:
    query = select(Site).where(func.lower(Site.name) == func.lower(name.strip()))
    if river is not None:
        query = query.where(Site.river_id == find_river(db, river).id)
    sites = db.scalars(query).all()
    if not sites:
        raise InputError(f"there is no site named {name}; `weirwatch admin list` names them")
    if len(sites) > 1:
        raise InputError(f"{len(sites)} sites are named {name}; say which with --river")
    return sites[0]

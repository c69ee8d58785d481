"""Which model a site uses. Nothing here loads NumPy, since every station's poll passes through."""

import hashlib
import os
import tempfile
from pathlib import Path
from typing import Final

from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch.station_api import ModelFile
from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.core.context import Context
from weirwatch_server.store.base import now
from weirwatch_server.store.database import upsert
from weirwatch_server.store.models import Site
from weirwatch_server.store.models.learning import ModelKind, SiteModel, Training

KINDS: Final[dict[ModelKind, str]] = {
    "pictures": "Pictures",
    "vaki": "Vaki rows",
    "sonar": "Sonar targets",
    "fish": "Fish or not",
}


def training_of(db: Session, site_id: int) -> Training:
    """Until the commit, no one else changes this site's models."""
    row = upsert(db, Training).values(site_id=site_id)
    db.execute(row.on_conflict_do_update(index_elements=["site_id"], set_={"site_id": site_id}))
    query = select(Training).where(Training.site_id == site_id)
    return db.scalars(query.execution_options(populate_existing=True)).one()


def ask_training(db: Session, site_id: int) -> None:
    training_of(db, site_id).asked_at = now()


def set_automatic(db: Session, by: Actor, site: Site, automatic: bool) -> None:
    training_of(db, site.id).automatic = automatic
    audit(db, by, "set automatic training", site, automatic=automatic)


def active_model(db: Session, site_id: int, kind: ModelKind) -> SiteModel | None:
    return db.scalar(select(SiteModel).filter_by(site_id=site_id, kind=kind, state="active"))


def station_model(db: Session, site_id: int, kind: ModelKind = "pictures") -> ModelFile | None:
    model = active_model(db, site_id, kind)
    return ModelFile.model_validate(model, from_attributes=True) if model else None


def model_path(context: Context, model: SiteModel) -> Path:
    return context.folder("models") / f"{model.sha256}.model"


def free_name(db: Session, site_id: int, stem: str, *, numbered: bool = True) -> str:
    taken = set(db.scalars(select(SiteModel.name).where(SiteModel.site_id == site_id)))
    names = [] if numbered else [stem]
    names += [f"{stem[:90]}-{number}" for number in range(1, len(taken) + 2)]
    return next(name for name in names if name not in taken)


def store_file(context: Context, model: SiteModel, data: bytes) -> None:
    model.sha256, model.size = hashlib.sha256(data).hexdigest(), len(data)
    path = model_path(context, model)
    with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".part", delete=False) as partial:
        partial.write(data)
        partial.flush()
        os.fsync(partial.fileno())
    Path(partial.name).replace(path)


def promote(db: Session, by: Actor, model: SiteModel) -> None:
    """It classifies later passages only. Earlier ones keep the guess with which they were drawn."""
    training_of(db, model.site_id)
    if model.sha256 is None:
        raise InputError(f"{model.name} failed its test, and was not kept.")
    before = active_model(db, model.site_id, model.kind)
    if before is model:
        return
    if before:
        before.state = "retired"
    model.state, model.promoted_at = "active", now()
    model.replaced_id = before.id if before else None
    audit(db, by, "promoted model", model, replaced=before and before.name)


def roll_back(db: Session, by: Actor, model: SiteModel) -> SiteModel | None:
    """To the model that this one replaced, or to the day-one rules.

    Automatic training stops, because the same readings would train the same model again.
    """
    training = training_of(db, model.site_id)
    db.refresh(model)
    if model.state != "active":
        raise InputError(f"{model.name} is not in use.")
    model.state, training.automatic, training.asked_at = "rolled_back", False, None
    before = db.get(SiteModel, model.replaced_id) if model.replaced_id else None
    if before and before.state == "retired":
        before.state = "active"
    else:
        before = None
    audit(db, by, "rolled back model", model, to=before and before.name)
    return before

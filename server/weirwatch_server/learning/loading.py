"""Turns a site's stored models, and people's uploads, into classifiers."""

from datetime import date

from sqlalchemy.orm import Session

from weirwatch.classifier.examples import Classifier
from weirwatch.classifier.fish_model import FishModel
from weirwatch.classifier.model_file import read_model, renamed
from weirwatch.classifier.rules import Rules
from weirwatch.classifier.trained_model import TrainedModel
from weirwatch.errors import InputError
from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.core.context import Context
from weirwatch_server.learning.registry import (
    ask_training,
    free_name,
    model_path,
    store_file,
    training_of,
)
from weirwatch_server.store.models import Site
from weirwatch_server.store.models.learning import ModelKind, SiteModel


def classifier_of(context: Context, model: SiteModel | None) -> Classifier:
    if model is None:
        return Rules()
    path = model_path(context, model)
    if not path.is_file():
        raise InputError(f"the file of {model.name} is missing: roll it back")
    return read_model(path, model.name).classifier


def add_model(
    context: Context, db: Session, by: Actor, site: Site, kind: ModelKind, data: bytes, name: str
) -> SiteModel:
    """It waits for the next training, which tests it against the model in use."""
    loaded = read_model(data, name)
    classifier = loaded.classifier
    if loaded.simulated and not site.river.simulated:
        raise InputError(f"{name} learnt from simulated fish, and cannot classify real ones.")
    if isinstance(classifier, FishModel) != (kind == "fish"):
        only = "only tells" if kind != "fish" else "was not trained to tell"
        raise InputError(f"{name} {only} fish from other things.")
    if classifier.needs_pictures != (kind in ("pictures", "fish")) and not isinstance(
        classifier, Rules
    ):
        needs = "needs" if classifier.needs_pictures else "does not look at"
        raise InputError(f"{name} {needs} pictures, so it is not a model for {kind}.")
    training_of(db, site.id)
    # Judgements name their model, so no two of a site may share a name.
    own = free_name(db, site.id, classifier.name, numbered=classifier.name == Rules().name)
    model = SiteModel(
        site_id=site.id, name=own, kind=kind, source="uploaded", simulated=loaded.simulated
    )
    if isinstance(classifier, TrainedModel):
        model.fish, model.days = classifier.fish, list(map(date.isoformat, classifier.days))
    store_file(context, model, data if own == classifier.name else renamed(data, own))
    db.add(model)
    ask_training(db, site.id)
    audit(db, by, "uploaded model", model, sha256=model.sha256)
    return model

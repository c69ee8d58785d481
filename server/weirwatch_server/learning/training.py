"""One round of the loop at a site: test uploads, train, and promote what is better.

No transaction is open while a model trains, so ingest and readers never wait for it.
"""

import logging
from collections.abc import Callable, Sequence

from sqlalchemy import func, select

from weirwatch.classifier.backbones import training_backbone
from weirwatch.classifier.examples import Classifier, Example
from weirwatch.classifier.fish_model import STOCK, TRACK_BACKBONE
from weirwatch.classifier.model_file import model_bytes
from weirwatch.classifier.trained_model import TrainedModel, backbone_of, runnable
from weirwatch.errors import NotEstimableError, WeirwatchError
from weirwatch.json_values import plain
from weirwatch.pretrained.catalogue import NETWORK_OF_0_1
from weirwatch_server.core.context import Context
from weirwatch_server.learning.comparison import compare_models
from weirwatch_server.learning.deployment import station_models
from weirwatch_server.learning.feature_cache import with_features
from weirwatch_server.learning.fitting.classifier import train
from weirwatch_server.learning.fitting.fish import train_fish_model, usable_tracks
from weirwatch_server.learning.loading import classifier_of
from weirwatch_server.learning.promotion import Outcome, try_training, try_upload
from weirwatch_server.learning.registry import (
    KINDS,
    active_model,
    free_name,
    promote,
    store_file,
    training_of,
)
from weirwatch_server.learning.track_examples import track_examples
from weirwatch_server.learning.training_examples import training_examples
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Reading, Site
from weirwatch_server.store.models.learning import ModelKind, SiteModel

log = logging.getLogger(__name__)


def _settle(context: Context, model: SiteModel, rival: SiteModel | None, outcome: Outcome) -> str:
    with context.session() as db:
        training_of(db, model.site_id)
        current = active_model(db, model.site_id, model.kind)
        if (current and current.id) != (rival and rival.id):
            return f"the model in use was changed while {model.name} was tested, so it stays."
        model = db.merge(model)
        model.score, model.rival_score = plain(outcome.score), plain(outcome.rival_score)
        model.state, model.note = "rejected", outcome.note
        db.flush()
        if outcome.better:
            promote(db, "training", model)
    compare_models(context, model, outcome.predicted)
    return f"{model.name} is {'now in use' if outcome.better else 'not used'}. {outcome.note}"


def _train_species(examples: Sequence[Example], name: str) -> TrainedModel:
    return train(examples, name, forward=True)


def _defender(context: Context, rival: SiteModel | None) -> tuple[Classifier, set[str]]:
    """The model in use as this server can run it, and the days on which it cannot be tested.

    One that lacks its network everywhere has only size and date left, and must give way without
    waiting for new days. One that a station still runs whole must not lose for the server's lack.
    """
    defender, lacking = runnable(whole := classifier_of(context, rival))
    if not (rival and lacking):
        return defender, set(rival.days if rival else ())
    with context.session() as db:
        running = [
            row.station for row in station_models(db, rival.site_id) if row.running == rival.name
        ]
    backbone = backbone_of(whole)
    if backbone and (running or backbone.network != NETWORK_OF_0_1):
        where = f". Copy them from the station {running[0]}" if running else ""
        raise NotEstimableError(
            f"{rival.name} stays, and cannot be tested: {backbone.lacks()}{where}"
        )
    return defender, set()


def challenge(
    context: Context,
    site: Site,
    kind: ModelKind,
    examples: Sequence[Example],
    upload: SiteModel | None,
) -> str:
    """By an upload or, with none, by a newly trained model."""
    with context.session() as db:
        rival, name = active_model(db, site.id, kind), free_name(db, site.id, kind)
    defender, known = (STOCK, set()) if kind == "fish" and not rival else _defender(context, rival)
    if upload:
        outcome = try_upload(
            examples, classifier_of(context, upload), defender, {*known, *upload.days}
        )
        return _settle(context, upload, rival, outcome)
    fit = train_fish_model if kind == "fish" else _train_species
    outcome = try_training(examples, fit, defender, known)
    model = SiteModel(site_id=site.id, name=name, kind=kind, source="trained", fish=len(examples))
    model.days, model.simulated = sorted({e.group for e in examples}), site.river.simulated
    if outcome.better:
        learnt = fit(examples, name)
        store_file(context, model, model_bytes(learnt, simulated=model.simulated))
    return _settle(context, model, rival, outcome)


def _noted(title: str, work: Callable[..., str], *arguments: object) -> str:
    try:
        return f"{title}: {work(*arguments)}"
    except WeirwatchError as error:
        return f"{title}: {error}."


def _train_kind(context: Context, site_id: int, kind: ModelKind) -> list[str]:
    with context.session() as db:
        site = db.get_one(Site, site_id)
        db.refresh(site, ["river"])
        if kind == "fish":
            examples = track_examples(context, db, site)
        else:
            examples = training_examples(context, db, site, kind)
        waiting = select(SiteModel).filter_by(site_id=site_id, kind=kind, state="waiting")
        uploads = list(db.scalars(waiting.order_by(SiteModel.id)))
    notes, cache = [], context.settings.data / "cache"
    if examples and kind == "pictures":
        backbone, warning = training_backbone()
        notes += [warning] if warning else []
        examples = with_features(examples, backbone, cache / "features" / str(site_id))
    elif examples and kind == "fish":
        if lacking := TRACK_BACKBONE.lacks():
            return [f"{KINDS[kind]}: it cannot be trained, since {lacking}."]
        cache = cache / "tracks" / str(site_id)
        examples = usable_tracks(with_features(examples, TRACK_BACKBONE, cache))
    notes += [_noted(one.name, challenge, context, site, kind, examples, one) for one in uploads]
    if examples:
        notes.append(_noted(KINDS[kind], challenge, context, site, kind, examples, None))
    return notes


def train_site(context: Context, site_id: int) -> list[str]:
    """Returns what happened, which the site's page also shows."""
    started = now()
    with context.session() as db:
        newest = db.scalar(select(func.max(Reading.id))) or 0
    notes = []
    for kind, title in KINDS.items():
        try:
            notes += _train_kind(context, site_id, kind)
        except Exception:
            log.exception("training for %s failed at site %d", kind, site_id)
            notes.append(f"{title}: training failed. The server's log has the cause.")
    with context.session() as db:
        training = training_of(db, site_id)
        training.notes = notes or [
            "No reading of a single, identified fish is there to learn from."
        ]
        training.finished_at, training.last_reading_id = now(), newest
        if training.asked_at and training.asked_at <= started:
            training.asked_at = None
        return training.notes

"""Classifies Vaki rows and sonar targets, whose stations then need no model and no NumPy."""

import logging
from typing import Final

from sqlalchemy import func, select, text
from sqlalchemy.orm import Session

from weirwatch import wire
from weirwatch.classifier.examples import Classifier, Prediction, Sighting
from weirwatch.classifier.passages import traits_of
from weirwatch.classifier.rules import Rules
from weirwatch.errors import InputError, WeirwatchError
from weirwatch_server.core.context import Context
from weirwatch_server.ingest.events import store_events
from weirwatch_server.learning.registry import active_model
from weirwatch_server.learning.training_examples import OF_KIND, crops_at
from weirwatch_server.learning.vaki_clips import awaits_pictures, picture_judgement_key
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Clip, Passage, Station
from weirwatch_server.store.models.events import UNDRAWN_PASSAGE
from weirwatch_server.store.models.learning import ClassifiedMark, ModelKind, SiteModel

log = logging.getLogger(__name__)

BATCH: Final = 1000
FILMED_BATCH: Final = 100  # each takes about a tenth of a second
_PREDICTED: Final = (
    *("model", "species", "confidence", "probabilities"),
    *("adipose", "adipose_confidence", "flags"),
)


def _predictions(
    context: Context, db: Session, site_id: int, kind: ModelKind, sightings: list[Sighting]
) -> tuple[str, list[Prediction]]:
    classifier: Classifier = Rules()
    if model := active_model(db, site_id, kind):
        from weirwatch.classifier.trained_model import classify_all
        from weirwatch_server.learning.loading import classifier_of

        try:
            return model.name, classify_all(classifier_of(context, model), sightings)
        except InputError as error:
            log.error("the day-one rules stand in at site %d: %s", site_id, error)
    return classifier.name, list(map(classifier.classify, sightings))


def _judgements(
    context: Context, db: Session, station: Station, kind: ModelKind, passages: list[Passage]
) -> list[wire.Event]:
    zone = station.site.zone
    sightings = [Sighting(traits_of(passage, zone)) for passage in passages]
    name, predictions = _predictions(context, db, station.site_id, kind, sightings)
    return [
        wire.Judgement(
            id=wire.derive_id(passage.key, "judged on the server"),
            device=passage.device.name,
            passage_id=passage.key,
            # No later than the passage, so that a station's judgement from pictures supersedes it.
            time=passage.time,
            model=name,
            **prediction.fields(),
        )
        for passage, prediction in zip(passages, predictions, strict=True)
    ]


def _classify_batch(context: Context, db: Session, station: Station) -> bool:
    """Whether there may be more. A station's passages are stored in order of their ids."""
    mark = db.scalar(select(ClassifiedMark).filter_by(station_id=station.id))
    mark = mark or ClassifiedMark(station_id=station.id, passage_id=0)
    revision = station.revision
    new = [Passage.site_id == station.site_id, Passage.station_id == station.id]
    new.append(Passage.id > mark.passage_id)
    last = db.scalar(select(func.max(Passage.id)).where(*new)) or mark.passage_id
    measured = OF_KIND["sonar"] | OF_KIND["vaki"]
    query = select(Passage).where(*new, Passage.id <= last, measured, ~Passage.judgement.has())
    passages = list(db.scalars(query.order_by(Passage.id).limit(BATCH)))
    kinds: dict[ModelKind, list[Passage]] = {}
    for passage in passages:
        kinds.setdefault("vaki" if passage.range_m is None else "sonar", []).append(passage)
    events = [e for pair in kinds.items() for e in _judgements(context, db, station, *pair)]
    if events:
        store_events(db, station, events)
    more = len(passages) == BATCH
    mark.passage_id, mark.revision = (passages[-1].id, -1) if more else (last, revision)
    db.add(mark)
    return more


def classify_new_passages(context: Context) -> None:
    """Stations take turns, so that one large import keeps no live station waiting."""
    changed = select(Station.id).outerjoin(ClassifiedMark)
    changed = changed.where(Station.revision != func.coalesce(ClassifiedMark.revision, 0))
    more = True
    while more:
        with context.session() as db:
            stations, more = list(db.scalars(changed)), False
        for station_id in stations:
            with context.session() as db:
                more |= _classify_batch(context, db, db.get_one(Station, station_id))


def _classify_from_clip(
    context: Context, classifier: Classifier, passage: Passage
) -> wire.Judgement:
    """Where the clip shows no fish, the guess stays as it was, and the draw waits no longer."""
    zone, before = passage.device.site.zone, passage.judgement
    fields = {name: getattr(before, name) for name in _PREDICTED}
    if crops := crops_at(context, passage):
        try:
            prediction = classifier.classify(Sighting(traits_of(passage, zone), crops))
            fields = {"model": classifier.name, **prediction.fields()}
        except WeirwatchError as error:  # unreadable crops, or no weights
            log.warning("passage %d is not classified from its clip: %s", passage.id, error)
    return wire.Judgement(
        id=picture_judgement_key(passage),
        device=passage.device.name,
        passage_id=passage.key,
        time=max(now(), passage.time),
        **fields,
    )


def _classify_filmed(context: Context, model: SiteModel) -> None:
    query = select(Passage).where(Passage.site_id == model.site_id, text(UNDRAWN_PASSAGE))
    query = query.where(OF_KIND["vaki"], Passage.judgement.has())
    query = query.where(Passage.clip.has(Clip.arrived_at.is_not(None)))
    with context.session() as db:
        undrawn = db.scalars(query.order_by(Passage.id).limit(BATCH)).all()
        due = [passage for passage in undrawn if awaits_pictures(db, passage)][:FILMED_BATCH]
        if not due:
            return
        from weirwatch_server.learning.loading import classifier_of

        classifier = classifier_of(context, model)
        predicted = [(one.station_id, _classify_from_clip(context, classifier, one)) for one in due]
    with context.session() as db:
        for station_id, judgement in sorted(predicted, key=lambda pair: pair[0]):
            store_events(db, db.get_one(Station, station_id), [judgement])


def classify_filmed_rows(context: Context) -> None:
    """Classifies a Vaki's rows again, from their clips, at sites that have a model for pictures."""
    with context.session() as db:
        models = db.scalars(select(SiteModel).filter_by(kind="pictures", state="active")).all()
    for model in models:
        try:
            _classify_filmed(context, model)
        except InputError as error:
            log.error("clips are not classified at site %d: %s", model.site_id, error)

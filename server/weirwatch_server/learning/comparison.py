"""Scores a site's models on one set of fish, so that their figures can be read side by side."""

from collections.abc import Sequence
from typing import Any, Final

from sqlalchemy import select, update

from weirwatch.classifier.scores import Predicted, score
from weirwatch.errors import WeirwatchError
from weirwatch_server.core.context import Context
from weirwatch_server.learning.loading import classifier_of
from weirwatch_server.learning.promotion import MIN_FISH, predict
from weirwatch_server.store.models.learning import SiteModel

MAX_MODELS: Final = 12
MAX_FISH: Final = {"pictures": 500, "vaki": 5000, "sonar": 5000, "fish": 1200}


def _figures(predicted: Predicted) -> dict[str, Any]:
    found, days = score(predicted), sorted(example.group for example, _ in predicted)
    span = {"first_day": days[0], "last_day": days[-1]}
    return {"fish": found.fish, **span, "accuracy": found.accuracy, "log_loss": found.log_loss}


def _common(tested: Predicted, others: Sequence[SiteModel]) -> tuple[Predicted, list[SiteModel]]:
    """The fish that none of the models trained on. One that would leave too few is left out."""
    chosen = []
    for model in others:
        days = set(model.days)
        fresh = [pair for pair in tested if pair[0].group not in days]
        if len(fresh) >= MIN_FISH:
            tested = fresh
            chosen.append(model)
    return sorted(tested, key=lambda pair: pair[0].group), chosen


def compare_models(context: Context, newest: SiteModel, tested: Predicted) -> None:
    """Replaces the `comparison` of all the site's models of this kind.

    `tested` has the newest model's predictions, each made without its fish's day. The others
    classify the same fish from their files.
    """
    kin = SiteModel.site_id == newest.site_id, SiteModel.kind == newest.kind
    query = select(SiteModel).where(*kin, SiteModel.name != newest.name, SiteModel.size > 0)
    query = query.order_by(SiteModel.state != "active", SiteModel.id.desc()).limit(MAX_MODELS)
    with context.session() as db:
        tested, others = _common(tested, db.scalars(query).all())
    tested = tested[-MAX_FISH[newest.kind] :]
    figures, fish = {newest.name: _figures(tested)}, [example for example, _ in tested]
    for model in others:
        try:
            figures[model.name] = _figures(predict(classifier_of(context, model), fish))
        except WeirwatchError:  # its file or its network's weights are gone
            continue
    with context.session() as db:
        db.execute(update(SiteModel).where(*kin).values(comparison=None))
        for name, values in figures.items():
            db.execute(update(SiteModel).where(*kin).filter_by(name=name).values(comparison=values))

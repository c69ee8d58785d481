"""How a site's models do in use: what the random audit finds, and how much reading they spare."""

from dataclasses import dataclass
from itertools import islice
from typing import Any, Final

from sqlalchemy import case, func, select, text, true
from sqlalchemy.orm import Session

from weirwatch.classifier.examples import Prediction
from weirwatch.json_values import plain
from weirwatch_server.core.context import Context
from weirwatch_server.learning.training_examples import each_example
from weirwatch_server.store.models import Judgement, Passage, Site
from weirwatch_server.store.models.events import UNDRAWN_PASSAGE
from weirwatch_server.store.models.learning import SiteModel

RECENT_PASSAGES: Final = 20_000
AUDIT_FISH: Final = 1000


@dataclass(frozen=True)
class Workload:
    model: str
    passages: int
    clips: int  # of those passages, the ones that could be drawn for reading
    to_read: float  # the sum of their chances

    @property
    def saved(self) -> float | None:
        return 1 - self.to_read / self.clips if self.clips else None


def _recent(db: Session, site_id: int) -> int:
    """The id after which the site's recent passages lie."""
    ids = select(Passage.id).where(Passage.site_id == site_id).order_by(Passage.id.desc())
    return db.scalar(ids.offset(RECENT_PASSAGES).limit(1)) or 0


def workloads(db: Session, site_id: int) -> list[Workload]:
    """The model used last comes first."""
    # Flagged passages are drawn at once and the rest in batches, so the newest are no fair sample.
    undrawn = select(func.min(Passage.id)).where(Passage.site_id == site_id, text(UNDRAWN_PASSAGE))
    first = db.scalar(undrawn)
    chance = case((Passage.id < first if first else true(), Passage.review_chance))
    query = (
        select(Judgement.model, func.count(), func.count(chance), func.sum(chance))
        .join(Passage, Passage.id == Judgement.passage_id)
        .where(Passage.site_id == site_id, Passage.id > _recent(db, site_id), ~Judgement.superseded)
        .group_by(Judgement.model)
        .order_by(func.max(Passage.id).desc())
    )
    return [Workload(name, n, clips, read or 0) for name, n, clips, read in db.execute(query)]


def audit_score(context: Context, db: Session, model: SiteModel) -> dict[str, Any] | None:
    """Its predictions against later readings. Clips that were picked by hand are no fair sample."""
    from weirwatch.classifier.scores import score

    site, predicted = db.get_one(Site, model.site_id), []
    own = Passage.judgement.has(Judgement.model == model.name), Passage.id > _recent(db, site.id)
    drawn = (one for one in each_example(context, db, site, *own) if one.drawn)
    for one in islice(drawn, AUDIT_FISH):
        if stored := one.passage.judgement:
            chances = stored.probabilities or {stored.species: stored.confidence}
            prediction = Prediction(
                chances, stored.flags, stored.adipose, stored.adipose_confidence
            )
            predicted.append((one.example, prediction))
    return plain(score(predicted)) if predicted else None

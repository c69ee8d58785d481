"""Notes what a request does to the inputs of estimates, so that no route has to."""

from collections import defaultdict
from typing import Any

from sqlalchemy import event, select
from sqlalchemy.orm import Session, SessionTransaction

from weirwatch_server.seasons.changes.steps import MODELS, Step, describe, step_of
from weirwatch_server.store.models import Season, Site, User
from weirwatch_server.store.models.changes import Change
from weirwatch_server.store.models.seasons import Upload


def _season_id(row: Any) -> int | None:
    if isinstance(row, Season):
        return row.id
    return None if isinstance(row, Upload) else getattr(row, "season_id", None)


class ChangeRecorder:
    """Listens to a session from when it is made. `store` then adds a `Change` for each site."""

    def __init__(self, db: Session) -> None:
        self.db = db
        self.steps: list[Step] = []
        event.listen(db, "after_flush", self._note)
        event.listen(db, "after_soft_rollback", self._drop)

    def _note(self, db: Session, _flush: object) -> None:
        for rows, new in ((db.new, True), (db.dirty, False)):
            self.steps += filter(None, (step_of(row, new=new) for row in rows))

    def _drop(self, _db: Session, ended: SessionTransaction) -> None:
        if ended.parent is None:
            self.steps.clear()

    def store(self, user: User) -> None:
        """Call it last, before the commit."""
        db = self.db
        db.flush()
        by_site: dict[int, list[tuple[Step, Any]]] = defaultdict(list)
        for step in self.steps:
            if (row := db.get(MODELS[step.table], step.id)) is not None:
                by_site[row.id if isinstance(row, Site) else row.site_id].append((step, row))
        for site_id, own in by_site.items():
            site = db.get_one(Site, site_id)
            words = " and ".join(describe(step, row, site) for step, row in own)
            seasons = {_season_id(row) for _, row in own}
            change = Change(
                site_id=site_id,
                season_id=seasons.pop() if len(seasons) == 1 else None,
                summary=words[:1].upper() + words[1:],
                steps=[step.model_dump() for step, _ in own],
                revision=db.scalar(select(Site.revision).filter_by(id=site_id)),
                user_id=user.id,
            )
            db.add(change)

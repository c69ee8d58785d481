"""Takes a change back. That is a change too, so it can be undone in its turn."""

from typing import Any

from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.accounts.audit import audit
from weirwatch_server.core.fields import SeasonFields
from weirwatch_server.places import save_season
from weirwatch_server.seasons.changes.steps import MODELS, STANDING, Step, values_of
from weirwatch_server.seasons.uploads.importing import restore_upload, withdraw_upload
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Role, Season, Site, User
from weirwatch_server.store.models.changes import Change
from weirwatch_server.store.models.seasons import Upload
from weirwatch_server.store.revision import touch_site


def roles_to_undo(change: Change) -> tuple[Role, ...]:
    """Those who could have made it."""
    theirs = any(MODELS[step["table"]] in (Upload, Season, Site) for step in change.steps)
    return ("biologist",) if theirs else ("biologist", "technician")


def _take_back(db: Session, user: User, step: Step, row: Any) -> None:
    if isinstance(row, Upload):
        (restore_upload if step.before[STANDING] else withdraw_upload)(db, user, row)
    elif STANDING in step.before:
        ended = (None, None) if step.before[STANDING] else (now(), user.id)
        row.withdrawn_at, row.withdrawn_by = ended
    elif isinstance(row, Season) and "settings" not in step.before:
        values = {name: getattr(row, name) for name in SeasonFields.model_fields}
        save_season(db, user, row, SeasonFields.check(**values | step.before))
    else:
        for name, value in step.before.items():
            setattr(row, name, value)


def undo(db: Session, user: User, change: Change) -> None:
    """Raises InputError if what it changed has been changed again since."""
    touch_site(db, change.site_id)  # two people who undo at once take turns
    db.refresh(change)
    if change.undone_at:
        return
    for step in map(Step.model_validate, reversed(change.steps)):
        row = db.get(MODELS[step.table], step.id)
        if row is None or any(values_of(row)[name] != step.after[name] for name in step.after):
            raise InputError("That has been changed again since. Undo the later change first.")
        _take_back(db, user, step, row)
    change.undone_at = now()
    audit(db, user, "change.undo", change, undone=change.summary)
